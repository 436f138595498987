"""What a prior was learnt from, in a few numbers, so that `refit` can tell if that has changed.

A hash would not do: the same data in another order of rows, or rounded to float32, must still
match. So the data are projected on a fixed direction and averaged over the samples, and the results
are compared with a tolerance. Models store these numbers, so their definition must not change.
"""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from squeezy._math.linalg import Array, combine
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.result import Prior, Result
from squeezy._model.ridge_step import Codata

# The parameters of the ridge step, other than those that describe the features.
_SETTINGS = (
    "shrink",
    "restricted",
    "standardize",
    "fit_intercept",
    "exposure_column",
    "ties",
    "normalize",
    "min_prevalence",
)
_TOLERANCE = 1e-5  # above the rounding of float32


def fingerprint(design: Design, codata: Codata, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What a model keeps of its data, its co-data and the estimator's `parameters`."""
    return {
        "n_samples": len(design.X),
        "moments": _moments(design),
        "codata": _projected_terms(codata),
        "prior_effects": _projected_effects(codata),
        "integer_labels": codata.features.integer_labels,
        "settings": {name: parameters[name] for name in _SETTINGS if name in parameters},
    }


def refuse_other_arguments(result: Result, outcome: Outcome) -> None:
    """Raise unless `refit` has an exposure, weights and strata just where `fit` had them."""
    for argument, in_fit, in_refit in (
        ("an exposure", result.has_exposure, outcome.offset is not None),
        ("sample_weight", result.has_weights, outcome.weights is not None),
        ("strata", result.strata is not None, outcome.strata is not None),
    ):
        if in_fit and not in_refit:
            raise ValueError(f"This model was fitted with {argument}: pass it to refit too.")
        if in_refit and not in_fit:
            raise ValueError(f"This model's penalties were learnt without {argument}: call fit.")


def refuse_changes(prior: Prior, codata: Codata, parameters: Mapping[str, Any]) -> None:
    """Raise if the parameters no longer describe the prior, which `refit` is about to reuse."""
    # A model of release 0.1.0 has no fingerprint, and its file may lack its groups.
    stored = prior.fingerprint
    settings = stored["settings"] if stored else {"standardize": prior.standardized}
    settings = {"normalize": None} | settings  # Release 0.2.0 had no such parameter.
    unchanged = {name: parameters[name] == value for name, value in settings.items()}
    unchanged["unpenalized"] = np.array_equal(codata.features.free, prior.unpenalized)
    unchanged["covariates"] = np.array_equal(codata.features.covariates, prior.covariates)
    stored_effects = (stored or {}).get("prior_effects", np.empty(0))
    unchanged["prior_effects"] = _close(stored_effects, _projected_effects(codata))
    if stored or parameters["groups"] is not None:
        unchanged["groups"] = _same_groups(prior, codata)
    if stored:
        unchanged["codata"] = _same_sources(stored["codata"], codata)

    for name, is_unchanged in unchanged.items():
        if not is_unchanged:
            raise ValueError(
                f"{name} has changed since fit, and refit would ignore that, as it reuses the "
                f"ridge estimate. Call fit, or set {name} back."
            )


def warn_of_other_data(prior: Prior, design: Design) -> bool:
    """Warn if the prior is known to come from other data than these, and say whether it does."""
    stored = prior.fingerprint
    if not stored:
        return False
    n_samples = len(design.X)
    if n_samples != stored["n_samples"]:
        how = f"{n_samples} samples, not {stored['n_samples']}"
    elif not _close(stored["moments"], _moments(design)):
        how = "other values"
    else:
        return False
    warnings.warn(
        f"refit was given other data than fit ({how}). The penalties still come from the samples "
        "of fit, so testing on any of those overstates the accuracy. Call fit to learn them anew.",
        stacklevel=4,
    )
    return True


def _same_groups(prior: Prior, codata: Codata) -> bool:
    if len(prior.members) != len(codata.members):
        return False
    # A model file holds a label of an unusual type as text.
    names = zip(prior.group_names, codata.group_names, strict=True)
    same_names = all(str(old) == str(new) or old == new for old, new in names)
    return same_names and all(map(np.array_equal, prior.members, codata.members))


def _same_sources(stored: dict[str, Array], codata: Codata) -> bool:
    current = _projected_terms(codata)
    if stored.keys() != current.keys():
        return False
    return all(_close(stored[name], current[name]) for name in stored)


def _close(old: Array, new: Array) -> bool:
    return old.shape == new.shape and bool((np.abs(old - new) <= _TOLERANCE).all())


def _moments(design: Design) -> Array:
    """Averages over the samples: their order does not matter, and none can be read back.

    X, and each column of the outcome, is condensed to a score per sample. The result holds the
    numbers for their units, and then the mean product of each pair of scores.
    """
    x_scores, units = _condense(design.X, design.low, design.high)
    scores = [np.ones(len(x_scores)), x_scores, x_scores**2]
    for column in _outcome_columns(design.outcome):
        low = column.min(keepdims=True)
        high = column.max(keepdims=True)
        own_scores, own_units = _condense(column[:, None], low, high)
        scores.append(own_scores)
        units += own_units
    table = np.array(scores)
    products = (table @ table.T)[np.triu_indices(len(table))]
    return np.append(units, products / len(x_scores))


def _outcome_columns(outcome: Outcome) -> list[Array]:
    """Each column of y, and the offset, weights and strata if there are any."""
    columns: list[Array] = []
    for field in fields(outcome):
        values = getattr(outcome, field.name)
        if isinstance(values, np.ndarray) and field.name not in ("subjects", "copies"):
            matrix = values.reshape(len(values), -1)
            columns.extend(matrix.T.astype(np.float64))
    return columns


def _condense(values: np.ndarray, low: Array, high: Array) -> tuple[Array, list[Any]]:
    """A score per row, of size 1 whatever the units, and two numbers for those units.

    `low` and `high` are the extremes of each column.
    """
    middle = low / 2.0 + high / 2.0
    # The second term keeps the rounding of a column that lies far from 0 small beside its scale.
    scale = high - low + 0.02 * np.abs(middle)
    scale[scale < 1e-300] = 1.0
    direction = _direction(len(low))
    scaled_middle = middle / scale
    # ((values − middle) / scale) @ direction, without a copy of the values.
    scores = combine(values, direction / scale) - direction @ scaled_middle
    return scores, [direction @ np.log(scale), direction @ np.arcsinh(scaled_middle)]


def _projected_terms(codata: Codata) -> dict[str, Array]:
    """For each source, a number per term."""
    direction = _direction(codata.features.count)
    return {str(source.name): direction @ source.terms for source in codata.sources}


def _projected_effects(codata: Codata) -> Array:
    """One number for the prior effects, whatever their scale; none if there are none."""
    effects = codata.prior_effects
    if effects is None:
        return np.empty(0)
    return np.array([_direction(len(effects)) @ (effects / np.abs(effects).max())])


def _direction(size: int) -> Array:
    """A unit vector without a pattern that is the same on every machine."""
    fractional_parts = np.arange(1, size + 1) * np.sqrt(2.0) % 1.0
    centred = fractional_parts - 0.5
    return centred / np.linalg.norm(centred)
