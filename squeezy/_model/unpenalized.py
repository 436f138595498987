"""Whether the unpenalised columns can be estimated, and if not, which of them are at fault.

Without a penalty a coefficient has no unique, finite estimate if the columns are too many, are
collinear, or separate the outcome. In linear regression an exact fit is refused too.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import helmert

from squeezy._math.evidence.mode import SeparationError, null_predictor
from squeezy._math.folds import Split
from squeezy._math.linalg import Array, Indices
from squeezy._model.design import Design, with_ones
from squeezy._model.features import Features
from squeezy._model.warning import warn_user

_COLLINEAR = 1e-7  # the part of a column's length that those before it leave
_EXACT_FIT = 1e-24  # the part of y's sum of squares that a fit leaves
_MAX_LEVELS = 10  # of columns that are read as a category, beyond one for each column
_MAX_CATEGORIES_NAMED = 3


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
    # A constant repeats the intercept. Without one, only a column of zeros is of no use.
    useful = ~design.constant[columns] if design.centred else values.any(axis=0)
    columns = columns[useful]
    values = values[:, useful]
    n_coefficients = len(columns) + 1 if design.centred else len(columns)
    if n_coefficients >= len(values):
        raise UnpenalizedError(
            f"unpenalized has {len(columns)} columns, too many for {len(values)} samples.", columns
        )

    if design.centred:
        values -= values.mean(axis=0)
    values /= np.abs(values).max(axis=0)
    # Taken first, so that a column which is constant within strata is left with a tiny part.
    lengths = np.linalg.norm(values, axis=0)
    if design.outcome.strata is not None:  # Each has an intercept of its own, in effect.
        values = design.outcome.centre(values)
    _refuse_collinear(design, features, columns, values / lengths)
    _refuse_perfect_fit(design, features, columns, values)
    return columns


def warn_of_folds_without_estimate(design: Design, features: Features, splits: list[Split]) -> None:
    """Of columns that have an estimate in all samples, but none in a training set of the folds.

    One held-out sample then gets a huge deviance, which drowns that of all the others.
    """
    columns = np.flatnonzero(features.free)
    values = design.X[:, columns]
    all_free = Features(len(columns), unpenalized=np.ones(len(columns), dtype=bool))
    at_fault: set[int] = set()
    for train, _ in splits:
        training = Design(values[train], design.outcome[train], design.fit_intercept)
        try:
            estimable_unpenalized(training, all_free)
        except UnpenalizedError as error:
            at_fault.update(error.columns)
    if at_fault:
        warn_user(
            "In a fold of the cross-validation, the unpenalised "
            f"{features.describe(columns[sorted(at_fault)])} has no finite estimate, as with a "
            "rare category whose samples nearly all have one outcome. That can spoil the choice "
            "of the penalty. Name it in covariates= instead, which shrinks it a little, or merge "
            "rare categories."
        )


def _refuse_collinear(design: Design, features: Features, columns: Indices, values: Array) -> None:
    # The diagonal of R holds the length of what the earlier columns leave of each.
    residual_lengths = np.abs(np.linalg.qr(values).R.diagonal())
    redundant = columns[residual_lengths < _COLLINEAR]
    if len(redundant):
        baseline = "intercept" if design.outcome.strata is None else "strata"
        raise UnpenalizedError(
            f"The columns in unpenalized are collinear: {features.describe(redundant)} "
            f"can be computed from those before it and the {baseline}. Drop it; of a set of "
            "dummies, drop one.",
            redundant,
        )


def _refuse_perfect_fit(
    design: Design, features: Features, columns: Indices, values: Array
) -> None:
    def fits_perfectly(subset: list[int]) -> bool:
        return _fits_perfectly(design, values[:, subset])

    sets_at_fault = [columns[subset] for subset in _minimal_sets(fits_perfectly, len(columns))]
    if not sets_at_fault:
        return
    at_fault = np.sort(np.concatenate(sets_at_fault))
    if design.family.linear:
        raise UnpenalizedError(
            f"The columns in `unpenalized` explain y exactly ({features.describe(at_fault)}), "
            "which leaves nothing for the features. Is the outcome itself among them?",
            at_fault,
        )
    causes = "; ".join(_cause(design, features, each) for each in sets_at_fault)
    raise UnpenalizedError(
        f"The columns in `unpenalized` separate the outcome: {causes}. Such a coefficient has no "
        "finite estimate. Merge rare categories, or take the column out of `unpenalized`.",
        at_fault,
    )


def _fits_perfectly(design: Design, values: Array) -> bool:
    """Whether these columns alone predict some outcomes, or in linear regression all, exactly."""
    likelihood = replace(design.scaled_outcome, weights=None).likelihood
    basis = np.linalg.qr(with_ones(values, design.fit_intercept)).Q
    try:
        predictors = [null_predictor(part, basis) for part in likelihood.against_the_rest()]
        if design.family.per_class:
            # A column may set some classes apart from the others, and yet none from all the rest.
            class_contrasts = helmert(likelihood.n_predictors).T
            null_predictor(likelihood, np.kron(class_contrasts, basis))
    except SeparationError:
        return True
    if not likelihood.quadratic:
        return False
    residual_squares = 2 * likelihood.loss(predictors[0])
    return residual_squares <= _EXACT_FIT * float(np.sum(likelihood.y**2))


def _minimal_sets(fails: Callable[[list[int]], bool], count: int) -> Iterator[list[int]]:
    """Disjoint subsets of range(count) that fail, none with a member to spare."""
    remaining = list(range(count))
    while remaining and fails(remaining):
        found = _minimal_subset(fails, remaining)
        yield found
        remaining = [k for k in remaining if k not in found]


def _minimal_subset(fails: Callable[[list[int]], bool], failing: list[int]) -> list[int]:
    """A member that fails alone; or else the set, less each member that it fails without."""
    for k in failing:
        if fails([k]):
            return [k]
    needed = failing
    for k in failing:
        fewer = [other for other in needed if other != k]
        if fewer and fails(fewer):
            needed = fewer
    return needed


def _cause(design: Design, features: Features, columns: Indices) -> str:
    """The categories of these columns that lack an outcome, or else just their names."""
    names = features.describe(columns)
    categories = _lacking_categories(design, columns)[:_MAX_CATEGORIES_NAMED]
    if categories:
        return " and ".join(f"{names} = {category}" for category in categories)
    verb = "together put" if len(columns) > 1 else "puts"
    return f"{names} {verb} the outcomes in perfect order"


def _lacking_categories(design: Design, columns: Indices) -> list[str]:
    """A phrase such as "1 (3 samples) has no event" for each distinct row that lacks an outcome."""
    family = design.family
    levels, codes = np.unique(design.X[:, columns], axis=0, return_inverse=True)
    if len(levels) > _MAX_LEVELS + len(columns):
        return []
    phrases = []
    for k, level in enumerate(levels):
        y = design.outcome.y[codes.ravel() == k]
        lack = family.lacking(y)
        if not lack:
            continue
        if family.has_classes and not family.per_class:
            lack = "one class only"
        # Equal values are shown once: of a set of dummies, the reference category has all at 0.
        shown = level if np.ptp(level) else level[:1]
        value = ", ".join(f"{number:g}" for number in shown)
        samples = "samples" if len(y) > 1 else "sample"
        phrases.append(f"{value} ({len(y)} {samples}) has {lack}")
    return phrases
