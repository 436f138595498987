"""From prior variances to coefficients: the elastic net fit, and the choice of its scale c.

The fit minimises −loglik(β; φ) + c·Σ_j h⁻¹(v_j)·(α|β_j| + (1 − α)β_j² / 2).
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from squeezy._math import tuning
from squeezy._math.families import Family
from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array, combine, in_use
from squeezy._math.prior import penalty_for_variance
from squeezy._model.design import Design, Intercept
from squeezy.solver import CVPath, Path, elastic_net_cv, elastic_net_path, solve_exactly

_DECADE = 25  # path values, in an extension
_MAX_EXTENSIONS = 12
_BISECTIONS = 20
_STOP_EARLY_FROM = 500  # samples; with fewer the whole curve is cheap, and seldom rises clearly

# The curve's minimum, the most penalty within a standard error of it, or the middle of its valley.
Rule = Literal["min", "1se", "middle"]


@dataclass
class Coefficients:
    coef: Array
    intercept: Intercept
    penalty_scale: float
    cv_results: dict[str, NDArray] | None = None


def _still_falling(deviance: Array, family: Family) -> bool:
    """Whether a cross-validation curve has its minimum beyond its end."""
    null, last = deviance[0], deviance[-1]
    # Once held-out classes or times are in order, less penalty only buys overconfidence, for ever.
    separated = (family.has_classes or family.survival) and last < tuning.SEPARATED_DEVIANCE * null
    if deviance.argmin() < len(deviance) - 1 or separated:
        return False
    # Near the ridge end a path starts flat too, but only because nothing is fitted yet.
    gain = deviance[-_DECADE - 1] - last
    return bool(
        gain > tuning.FLAT_GAIN * last + 1e-9 * null or last > (1.0 - tuning.FLAT_GAIN) * null
    )


@dataclass
class ElasticNet:
    """Penalties h⁻¹(v_j) and dispersion are on the design's scale; 0 is unpenalised, ∞ left out."""

    design: Design
    penalties: Array
    dispersion: float
    l1_ratio: float

    @classmethod
    def from_variances(
        cls, design: Design, variances: Array, dispersion: float, l1_ratio: float
    ) -> Self:
        """From a prior variance per feature, in the units of y; ∞ leaves it unpenalised."""
        units = design.y_scale**2
        penalties = penalty_for_variance(variances / units, l1_ratio)
        # Only without an intercept can an unpenalised constant have a coefficient.
        penalties[design.constant & (design.centred | (penalties > 0))] = np.inf
        return cls(design, penalties, dispersion / units, l1_ratio)

    @cached_property
    def penalized(self) -> NDArray[np.bool_]:
        return (self.penalties > 0) & (self.penalties < np.inf)

    def fit(self, scale: float = 1.0, start: tuple[Array, Intercept] | None = None) -> Coefficients:
        """The exact fit at c = `scale`. A start is in the units of the paths."""
        design, alpha = self.design, self.l1_ratio
        X, weights = design.scaled, scale * self.dispersion * self.penalties
        finite = np.where(self.penalized, weights, 0.0)
        coef, intercept = (None, None) if start is None else design.to_scaled(*start)
        found = solve_exactly(
            X,
            design.scaled_outcome.likelihood,
            np.where(self.penalized, alpha * finite, weights),
            (1.0 - alpha) * finite,
            fit_intercept=design.fit_intercept,
            coef=coef,
            intercept=intercept,
        )
        return Coefficients(*design.to_original(*found), scale)

    def _run(self, solver: Any, **options: Any) -> Any:
        design = self.design
        design.release()  # the solver makes a working copy of its own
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

    def _scales(self, path: Path) -> Array:
        """The c of each path value: the solver divides the loss by n and rescales the penalties."""
        some = np.argmax(self.penalized)
        rescaling = path.penalty_factors[some] / self.penalties[some]
        return path.lambdas * (self.design.outcome.counts.sum() * rescaling / self.dispersion)

    def _sizes(self, path: Path) -> NDArray[np.intp]:
        """How many penalised features each fit selects."""
        return path.n_selected - np.count_nonzero(in_use(path.coef_at(-1))[self.penalties == 0])

    def _fit_at(self, path: Path, index: int, size: int) -> Coefficients:
        # A path starts where the first feature is about to enter: stay clear of that edge.
        scale = float(self._scales(path)[index]) * (1.0 if size else 1.0 + 1e-6)
        return self.fit(scale, (path.coef_at(index), path.intercept[index]))

    def _interpolates(self, run: CVPath) -> bool:
        """Whether the last fit leaves so little residual that less penalty cannot change it."""
        if not self.design.family.linear:
            return False
        eta = combine(self.design.X, run.path.coef_at(-1)) + run.path.intercept[-1]
        outcome = self.design.scaled_outcome
        return bool(
            outcome.average((outcome.y - eta) ** 2) < tuning.INTERPOLATED_ERROR * run.cv_mean[-1]
        )

    def tune(
        self, splits: list[Split], n_jobs: int | None, lambdas: Array | None = None
    ) -> list[CVPath]:
        """The cross-validated path, in as many pieces as it takes to pass the least deviance."""
        large = len(self.design.X) >= _STOP_EARLY_FROM
        run = partial(self._run, elastic_net_cv, cv=splits, n_jobs=n_jobs)
        runs = [run(lambdas=lambdas, stop_early=large)]
        # A path starts at a penalty in proportion to 1 / α, so near the ridge end it has far to go.
        decades = max(round(-np.log10(max(self.l1_ratio, 1e-3))), 1)
        for _ in range(_MAX_EXTENSIONS if lambdas is None else 0):
            curve = np.concatenate([piece.cv_mean for piece in runs])
            if not _still_falling(curve, self.design.family) or self._interpolates(runs[-1]):
                break
            further = runs[-1].lambdas[-1] * 0.1 ** (np.arange(1, decades * _DECADE + 1) / _DECADE)
            runs.append(run(lambdas=further))
            decades = 1
        return runs

    def curve(self, runs: list[CVPath]) -> dict[str, NDArray]:
        units = self.design.y_scale**2
        return {
            "penalty_scale": np.concatenate([self._scales(run.path) for run in runs]),
            "mean_deviance": np.concatenate([run.cv_mean for run in runs]) * units,
            "se_deviance": np.concatenate([run.cv_se for run in runs]) * units,
            "n_selected": np.concatenate([self._sizes(run.path) for run in runs]),
        }

    def _choose(self, curve: dict[str, NDArray], rule: Rule) -> int:
        deviance, outcome = curve["mean_deviance"], self.design.outcome
        best = int(np.argmax(deviance <= deviance.min() + 1e-14 * abs(deviance.min())))
        if rule == "1se":
            return int(np.argmax(deviance <= deviance[best] + curve["se_deviance"][best]))
        if rule == "min" or deviance[best] <= 0:
            return best
        # Cox's curve is per event; the others' own height is the unit of their noise.
        survival = self.design.family.survival
        count = outcome.counts @ outcome.y[:, 1] if survival else outcome.counts.sum()
        weights = softmax(
            -count * deviance / (tuning.SCALE_TEMPERATURE * (1.0 if survival else deviance[best]))
        )
        log_scales = np.log(curve["penalty_scale"])
        return int(np.abs(log_scales - weights @ log_scales).argmin())

    def cross_validate(
        self, cv: Any, random_state: Any, n_jobs: int | None = None, rule: Rule = "min"
    ) -> Coefficients:
        """The fit at the c that the rule takes from the cross-validated deviance."""
        if not self.penalized.any():
            return self.fit()
        runs = self.tune(inner_folds(cv, self.design.outcome, random_state), n_jobs)
        curve = self.curve(runs)
        chosen = self._choose(curve, rule)
        path, index = [(run.path, k) for run in runs for k in range(run.lambdas.size)][chosen]
        fit = self._fit_at(path, index, curve["n_selected"][chosen])
        fit.cv_results = curve
        return fit

    def size(self, fit: Coefficients) -> int:
        return int(np.count_nonzero(in_use(fit.coef)[self.penalized]))

    def largest_within(self, max_features: int) -> Coefficients:
        """The largest fit on the path that selects at most `max_features` penalised features."""
        if not self.penalized.any():
            return self.fit()
        path = self._run(elastic_net_path)
        scales, sizes = self._scales(path), self._sizes(path)
        if scales[-1] > 1.0 and sizes[-1] < max_features:  # go on to the evidence's own scale
            end = path.lambdas[-1] / scales[-1]
            path = self._run(elastic_net_path, lambdas=np.geomspace(path.lambdas[0], end, 200))
            scales, sizes = self._scales(path), self._sizes(path)

        # Largest first; among equals, the nearest to c = 1. The exact fit has the last word.
        for index in np.lexsort((np.abs(np.log(scales)), -sizes)):
            if sizes[index] <= max_features:
                fit = self._fit_at(path, index, sizes[index])
                if self.size(fit) <= max_features:
                    break
        else:
            raise ValueError(
                f"No fit at l1_ratio={self.l1_ratio} has as few as max_features={max_features} "
                "features. Raise l1_ratio."
            )
        # Several features may enter between two path values.
        too_many = np.flatnonzero((sizes > max_features) & (scales < scales[index]))
        if len(too_many):
            low, start = scales[too_many[0]], (path.coef_at(index), path.intercept[index])
            for _ in range(_BISECTIONS):
                if self.size(fit) == max_features:
                    break
                middle = self.fit(float(np.sqrt(low * fit.penalty_scale)), start)
                if self.size(middle) > max_features:
                    low = middle.penalty_scale
                else:
                    fit = middle
        return fit
