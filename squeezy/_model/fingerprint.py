"""What a prior was learnt from, in a few numbers, so that `refit` can tell if that has changed."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from squeezy._math.linalg import Array, combine
from squeezy._model.design import Design
from squeezy._model.result import Prior
from squeezy._model.ridge_step import Codata

# The parameters of the ridge step, other than those that describe the features.
_SETTINGS = ("shrink", "restricted", "standardize", "fit_intercept", "exposure_column", "ties")
_TOLERANCE = 1e-5  # above the rounding of float32


def _direction(size: int) -> Array:
    """A unit vector without a pattern that is the same on every machine."""
    weights = np.arange(1, size + 1) * np.sqrt(2.0) % 1.0 - 0.5
    return weights / np.linalg.norm(weights)


def _condense(values: np.ndarray, low: Array, high: Array) -> tuple[Array, list[Any]]:
    """A score per row, of size 1 whatever the units, and two numbers for those units."""
    middle, weights = low / 2.0 + high / 2.0, _direction(len(low))
    scale = high - low + 0.02 * np.abs(middle)
    scale[scale < 1e-300] = 1.0
    scores = combine(values, weights / scale) - weights @ (middle / scale)
    return scores, [weights @ np.log(scale), weights @ np.arcsinh(middle / scale)]


def _moments(design: Design) -> Array:
    """Averages over the samples: their order does not matter, and none can be read back."""
    scores, units = _condense(design.X, design.low, design.high)
    columns = [np.ones(len(scores)), scores, scores**2]
    for field in fields(design.outcome):
        values = getattr(design.outcome, field.name)
        if isinstance(values, np.ndarray) and field.name != "subjects":
            for column in values.reshape(len(values), -1).T.astype(np.float64):
                own = _condense(column[:, None], column.min()[None], column.max()[None])
                columns.append(own[0])
                units += own[1]
    table = np.array(columns)
    return np.append(units, (table @ table.T)[np.triu_indices(len(table))] / len(scores))


def _codata(codata: Codata) -> dict[str, Array]:
    direction = _direction(codata.features.count)
    return {str(source.name): direction @ source.terms for source in codata.sources}


def _close(ours: Array, theirs: Array) -> bool:
    return ours.shape == theirs.shape and bool((np.abs(ours - theirs) <= _TOLERANCE).all())


def fingerprint(design: Design, codata: Codata, parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "n_samples": len(design.X),
        "moments": _moments(design),
        "codata": _codata(codata),
        "integer_labels": codata.features.integer_labels,
        "settings": {name: parameters[name] for name in _SETTINGS if name in parameters},
    }


def _same_groups(prior: Prior, codata: Codata) -> bool:
    # A model file holds a label of an unusual type as text.
    names = zip(prior.group_names, codata.group_names, strict=True)
    return (
        len(prior.members) == len(codata.members)
        and all(str(ours) == str(theirs) or ours == theirs for ours, theirs in names)
        and all(map(np.array_equal, prior.members, codata.members))
    )


def refuse_changes(prior: Prior, codata: Codata, parameters: Mapping[str, Any]) -> None:
    """Raise if the parameters no longer describe the prior, which `refit` is about to reuse."""
    # A model of release 0.1.0 has no fingerprint, and its file may lack its groups.
    known = prior.fingerprint or {"settings": {"standardize": prior.standardized}}
    same = {name: parameters[name] == value for name, value in known["settings"].items()}
    same["unpenalized"] = np.array_equal(codata.features.free, np.isinf(prior.feature_variances))
    if prior.fingerprint or parameters["groups"] is not None:
        same["groups"] = _same_groups(prior, codata)
    if prior.fingerprint:
        ours, theirs = known["codata"], _codata(codata)
        same["codata"] = ours.keys() == theirs.keys() and all(
            _close(ours[name], theirs[name]) for name in ours
        )
    if changed := next((name for name, is_same in same.items() if not is_same), None):
        raise ValueError(
            f"{changed} has changed since fit, and refit would ignore that, as it reuses the "
            f"ridge estimate. Call fit, or set {changed} back."
        )


def warn_of_other_data(prior: Prior, design: Design) -> bool:
    known, n = prior.fingerprint, len(design.X)
    if not known or (known["n_samples"] == n and _close(known["moments"], _moments(design))):
        return False
    how = "other values" if known["n_samples"] == n else f"{n} samples, not {known['n_samples']}"
    warnings.warn(
        f"refit was given other data than fit ({how}). The penalties still come from the samples "
        "of fit, so testing on any of those overstates the accuracy. Call fit to learn them anew.",
        stacklevel=4,
    )
    return True
