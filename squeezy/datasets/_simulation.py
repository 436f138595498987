"""Block-correlated features with coefficients whose variance depends on co-data.

Feature j, in block b(j) and group g(j) and with the co-data score z_j, has in sample i the value

    x_ij = e_ij + √v · u_i,b(j),    and a coefficient with    var(β_j) = τ_g(j) · exp(s·z_j − s²/2).

Here e, u and z are independent standard normals, v is `block_variance`, τ `group_variances` and s
`score_effect`. The outcome depends on the linear predictor Xβ, which has no intercept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from squeezy._math.families import FAMILIES, Family

_FAMILIES = tuple(name for name, family in FAMILIES.items() if not family.per_class)
_DISTRIBUTIONS = ("laplace", "normal", "student")
_STUDENT_DEGREES_OF_FREEDOM = 3
_LARGEST_LOG_RATE = 30.0
_MEAN_CENSORING_TIME = 3.0


@dataclass(frozen=True)
class Simulation:
    """One training set, its test set, and the truth behind both, as `simulate` returns them.

    Attributes
    ----------
    X : ndarray of shape (n, p)
        The training features.
    y : ndarray of shape (n,) or (n, 2)
        The training outcome. A Cox outcome has the columns time and event.
    X_test : ndarray of shape (n_test, p)
        The test features.
    y_test : ndarray of shape (n_test,) or (n_test, 2)
        The test outcome.
    groups : ndarray of shape (p,)
        Each feature's group, labelled from 0.
    score : ndarray of shape (p,)
        A standard normal co-data source. It is noise unless `score_effect` was set.
    variances : ndarray of shape (p,)
        The variance with which each coefficient was drawn, plus its group's squared fixed effects
        divided by the group's size.
    coef : ndarray of shape (p,)
        The true coefficients.
    dispersion : float
        σ² for a Gaussian outcome, else 1.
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
    n : int, default=150
        The number of training samples.
    p : int, default=600
        The number of features.
    group_variances : sequence of float, default=(0.02, 0.1, 0.2, 0.8, 1.6)
        The variance of the coefficients in each group.
    group_sizes : sequence of int, optional
        The number of features in each group; by default as equal as `p` allows.
    shuffle_groups : bool, default=False
        Scatter the groups over the features; otherwise they are consecutive.
    score_effect : float, default=0.0
        The slope s of the log variance in `score`, a standard normal co-data source. A feature's
        variance is its group's times exp(s · score − s²/2), which has mean 1.
    n_blocks : int, default=10
        The number of blocks of consecutive, correlated features.
    block_variance : float, default=0.0625
        Features are standard normal plus an effect of this variance that their block shares.
    family : {"gaussian", "binomial", "poisson", "cox"}, default="gaussian"
        The kind of outcome. Survival times are exponential with rate exp(Xβ), censored by
        independent exponential times with rate 1/3.
    noise_variance : float, default=2.0
        σ² of a Gaussian outcome.
    distribution : {"laplace", "normal", "student"}, default="laplace"
        That of the coefficients. Student's has 3 degrees of freedom.
    zero_share : float, default=0.0
        The chance that a coefficient is 0. The others grow so that the variance stays.
    effects : sequence of mapping, default=()
        Fixed effects, such as ``[{"group": 1, "count": 10, "size": 1}]``, with groups counted
        from 1. They have alternating signs, and take the place of random coefficients of that
        group, whose variance they raise. With `group_variances` of 0 they are the only effects.
    twins : int, default=0
        This many fixed effects, spread evenly over them, each have a twin: a feature without
        effect that is correlated with them. The twins are the last features without effect.
    twin_correlation : float, default=0.8
        That correlation, before the effect of the blocks is added.
    n_test : int, default=300
        The number of test samples.
    random_state : int, numpy.random.Generator or None, default=0
        The seed. Under one seed, the coefficients and the test set do not depend on `n`.

    Returns
    -------
    Simulation
        The training set, the test set, the co-data and the true coefficients.

    Examples
    --------
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=30, p=6, group_variances=[0.0, 1.0], random_state=0)
    >>> data.X.shape, data.y.shape
    ((30, 6), (30,))
    >>> data.groups.tolist()
    [0, 0, 0, 1, 1, 1]
    >>> (data.coef != 0).tolist()
    [False, False, False, True, True, True]
    """
    _check_counts(n=n, p=p, n_test=n_test, n_blocks=n_blocks)
    _check_variances(block_variance=block_variance, noise_variance=noise_variance)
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
    alternating_signs = (-1) ** np.arange(len(fixed))
    coef[fixed] = sizes * alternating_signs
    sums_of_squares = np.bincount(groups[fixed], weights=sizes**2, minlength=len(by_group))
    mean_squares = sums_of_squares / np.bincount(groups)
    variances += mean_squares[groups]

    originals, copies = _pair_twins(fixed, np.flatnonzero(coef == 0), twins, twin_correlation)
    blocks = _consecutive_labels(p, n_blocks)

    def sample(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
        X = rng.standard_normal((size, p))
        X[:, copies] *= np.sqrt(1 - twin_correlation**2)
        X[:, copies] += twin_correlation * X[:, originals]
        X += np.sqrt(block_variance) * rng.standard_normal((size, n_blocks))[:, blocks]
        return X, _outcome(rng, X @ coef, FAMILIES[family], noise_variance)

    X, y = sample(train_rng, n)
    X_test, y_test = sample(test_rng, n_test)
    dispersion = noise_variance if FAMILIES[family].linear else 1.0
    return Simulation(X, y, X_test, y_test, groups, score, variances, coef, dispersion)


def _check_counts(**counts: int) -> None:
    for name, count in counts.items():
        if count < 1:
            raise ValueError(f"{name} must be at least 1, got {count}.")


def _check_variances(**variances: float) -> None:
    for name, variance in variances.items():
        if not 0 <= variance < np.inf:
            raise ValueError(f"{name} must be finite and not negative, got {variance}.")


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
    """The positions of the fixed effects that get a twin, and those of their twins."""
    if twins not in range(min(len(fixed), len(null)) + 1):
        raise ValueError(
            f"twins must be from 0 to the number of fixed effects ({len(fixed)}) and of features "
            f"without effect ({len(null)}), got {twins}."
        )
    if not -1 <= correlation <= 1:
        raise ValueError(f"twin_correlation must be in [-1, 1], got {correlation}.")
    evenly_spaced = np.arange(twins) * len(fixed) // max(twins, 1)
    return fixed[evenly_spaced], null[len(null) - twins :]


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
    death = rng.exponential(np.exp(-eta))
    censoring = rng.exponential(_MEAN_CENSORING_TIME, eta.size)
    return np.column_stack([np.minimum(death, censoring), death <= censoring])
