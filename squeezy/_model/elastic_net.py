"""From prior variances to coefficients: the elastic net fit, and the choice of its scale c.

The fit minimises

    −loglik(β; φ) + c·Σ_j λ_j·(α|β_j| + (1 − α)β_j² / 2),

where φ is the dispersion, α is `l1_ratio`, and λ_j is the penalty whose elastic net prior has the
variance v_j that the ridge step found (van Nee, van de Brug and van de Wiel, 2021). So c = 1 is
what the evidence says. Another c is chosen by cross-validation, or in path_panel.py by the size.

The solver's paths, from much penalty to little, serve to choose c. The coefficients then come from
an exact fit at that c, which starts from the path's. See "The fit" in docs/method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from squeezy._math import tuning
from squeezy._math.families import Family
from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array, combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.design import Design, Intercept
from squeezy.solver import (
    DEFAULT_TOL,
    N_LAMBDAS,
    CVPath,
    Path,
    elastic_net_cv,
    elastic_net_path,
    n_selected_among,
    solve_exactly,
)

_MAX_EXTENSIONS = 12
_LARGE_FROM = 500  # samples, from which a path may have a looser tolerance
_STOP_EARLY_FROM = 500  # samples; with fewer the whole curve is cheap, and seldom rises clearly

# Which c to take from a cross-validation curve: that of its minimum, the largest within a standard
# error of the minimum, or a mean that is weighted toward low deviance.
Rule = Literal["min", "1se", "middle"]
# An entry per fit under each of the keys of `cv_results_`.
Curve = dict[str, NDArray]

_Solved = TypeVar("_Solved", Path, CVPath)


class Resolution(NamedTuple):
    """How finely a path is cross-validated."""

    n_fits: int
    fits_per_decade: int  # of penalties, in an extension of the path
    tol_if_large: float  # the solver's, with many samples


# To choose one fit, and to take a mean of many.
FINE = Resolution(n_fits=N_LAMBDAS, fits_per_decade=25, tol_if_large=DEFAULT_TOL)
COARSE = Resolution(n_fits=34, fits_per_decade=8, tol_if_large=1e-6)


@dataclass
class Coefficients:
    """A fit in the units of X and y, its c, and the curve that c was chosen from, if any."""

    coef: Array
    intercept: Intercept
    penalty_scale: float
    cv_results: Curve | None = None


@dataclass
class ElasticNet:
    """The problem above, for any c.

    `penalties` holds λ_j, with 0 for an unpenalised column and ∞ for one that is left out. They and
    the dispersion are on the design's scale.
    """

    design: Design
    penalties: Array
    dispersion: float
    l1_ratio: float
    covariates: NDArray[np.bool_]

    @classmethod
    def from_variances(
        cls,
        design: Design,
        variances: Array,
        dispersion: float,
        l1_ratio: float,
        covariates: NDArray[np.bool_] | None = None,
    ) -> Self:
        """From a prior variance per feature, in the units of y; ∞ leaves it unpenalised.

        The `covariates` are in the design's offset already. Their coefficients here are corrections
        to that, for what the features explain better.
        """
        if covariates is None:
            covariates = np.zeros(len(variances), dtype=bool)
        if covariates.any():
            variances = _with_corrections(design, variances, covariates)
        y_variance = design.y_scale**2
        penalties = penalty_for_variance(variances / y_variance, l1_ratio)
        # Only without an intercept can an unpenalised constant have a coefficient.
        left_out = design.constant & (design.centred | (penalties > 0))
        penalties[left_out] = np.inf
        return cls(design, penalties, dispersion / y_variance, l1_ratio, covariates)

    @cached_property
    def penalized(self) -> NDArray[np.bool_]:
        """The columns that are neither unpenalised nor left out."""
        return (self.penalties > 0) & (self.penalties < np.inf)

    @cached_property
    def features(self) -> NDArray[np.bool_]:
        """Those of them that count toward a model's size."""
        return self.penalized & ~self.covariates

    def size(self, fit: Coefficients) -> int:
        """How many penalised features the fit selects."""
        return int(np.count_nonzero(in_use(fit.coef)[self.features]))

    def fit(self, scale: float = 1.0, start: tuple[Array, Intercept] | None = None) -> Coefficients:
        """The exact fit at c = `scale`. A start is in the units of the paths."""
        design = self.design
        X = design.scaled
        # The solver's loss has no dispersion, so the whole objective is multiplied by it.
        penalties = scale * self.dispersion * self.penalties
        # An ∞ is passed in the l1 penalty alone, as α or 1 − α may be 0 and 0·∞ is undefined.
        finite = np.where(self.penalized, penalties, 0.0)
        l1 = np.where(self.penalized, self.l1_ratio * finite, penalties)
        l2 = (1.0 - self.l1_ratio) * finite

        start_coef = None
        start_intercept = None
        if start is not None:
            start_coef, start_intercept = design.to_scaled(*start)
        found = solve_exactly(
            X,
            design.scaled_outcome.likelihood,
            l1,
            l2,
            fit_intercept=design.fit_intercept,
            coef=start_coef,
            intercept=start_intercept,
        )
        coef, intercept = design.to_original(*found)
        return Coefficients(coef, intercept, scale)

    # Choosing c by cross-validation

    def cross_validate(
        self, cv: Any, random_state: Any, n_jobs: int | None = None, rule: Rule = "min"
    ) -> Coefficients:
        """The fit at the c that the rule takes from the cross-validated deviance."""
        if not self.penalized.any():
            return self.fit()
        splits = inner_folds(cv, self.design.outcome, random_state)
        pieces = self.tune(splits, n_jobs)
        curve = self.curve(pieces)
        chosen = self._choose(curve, rule)
        path, index = _locate(pieces, chosen)
        fit = self.fit_at(path, index, curve["n_selected"][chosen])
        fit.cv_results = curve
        return fit

    def tune(
        self,
        splits: list[Split],
        n_jobs: int | None,
        lambdas: Array | None = None,
        resolution: Resolution = FINE,
    ) -> list[CVPath]:
        """The cross-validated path, in as many pieces as it takes to pass the least deviance.

        A path at given `lambdas`, which are the solver's, is not extended.
        """
        n = len(self.design.X)
        tol = resolution.tol_if_large if n >= _LARGE_FROM else DEFAULT_TOL
        options = {"cv": splits, "n_jobs": n_jobs, "tol": tol, "n_lambdas": resolution.n_fits}
        solve = partial(self.solve_path, elastic_net_cv, **options)
        pieces = [solve(lambdas=lambdas, stop_early=n >= _STOP_EARLY_FROM)]
        if lambdas is not None:
            return pieces

        # A path starts at a penalty in proportion to 1 / α, so near the ridge end it has far to go:
        # its first extension has up to three decades.
        decades_from_lasso = -np.log10(max(self.l1_ratio, 1e-3))
        decades = max(round(decades_from_lasso), 1)
        per_decade = resolution.fits_per_decade
        for _ in range(_MAX_EXTENSIONS):
            deviance = np.concatenate([piece.cv_mean for piece in pieces])
            is_falling = _still_falling(deviance, self.design.family, per_decade)
            if not is_falling or self._interpolates(pieces[-1]):
                break
            exponents = np.arange(1, decades * per_decade + 1) / per_decade
            smaller_lambdas = pieces[-1].lambdas[-1] * 0.1**exponents
            pieces.append(solve(lambdas=smaller_lambdas))
            decades = 1
        return pieces

    def curve(self, runs: list[CVPath]) -> Curve:
        """Join the pieces that `tune` gave, with the deviances in the units of y."""
        y_variance = self.design.y_scale**2
        return {
            "penalty_scale": np.concatenate([self.scales(run.path) for run in runs]),
            "mean_deviance": np.concatenate([run.cv_mean for run in runs]) * y_variance,
            "se_deviance": np.concatenate([run.cv_se for run in runs]) * y_variance,
            "n_selected": np.concatenate([self.sizes(run.path) for run in runs]),
        }

    def _interpolates(self, piece: CVPath) -> bool:
        """Whether the last fit leaves so little residual that less penalty cannot change it."""
        if not self.design.family.linear:
            return False
        outcome = self.design.scaled_outcome
        eta = combine(self.design.X, piece.path.coef_at(-1)) + piece.path.intercept[-1]
        training_error = outcome.average((outcome.y - eta) ** 2)
        return bool(training_error < tuning.INTERPOLATED_ERROR * piece.cv_mean[-1])

    def _choose(self, curve: Curve, rule: Rule) -> int:
        """The position on the curve that the rule takes. The first has the most penalty."""
        deviance = curve["mean_deviance"]
        least = deviance.min()
        best = _first_at_most(deviance, least + 1e-14 * abs(least))  # equal but for rounding
        if rule == "1se":
            return _first_at_most(deviance, deviance[best] + curve["se_deviance"][best])
        if rule == "min" or deviance[best] <= 0:
            return best
        return self._nearest_to_weighted_mean(curve, best)

    def _nearest_to_weighted_mean(self, curve: Curve, best: int) -> int:
        """The position nearest to the mean of log c, with the weights exp(−D / T).

        D is the total held-out deviance in units of its noise, and T is `tuning.SCALE_TEMPERATURE`.
        """
        deviance = curve["mean_deviance"]
        outcome = self.design.outcome
        if self.design.family.survival:  # Its curve is per event.
            count = outcome.counts @ outcome.y[:, 1]
            noise = 1.0
        else:
            count = outcome.counts.sum()
            noise = deviance[best]
        weights = softmax(-count * deviance / (tuning.SCALE_TEMPERATURE * noise))
        log_scales = np.log(curve["penalty_scale"])
        mean_log_scale = weights @ log_scales
        return int(np.abs(log_scales - mean_log_scale).argmin())

    # To and from the solver's paths

    @cached_property
    def default_path(self) -> Path:
        """At the solver's own penalties, which start where the first feature enters."""
        return self.solve_path(elastic_net_path)

    def solve_path(self, solver: Callable[..., _Solved], **options: Any) -> _Solved:
        """Call `elastic_net_path` or `elastic_net_cv` on this problem."""
        design = self.design
        design.release()  # The solver makes a working copy of its own.
        return solver(
            design.X,
            design.scaled_outcome.y,
            family=design.family.name,
            l1_ratio=self.l1_ratio,
            penalty_factors=self.penalties,
            offset=design.outcome.offset,
            sample_weight=design.outcome.weights,
            strata=design.outcome.strata,
            ties=design.outcome.ties,
            scale_y=False,
            standardize="once" if design.standardize else False,
            fit_intercept=design.fit_intercept,
            **options,
        )

    def scales(self, path: Path) -> Array:
        """The c of each fit.

        The solver divides the loss by n, and rescales the penalties to factors f_j. So its lambda
        satisfies n·lambda·f_j = c·φ·λ_j, for any penalised j.
        """
        j = np.argmax(self.penalized)
        rescaling = path.penalty_factors[j] / self.penalties[j]
        n = self.design.outcome.counts.sum()
        return path.lambdas * (n * rescaling / self.dispersion)

    def sizes(self, path: Path) -> NDArray[np.intp]:
        """How many penalised features each fit selects."""
        return n_selected_among(path, self.features)

    def fit_at(self, path: Path, index: int, size: int) -> Coefficients:
        """The exact fit at a position where the path selects `size` penalised features."""
        scale = float(self.scales(path)[index])
        if size == 0:
            # A path starts where the first feature is about to enter: stay clear of that edge.
            scale *= 1.0 + 1e-6
        start = (path.coef_at(index), path.intercept[index])
        return self.fit(scale, start)


def error_at_minimum(design: Design, curve: Curve) -> float:
    """The standard error of a curve's least deviance per sample, for the scaled outcome."""
    error = curve["se_deviance"][curve["mean_deviance"].argmin()] / design.y_scale**2
    if design.family.survival:  # Its curve is per event.
        events_per_sample = design.outcome.average(design.outcome.y[:, 1])
        error *= events_per_sample
    return float(error)


def _with_corrections(design: Design, variances: Array, covariates: NDArray[np.bool_]) -> Array:
    """The variances, with one for each covariate: see `tuning.CORRECTION_POWER`."""
    is_feature = np.isfinite(variances) & (variances > 0)
    is_corrected = covariates & ~design.constant
    if not (is_feature.any() and is_corrected.any()):
        return variances
    column_variances = np.ones(len(variances))
    if not design.standardize:
        _, sds = design.means_and_sds(np.arange(len(variances)))
        column_variances = sds**2
    per_feature = np.mean(variances[is_feature] * column_variances[is_feature])
    factor = (is_feature.sum() / is_corrected.sum()) ** tuning.CORRECTION_POWER
    corrected = variances.copy()
    corrected[is_corrected] = factor * per_feature / column_variances[is_corrected]
    return corrected


def _still_falling(deviance: Array, family: Family, fits_per_decade: int) -> bool:
    """Whether a cross-validation curve has its minimum beyond its end."""
    if deviance.argmin() < len(deviance) - 1:
        return False
    null = deviance[0]
    last = deviance[-1]
    # Once held-out classes or times are in order, less penalty only buys overconfidence, for ever.
    can_separate = family.has_classes or family.survival
    if can_separate and last < tuning.SEPARATED_DEVIANCE * null:
        return False
    recent_gain = deviance[-fits_per_decade - 1] - last
    is_gaining = recent_gain > tuning.FLAT_GAIN * last + 1e-9 * null
    # Near the ridge end a path starts flat too, but only because nothing is fitted yet.
    is_still_null = last > (1.0 - tuning.FLAT_GAIN) * null
    return bool(is_gaining or is_still_null)


def _first_at_most(values: Array, limit: float) -> int:
    return int(np.argmax(values <= limit))


def _locate(pieces: list[CVPath], position: int) -> tuple[Path, int]:
    """The path that holds a position of the joined curve, and the position within that path."""
    for piece in pieces[:-1]:
        if position < piece.lambdas.size:
            return piece.path, position
        position -= piece.lambdas.size
    return pieces[-1].path, position
