"""Whether the unpenalised columns can be estimated, and if not, which of them are at fault."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from squeezy._math.evidence.mode import SeparationError, null_predictor
from squeezy._math.linalg import Array, Indices
from squeezy._model.design import Design
from squeezy._model.features import Features

_MAX_LEVELS = 10  # of a column that is read as a category


class UnpenalizedError(ValueError):
    """Some unpenalised columns have no estimate. `columns` holds their positions in X."""

    def __init__(self, message: str, columns: Indices | tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.columns = [int(j) for j in columns]


def estimable_unpenalized(design: Design, features: Features) -> Indices:
    """The unpenalised columns that get a coefficient. Raises UnpenalizedError if one cannot."""
    columns = np.flatnonzero(features.free)
    if len(columns) == 0:
        return columns
    values = design.X[:, columns].astype(np.float64)
    kept = ~design.constant[columns] if design.centred else values.any(axis=0)
    columns, values = columns[kept], values[:, kept]
    if len(columns) + design.centred >= len(values):
        raise UnpenalizedError(
            f"unpenalized has {len(columns)} columns, too many for {len(values)} samples.", columns
        )
    if design.centred:
        values -= values.mean(axis=0)
    values /= np.abs(values).max(axis=0)
    sizes, strata = np.linalg.norm(values, axis=0), design.outcome.strata
    if strata is not None:  # each has an intercept of its own, in effect
        values = design.outcome.centre(values)
    triangle = np.linalg.qr(values / sizes).R
    if (redundant := np.abs(triangle.diagonal()) < 1e-7).any():
        baseline = "intercept" if strata is None else "strata"
        raise UnpenalizedError(
            f"The columns in unpenalized are collinear: {features.describe(columns[redundant])} "
            f"can be computed from those before it and the {baseline}. Drop it; of a set of "
            "dummies, drop one.",
            columns[redundant],
        )
    guilty = [
        columns[found]
        for found in _smallest_sets(lambda some: _fits_perfectly(design, values[:, some]), columns)
    ]
    if not guilty:
        return columns
    everyone = np.sort(np.concatenate(guilty))
    if design.family.linear:
        raise UnpenalizedError(
            f"The columns in `unpenalized` explain y exactly ({features.describe(everyone)}), "
            "which leaves nothing for the features. Is the outcome itself among them?",
            everyone,
        )
    causes = "; ".join(_cause(design, features, found) for found in guilty)
    raise UnpenalizedError(
        f"The columns in `unpenalized` separate the outcome: {causes}. Such a coefficient has no "
        "finite estimate. Merge rare categories, or take the column out of `unpenalized`.",
        everyone,
    )


def _fits_perfectly(design: Design, values: Array) -> bool:
    """Whether these columns alone predict some outcomes, or in linear regression all, exactly."""
    likelihood = replace(design.scaled_outcome, weights=None).likelihood
    basis = np.linalg.qr(np.hstack([values, np.ones((len(values), int(design.fit_intercept)))])).Q
    try:
        eta, *_ = [null_predictor(part, basis) for part in likelihood.against_the_rest()]
    except SeparationError:
        return True
    return likelihood.quadratic and 2 * likelihood.loss(eta) <= 1e-24 * float(
        np.sum(likelihood.y**2)
    )


def _smallest_sets(fails: Callable[[list[int]], bool], items: Indices) -> Iterator[list[int]]:
    """Disjoint sets of places in `items` that fail, none with a member to spare."""
    left = list(range(len(items)))
    while left and fails(left):
        found = next(([k] for k in left if fails([k])), left)
        for k in found:
            if (fewer := [other for other in found if other != k]) and fails(fewer):
                found = fewer
        yield found
        left = [k for k in left if k not in found]


def _cause(design: Design, features: Features, columns: Indices) -> str:
    """The category of these columns that lacks an outcome, or else just their names."""
    names, family = features.describe(columns), design.family
    levels, codes = np.unique(design.X[:, columns], axis=0, return_inverse=True)
    categories = []
    for k, level in enumerate(levels if len(levels) <= _MAX_LEVELS + len(columns) else []):
        y = design.outcome.y[codes.ravel() == k]
        if lack := family.lacking(y):
            # Of a set of dummies, the reference category is the one at which all are 0.
            value = ", ".join(f"{v:g}" for v in (level if np.ptp(level) else level[:1]))
            categories.append(
                f"{names} = {value} ({len(y)} sample{'s' * (len(y) > 1)}) has "
                + ("one class only" if family.has_classes and not family.per_class else lack)
            )
    together = " together put" if len(columns) > 1 else " puts"
    return " and ".join(categories[:3]) or f"{names}{together} the outcomes in perfect order"
