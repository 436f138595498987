"""`l1_ratio="auto"`: a weighted mean of many fits, from ridge to sparse, in place of the best one.

With few samples the winner of a cross-validation is largely luck. So every candidate gets a weight
that falls with its held-out deviance D, slowly enough that only a clear difference moves it. This
is the exponential weighting of Leung and Barron (2006):

    w ∝ prior weight · exp(−D / (T·φ·m)),

where T is `tuning.BLEND_TEMPERATURE`, φ the dispersion, and m the number of times that the splits
test each sample, usually 1.

The candidates come from three cross-validated paths: ridge, and two sparse elastic nets. Let β₀ be
the null fit, which has only the intercept and the unpenalised columns. A fit β of a sparse path
gives a candidate β₀ + r·(β − β₀) for r = 1 and for each other rescaling r; a ridge fit gives only
itself. The blend is the candidates' weighted mean. It uses every feature whose prior variance is
above 0, and panel.py prunes it.

With covariates or prior effects, all these fits are on top of the small model (small_model.py),
less a part of its score. The blend is then drawn toward that model alone, if that predicts the
held-out samples about as well.

Arrays here have a row per fit, with one path after the other, and a column per rescaling.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from squeezy._math import tuning
from squeezy._math.folds import Split
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.elastic_net import COARSE, ElasticNet, error_at_minimum
from squeezy._model.result import Blend, Prior
from squeezy._model.warning import warn_user
from squeezy.solver import CVPath, held_out_of, weighted_sum

_NO_SIGNAL = 1e-7  # a signal-to-noise ratio, times n, at which ridge gives the null fit
_SMALL_UNIT = 0.03  # of a typical feature's SD, over that of the outcome
_N_SHARES = 9  # points at which the blend's weight against the small model is tried
_NULL_FIT = 0  # That fit is the first of the first path, and stands in for β₀.


@dataclass(frozen=True)
class Blended:
    """The blend, and the total weight of each path by its α.

    The last three fields describe the path with the most weight, for the estimator's attributes.
    """

    blend: Blend
    blend_weights: dict[float, float]
    feature_penalties: Array
    penalty_scale: float
    cv_results: dict[str, Array]


@dataclass(frozen=True)
class _Path:
    """The cross-validated fits at one α. A path that had to be extended has several `pieces`."""

    net: ElasticNet
    pieces: list[CVPath]

    @property
    def n_fits(self) -> int:
        return sum(piece.lambdas.size for piece in self.pieces)

    def weighted_sum(self, weights: Array) -> tuple[Array, Array]:
        """The sum of the coefficients and that of the intercepts, with a weight for each fit."""
        ends = np.cumsum([piece.lambdas.size for piece in self.pieces])
        by_piece = zip(self.pieces, np.split(weights, ends[:-1]), strict=True)
        sums = [weighted_sum(piece.path, own) for piece, own in by_piece]
        return _add_up(sums)


def blend_fits(design: Design, prior: Prior, splits: list[Split], n_jobs: int | None) -> Blended:
    """Cross-validate the paths on these splits, weigh their candidates, and take the mean.

    The design's outcome is what the small model, with a part of its score, leaves to predict.
    """
    if not design.standardize:
        _warn_of_small_units(design, prior)
    paths = _cross_validate_paths(design, prior, splits, n_jobs)
    rescalings = np.array([1.0, *tuning.RESCALINGS])

    # Score every candidate on the test samples of all splits together.
    tested_rows = np.concatenate([test for _, test in splits])
    tested = design.scaled_outcome[tested_rows]
    held_out = _held_out_predictors(paths)
    log_priors = _log_prior_weights(paths, rescalings.size)
    deviances = _deviances(tested, held_out, rescalings, is_candidate=np.isfinite(log_priors))
    best_fit = deviances[:, 0].argmin()
    dispersion = tested.dispersion(held_out[best_fit])
    # Splits that test a sample several times add deviance, but no information.
    repeats = max(tested.counts.sum() / design.outcome.counts.sum(), 1.0)

    # Once a path has risen clearly above its least deviance so far, all its later fits get no
    # weight. So it is immaterial whether the solver stopped there.
    rises = _rises_from_minimum(paths, deviances[:, 0])
    deviances[rises > tuning.CLEAR_RISE * dispersion * repeats] = np.inf
    temperature = tuning.BLEND_TEMPERATURE * dispersion * repeats
    weights = softmax(log_priors - deviances / temperature)

    # Σ w·(β₀ + r·(β − β₀)) gives each fit the multiplier Σ_r w·r, and leaves the rest to β₀.
    multipliers = weights @ rescalings
    multipliers[_NULL_FIT] += 1.0 - multipliers.sum()
    blend_eta = multipliers @ held_out
    score_multiplier = 0.0
    if prior.known is not None:
        rest_of_score = (1 - tuning.SCORE_IN_OFFSET) * prior.known["score_coef"]
        small_eta = held_out[_NULL_FIT].copy()
        if rest_of_score.any():
            small_eta += _added_by(design, rest_of_score, prior.unpenalized)[tested_rows]
        weight = _weight_against_small_model(tested, blend_eta, small_eta, dispersion * repeats)
        multipliers *= weight
        multipliers[_NULL_FIT] += 1.0 - weight
        score_multiplier = 1 - weight * (1 - tuning.SCORE_IN_OFFSET)
    by_path = zip(paths, _split_by_path(paths, multipliers), strict=True)
    coef, intercept = _add_up([path.weighted_sum(own) for path, own in by_path])

    fit_weights = _split_by_path(paths, weights.sum(axis=1))
    path_weights = [float(own.sum()) for own in fit_weights]
    heaviest = int(np.argmax(path_weights))
    curve = paths[heaviest].net.curve(paths[heaviest].pieces)
    mean_log_scale = np.average(np.log(curve["penalty_scale"]), weights=fit_weights[heaviest])
    blend = Blend(
        coef=coef,
        intercept=intercept,
        curvature=tested.curvature_per_sample(blend_eta) / dispersion,
        standard_error=float(error_at_minimum(design, curve) / dispersion),
        folds=fold_digest(splits),
        score_multiplier=score_multiplier,
    )
    l1_ratios = [path.net.l1_ratio for path in paths]
    return Blended(
        blend=blend,
        blend_weights=dict(zip(l1_ratios, path_weights, strict=True)),
        feature_penalties=paths[heaviest].net.penalties,
        penalty_scale=float(np.exp(mean_log_scale)),
        cv_results=curve,
    )


def fold_digest(splits: list[Split]) -> int:
    """A checksum of the splits, by which `refit` knows that it can reuse a blend."""
    return zlib.crc32(np.concatenate([np.r_[train, -1, test] for train, test in splits]).tobytes())


def _warn_of_small_units(design: Design, prior: Prior) -> None:
    """Large coefficients feel only the ridge part of a penalty, so no path is then sparse."""
    is_feature = ~(prior.unpenalized | prior.covariates | design.constant)
    _, sds = design.means_and_sds(np.flatnonzero(is_feature))
    outcome_sd = np.std(design.outcome.y) if design.family.linear else 1.0
    if np.sqrt(np.mean(sds**2)) < _SMALL_UNIT * outcome_sd:
        warn_user(
            "The features vary very little in their units, compared with the outcome. Unless they "
            "are standardised, l1_ratio='auto' then tries no sparse model. Use standardize=True, "
            "or multiply all features by one large number."
        )


def _cross_validate_paths(
    design: Design, prior: Prior, splits: list[Split], n_jobs: int | None
) -> list[_Path]:
    """Ridge comes first, so that the very first fit is the null fit."""
    variances = prior.feature_variances
    if not variances[np.isfinite(variances)].any():
        variances = _faint_variances(design, prior)
    paths = []
    for l1_ratio in (0.0, tuning.DENSER_L1_RATIO, tuning.SPARSER_L1_RATIO):
        net = ElasticNet.from_variances(
            design, variances, prior.dispersion, l1_ratio, prior.covariates
        )
        lambdas = _ridge_lambdas(net) if l1_ratio == 0 else None
        paths.append(_Path(net, net.tune(splits, n_jobs, lambdas, COARSE)))
    return paths


def _faint_variances(design: Design, prior: Prior) -> Array:
    """Equal, tiny variances, for when the evidence found no signal at all.

    The ridge evidence misses a few strong features among very many, and the paths need not. They
    choose their own overall scale, so any faint level will do. This one gives Xβ a variance of
    about φ/n, or less.
    """
    unpenalized = prior.unpenalized
    in_a_group = np.isin(np.arange(len(unpenalized)), np.concatenate(prior.members))
    redundant = design.redundant(np.flatnonzero(unpenalized & ~design.constant))
    usable = in_a_group & ~redundant
    squared_range = 1.0 if design.standardize else np.mean((design.high - design.low) ** 2)
    faint = usable * prior.dispersion / (design.X.size * squared_range)
    return np.where(unpenalized, np.inf, faint)


def _ridge_lambdas(net: ElasticNet) -> Array:
    """Penalties for no signal at all, and then from a signal too weak to see to interpolation.

    The solver's λ and penalty factors f give coefficient j the prior variance 1/(n·λ·f_j). So the
    linear predictor has the variance Σ_j var(x_j)/f_j / (n·λ). Times the likelihood's curvature
    that is the signal-to-noise ratio, from which λ follows.
    """
    design = net.design
    outcome = design.scaled_outcome
    likelihood = outcome.likelihood
    n = outcome.counts.sum()

    column_variances: Array | float = 1.0
    if not design.standardize:
        _, sds = design.means_and_sds(np.flatnonzero(net.penalized))
        column_variances = sds**2
    # The solver rescales the factors to mean 1 over the finite ones.
    factors = net.penalties[net.penalized] / net.penalties[np.isfinite(net.penalties)].mean()
    null_eta = np.full(len(outcome) * likelihood.n_predictors, likelihood.initial_intercept())

    weakest = tuning.WEAKEST_RIDGE_SIGNAL / max(n, 1)
    signals = np.geomspace(weakest, tuning.STRONGEST_RIDGE_SIGNAL, tuning.RIDGE_FITS)
    signal_to_noise = np.append(_NO_SIGNAL / n, signals)
    curvature = outcome.curvature_per_sample(null_eta)
    return curvature * np.sum(column_variances / factors) / n / signal_to_noise


def _held_out_predictors(paths: list[_Path]) -> Array:
    """A row per fit. Of several classes one follows the other, as likelihoods take them."""
    held_out = np.concatenate([held_out_of(piece) for path in paths for piece in path.pieces])
    samples_last = np.moveaxis(held_out, 1, -1)
    return samples_last.reshape(len(held_out), -1)


def _deviances(
    tested: Outcome, held_out: Array, rescalings: Array, is_candidate: np.ndarray
) -> Array:
    """The held-out deviance of each candidate, up to a constant; ∞ where there is none."""
    null_eta = held_out[_NULL_FIT]
    added = held_out - null_eta
    deviances = np.full(is_candidate.shape, np.inf)
    for fit, column in np.argwhere(is_candidate):
        eta = null_eta + rescalings[column] * added[fit]
        deviances[fit, column] = 2.0 * tested.likelihood.loss(eta)
    return deviances


def _rises_from_minimum(paths: list[_Path], deviances: Array) -> Array:
    """For each fit, the most that its path's deviance has so far risen above an earlier value."""
    rises = []
    for along_path in _split_by_path(paths, deviances):
        above_least_so_far = along_path - np.minimum.accumulate(along_path)
        rises.append(np.maximum.accumulate(above_least_so_far))
    return np.concatenate(rises)


def _log_prior_weights(paths: list[_Path], n_rescalings: int) -> Array:
    """Each path's prior weight, which is 1 for a sparse one, is spread evenly over its candidates.

    A path that stopped early counts its missing fits too, so that stopping changes no weight. One
    that was extended has more fits, and less weight for each.
    """
    ridge, *sparse_paths = paths
    ridge_rows = np.full((ridge.n_fits, n_rescalings), -np.inf)  # Ridge is not rescaled.
    ridge_rows[:, 0] = np.log(tuning.RIDGE_PRIOR_WEIGHT / max(ridge.n_fits, tuning.RIDGE_FITS + 1))
    rows = [ridge_rows]
    for path in sparse_paths:
        per_fit = 1.0 / max(path.n_fits, COARSE.n_fits)
        rows.append(np.full((path.n_fits, n_rescalings), np.log(per_fit / n_rescalings)))
    return np.concatenate(rows)


def _weight_against_small_model(
    tested: Outcome, blend_eta: Array, small_eta: Array, noise: float
) -> float:
    """The posterior mean of a in a·blend + (1 − a)·small model, from the held-out predictors.

    The prior of a is uniform on [0, 1].
    """
    shares = np.linspace(0.0, 1.0, _N_SHARES)
    losses = np.array([tested.likelihood.loss(a * blend_eta + (1 - a) * small_eta) for a in shares])
    return float(softmax(-losses / noise) @ shares)


def _added_by(design: Design, coef: Array, unpenalized: np.ndarray) -> Array:
    """These coefficients' scaled predictor, less what the unpenalised columns would absorb."""
    eta, _ = design.predictor(coef / design.y_scale)
    if not unpenalized.any():
        return eta
    free = design.free_columns(np.flatnonzero(unpenalized))
    free = design.outcome.centre(free) if design.centred else free
    root_weights = np.sqrt(design.outcome.counts)
    absorbed = np.linalg.lstsq(root_weights[:, None] * free, root_weights * eta)[0]
    return eta - free @ absorbed


def _split_by_path(paths: list[_Path], by_fit: Array) -> list[Array]:
    ends = np.cumsum([path.n_fits for path in paths])
    return np.split(by_fit, ends[:-1])


def _add_up(models: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The sum of several models' coefficients, and that of their intercepts."""
    coefs, intercepts = zip(*models, strict=True)
    return np.sum(coefs, axis=0), np.sum(intercepts, axis=0)
