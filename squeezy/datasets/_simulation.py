"""Block-correlated features with coefficients whose variance depends on co-data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from squeezy._math.families import FAMILIES, Family

_FAMILIES = tuple(name for name, family in FAMILIES.items() if not family.per_class)
_DISTRIBUTIONS = ("laplace", "normal", "student")
_STUDENT_DEGREES_OF_FREEDOM = 3
_LARGEST_LOG_RATE = 30.0


@dataclass(frozen=True)
class Simulation:
    """One training set, its test set, and the truth behind both.

    `groups` (labels from 0), `score`, `variances` and `coef` have one entry per feature.
    `dispersion` is σ² for a Gaussian outcome, else 1. A Cox outcome has the columns time and event.
    """

    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray
    y_test: np.ndarray
    groups: np.ndarray
    score: np.ndarray
    variances: np.ndarray
    coef: np.ndarray
    dispersion: float


def simulate(
    *,
    n: int = 150,
    p: int = 600,
    group_variances: Sequence[float] = (0.02, 0.1, 0.2, 0.8, 1.6),
    group_sizes: Sequence[int] | None = None,
    shuffle_groups: bool = False,
    score_effect: float = 0.0,
    n_blocks: int = 10,
    block_variance: float = 0.0625,
    family: str = "gaussian",
    noise_variance: float = 2.0,
    distribution: str = "laplace",
    zero_share: float = 0.0,
    effects: Sequence[Mapping[str, float]] = (),
    twins: int = 0,
    twin_correlation: float = 0.8,
    n_test: int = 300,
    random_state: int | np.random.Generator | None = 0,
) -> Simulation:
    """Draw a data set. The defaults are the paper's setting with informative groups.

    Parameters
    ----------
    n, n_test, p : numbers of training samples, test samples and features.
    group_variances : variance of the coefficients in each group.
    group_sizes : features per group; by default as equal as `p` allows.
    shuffle_groups : scatter the groups over the features; otherwise they are consecutive.
    score_effect : slope s of the log variance in `score`, a standard normal co-data source.
        A feature's variance is its group's times exp(s · score − s²/2), which has mean 1.
    n_blocks, block_variance : features are standard normal plus an effect of this variance
        that a block of consecutive features shares.
    family : "gaussian", "binomial", "poisson" or "cox". Survival times are exponential with
        rate exp(Xβ), censored by independent exponential times with rate 1/3.
    noise_variance : σ² of a Gaussian outcome.
    distribution : of the coefficients: "laplace", "normal" or "student" (3 degrees of freedom).
    zero_share : chance that a coefficient is 0. The others grow so that the variance stays.
    effects : fixed effects, such as ``[{"group": 1, "count": 10, "size": 1}]``, with groups counted
        from 1. They have alternating signs, and take the place of random coefficients of that
        group, whose variance they raise. With `group_variances` of 0 they are the only effects.
    twins, twin_correlation : this many fixed effects, spread evenly over them, each have a twin: a
        feature without effect that has this correlation with them, before the effect of the blocks
        is added. The twins are the last features without effect.
    """
    for name, count in {"n": n, "p": p, "n_test": n_test, "n_blocks": n_blocks}.items():
        if count < 1:
            raise ValueError(f"{name} must be at least 1, got {count}.")
    for name, spread in {
        "block_variance": block_variance,
        "noise_variance": noise_variance,
    }.items():
        if not 0 <= spread < np.inf:
            raise ValueError(f"{name} must be finite and not negative, got {spread}.")
    if family not in _FAMILIES:
        raise ValueError(f"family must be one of {_FAMILIES}, got {family!r}.")
    if distribution not in _DISTRIBUTIONS:
        raise ValueError(f"distribution must be one of {_DISTRIBUTIONS}, got {distribution!r}.")
    if not 0 <= zero_share < 1:
        raise ValueError(f"zero_share must be in [0, 1), got {zero_share}.")
    by_group = np.asarray(group_variances, dtype=float)
    groups = _group_labels(p, by_group, group_sizes)

    # One stream per part: changing n, say, leaves the coefficients and the test set as they were.
    codata_rng, coef_rng, train_rng, test_rng = np.random.default_rng(random_state).spawn(4)
    score = codata_rng.standard_normal(p)
    if shuffle_groups:
        groups = codata_rng.permutation(groups)
    variances = by_group[groups] * np.exp(score_effect * score - score_effect**2 / 2)
    coef = _unit_variance_draws(coef_rng, distribution, p) * np.sqrt(variances / (1 - zero_share))
    coef[coef_rng.random(p) < zero_share] = 0.0
    fixed, sizes = _place_effects(coef_rng, groups, effects)
    coef[fixed] = sizes * (-1) ** np.arange(len(fixed))
    mean_squares = np.bincount(groups[fixed], sizes**2, len(by_group)) / np.bincount(groups)
    variances += mean_squares[groups]
    originals, copies = _pair_twins(fixed, np.flatnonzero(coef == 0), twins, twin_correlation)
    blocks = _consecutive_labels(p, n_blocks)

    def sample(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
        X = rng.standard_normal((size, p))
        X[:, copies] *= np.sqrt(1 - twin_correlation**2)
        X[:, copies] += twin_correlation * X[:, originals]
        X += np.sqrt(block_variance) * rng.standard_normal((size, n_blocks))[:, blocks]
        return X, _outcome(rng, X @ coef, FAMILIES[family], noise_variance)

    (X, y), (X_test, y_test) = sample(train_rng, n), sample(test_rng, n_test)
    dispersion = noise_variance if FAMILIES[family].linear else 1.0
    return Simulation(X, y, X_test, y_test, groups, score, variances, coef, dispersion)


def _consecutive_labels(size: int, n_labels: int) -> np.ndarray:
    """Runs of equal labels whose lengths differ by at most one."""
    return np.arange(size) * n_labels // size


def _group_labels(p: int, variances: np.ndarray, sizes: Sequence[int] | None) -> np.ndarray:
    if variances.ndim != 1 or not 1 <= variances.size <= p:
        raise ValueError(f"group_variances must list between 1 and p = {p} variances.")
    if not np.all(np.isfinite(variances) & (variances >= 0)):
        raise ValueError("group_variances must be finite and not negative.")
    if sizes is None:
        return _consecutive_labels(p, variances.size)
    if len(sizes) != variances.size or sum(sizes) != p or min(sizes) < 1:
        raise ValueError(
            f"group_sizes must be {variances.size} positive sizes, one per variance, "
            f"that add up to p = {p}; got {list(sizes)}."
        )
    return np.repeat(np.arange(variances.size), sizes)


def _place_effects(
    rng: np.random.Generator, groups: np.ndarray, effects: Sequence[Mapping[str, float]]
) -> tuple[np.ndarray, np.ndarray]:
    """The positions and sizes of the fixed effects."""
    positions: list[int] = []
    sizes: list[float] = []
    for effect in effects:
        if set(effect) != {"group", "count", "size"} or not np.isfinite(effect["size"]):
            raise ValueError(f"Each of effects needs a group, a count and a size; got {effect}.")
        free = np.setdiff1d(np.flatnonzero(groups == effect["group"] - 1), positions)
        if effect["count"] not in range(len(free) + 1):
            raise ValueError(
                f"effects: group {effect['group']} has room for {len(free)} effects, not "
                f"{effect['count']}. Groups are counted from 1."
            )
        positions += rng.choice(free, int(effect["count"]), replace=False).tolist()
        sizes += [effect["size"]] * int(effect["count"])
    return np.array(positions, dtype=int), np.array(sizes, dtype=float)


def _pair_twins(
    fixed: np.ndarray, null: np.ndarray, twins: int, correlation: float
) -> tuple[np.ndarray, np.ndarray]:
    if twins not in range(min(len(fixed), len(null)) + 1):
        raise ValueError(
            f"twins must be from 0 to the number of fixed effects ({len(fixed)}) and of features "
            f"without effect ({len(null)}), got {twins}."
        )
    if not -1 <= correlation <= 1:
        raise ValueError(f"twin_correlation must be in [-1, 1], got {correlation}.")
    return fixed[np.arange(twins) * len(fixed) // max(twins, 1)], null[len(null) - twins :]


def _unit_variance_draws(rng: np.random.Generator, distribution: str, size: int) -> np.ndarray:
    if distribution == "laplace":
        return rng.laplace(scale=np.sqrt(0.5), size=size)
    if distribution == "normal":
        return rng.standard_normal(size)
    freedom = _STUDENT_DEGREES_OF_FREEDOM
    return rng.standard_t(freedom, size) * np.sqrt((freedom - 2) / freedom)


def _outcome(
    rng: np.random.Generator, eta: np.ndarray, family: Family, noise_variance: float
) -> np.ndarray:
    if family.linear:
        return eta + np.sqrt(noise_variance) * rng.standard_normal(eta.size)
    if family.has_classes:
        return (rng.random(eta.size) < family.mean(eta)).astype(float)
    if np.abs(eta).max() > _LARGEST_LOG_RATE:
        raise ValueError(
            f"group_variances are too large for a {family.name} outcome: the log rate reaches "
            f"{np.abs(eta).max():.0f}. Choose them so that they sum to about 1 over all features."
        )
    if not family.survival:
        return rng.poisson(np.exp(eta)).astype(float)
    death, censoring = rng.exponential(np.exp(-eta)), rng.exponential(3.0, eta.size)
    return np.column_stack([np.minimum(death, censoring), death <= censoring])
