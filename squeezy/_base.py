"""What the four estimators share: validate, estimate the ridge model, fit, store."""

import copy
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from squeezy._math.evidence import estimate_ridge
from squeezy._math.linalg import Array
from squeezy._math.prior import penalty_for_variance
from squeezy._model.codata import effects_table, resolve_codata
from squeezy._model.design import Design
from squeezy._model.elastic_net import ElasticNet
from squeezy._model.features import Features
from squeezy._model.groups import membership_matrix, resolve_groups
from squeezy._model.parameters import (
    check_matrix,
    check_parameters,
    estimable_unpenalized,
    has_integer_labels,
    warn_if_rows_differ,
)
from squeezy.solver._engine import workers

_THREADS_PAY_FROM = 10**9  # n·p·min(n, p)


def _blas_threads(shape: tuple[int, ...]) -> AbstractContextManager:
    return workers(None) if shape[0] * shape[1] * min(shape) < _THREADS_PAY_FROM else nullcontext()


class BaseSqueezy(BaseEstimator):
    _family: ClassVar[str]

    def __init__(
        self,
        *,
        groups: Any = None,
        codata: Any = None,
        l1_ratio: float = 0.5,
        unpenalized: Any = None,
        recalibrate: bool | str = "auto",
        shrink: str | float | None = "auto",
        restricted: bool = True,
        standardize: bool = True,
        fit_intercept: bool = True,
        cv: Any = 10,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.groups = groups
        self.codata = codata
        self.l1_ratio = l1_ratio
        self.unpenalized = unpenalized
        self.recalibrate = recalibrate
        self.shrink = shrink
        self.restricted = restricted
        self.standardize = standardize
        self.fit_intercept = fit_intercept
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.required = True
        return tags

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the penalties, then the coefficients."""
        return self._fit(X, y)

    def refit(
        self, X: Any, y: Any, *, l1_ratio: float | None = None, max_features: int | None = None
    ) -> Self:
        """Return a new fitted model that reuses this one's ridge estimate.

        Parameters
        ----------
        X, y
            The data that this model was fitted on.
        l1_ratio : float, optional
            Another mix of the lasso and ridge penalties.
        max_features : int, optional
            Take the largest model on the path with at most this many penalised features, in place
            of cross-validating the scale of the penalties.
        """
        return self._refit(X, y, l1_ratio, max_features)

    def summary(self) -> pd.DataFrame:
        """A row per group: its size, variance, penalties and number of selected features."""
        check_is_fitted(self)
        columns = {
            "size": self.group_sizes_,
            "variance": self.group_variances_,
            "ridge_penalty": self.ridge_penalties_,
            "penalty": self.group_penalties_,
            "selected": self.group_n_selected_,
        }
        return pd.DataFrame(columns, index=pd.Index(list(self.group_names_), name="group"))

    def _check_outcome(self, y: Any, exposure: Any, *, reset: bool) -> tuple[Array, Array | None]:
        """y as the family takes it, and the offset."""
        raise NotImplementedError

    def _finish(self, design: Design) -> None:
        """Store what only this family has."""

    def _linear_predictor(self, X: Any) -> Array:
        check_is_fitted(self)
        X = check_matrix(self, X, reset=False, fitting=False)
        selected = np.flatnonzero(self.coef_)
        return X[:, selected] @ self.coef_[selected] + self.intercept_

    @contextmanager
    def _step(self, description: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        if self.verbose:
            print(f"{description} in {time.perf_counter() - started:.2f} s", file=sys.stderr)

    def _read(self, X: Any, y: Any, exposure: Any, *, reset: bool) -> Design:
        check_parameters(self)
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        warn_if_rows_differ(X, y)
        X = check_matrix(self, X, reset=reset, fitting=True)
        y, offset = self._check_outcome(y, exposure, reset=reset)
        if len(y) != len(X):
            cure = " Transpose X: samples go in rows." if len(y) == X.shape[1] else ""
            raise ValueError(f"X has {len(X)} samples, but y has {len(y)}.{cure}")
        intercept = getattr(self, "fit_intercept", False)
        return Design(X, y, self._family, offset, intercept, self.standardize)

    def _fit(self, X: Any, y: Any, exposure: Any = None) -> Self:
        # Work on a copy, so that a fit that fails leaves this model as it was.
        model = type(self)(**(parameters := self.get_params(deep=False)))
        design = model._read(X, y, exposure, reset=True)
        names = getattr(model, "feature_names_in_", None)
        features = Features(model.n_features_in_, names, self.unpenalized, has_integer_labels(X))
        with _blas_threads(design.X.shape):
            with self._step("Learnt the penalties"):
                model._estimate_variances(design, features)
            model._fit_coefficients(design, None)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update({k: v for k, v in vars(model).items() if k not in parameters})
        return self

    def _refit(
        self, X: Any, y: Any, l1_ratio: float | None, max_features: Any, exposure: Any = None
    ) -> Self:
        check_is_fitted(self)
        model = copy.copy(self)
        if l1_ratio is not None:
            model.l1_ratio = l1_ratio
        design = model._read(X, y, exposure, reset=False)
        if max_features is not None:
            whole = isinstance(max_features, Integral) and not isinstance(max_features, bool)
            if not whole or max_features < 0:
                raise ValueError(
                    f"max_features must be a whole number from 0; got {max_features!r}."
                )
            if model.l1_ratio == 0:
                raise ValueError("max_features needs l1_ratio above 0: ridge keeps every feature.")
        if self.standardize != self._standardized:
            raise ValueError("standardize has changed, and with it the ridge estimate: call fit.")
        names = getattr(self, "feature_names_in_", None)
        features = Features(self.n_features_in_, names, np.isinf(self.feature_variances_))
        estimable_unpenalized(design, features)
        with _blas_threads(design.X.shape):
            model._fit_coefficients(design, max_features)
        return model

    def _estimate_variances(self, design: Design, features: Features) -> None:
        if not features.penalized.any():
            raise ValueError(
                "There is no penalty to learn: every feature of X is listed in unpenalized."
            )
        names, self._members = resolve_groups(self.groups, features)
        sources = resolve_codata(self.codata, features)
        unpenalized = estimable_unpenalized(design, features)
        usable = features.penalized & ~design.redundant(unpenalized)
        if not usable.any():
            raise ValueError(
                "There is no penalty to learn: every penalised feature of X is constant, or a "
                "combination of the columns in unpenalized."
            )
        # A group without a usable feature has no variance to learn.
        varies = np.array([usable[members].any() for members in self._members])
        membership = membership_matrix([self._members[g] for g in np.flatnonzero(varies)], usable)
        free = design.free_columns(unpenalized)
        ridge, single = estimate_ridge(
            design.scaled,
            design.outcome,
            free,
            membership,
            [source.terms for source in sources],
            restricted=self.restricted,
            shrink=self.shrink,
        )

        # Variances and evidence go back to the units of y.
        units = design.y_scale**2
        shift = (len(free) - self.restricted * free.shape[1]) * np.log(design.y_scale)
        self.group_names_ = np.fromiter(names, dtype=object)
        self.group_sizes_ = np.array([len(members) for members in self._members])
        self.group_variances_, self._variance_errors = np.zeros((2, len(names)))
        self.group_variances_[varies] = ridge.variances * units
        self._variance_errors[varies] = ridge.variance_errors * units
        self.dispersion_ = float(ridge.dispersion * units)
        with np.errstate(divide="ignore"):
            self.ridge_penalties_ = self.dispersion_ / self.group_variances_
        self.log_evidence_ = float(ridge.log_evidence - shift)
        self.aic_ = 2.0 * (ridge.n_parameters - self.log_evidence_)
        self._single_model = {"log_evidence": float(single[0] - shift), "n_parameters": single[1]}
        self._standardized = bool(self.standardize)

        self.feature_variances_ = membership @ self.group_variances_[varies]
        self.codata_effects_ = self.shrinkage_ = None
        if sources:
            self.feature_variances_ *= np.exp(np.hstack([s.terms for s in sources]) @ ridge.effects)
            self.codata_effects_ = effects_table(sources, ridge.effects, ridge.effect_covariance)
        self.feature_variances_[~features.penalized] = np.inf
        if ridge.prior_scales is not None:
            labels = ["groups", *(f"codata:{source.name}" for source in sources)]
            scales = list(zip(labels, ridge.prior_scales, strict=True))
            self.shrinkage_ = dict(scales if varies.sum() > 1 else scales[1:])

    def _fit_coefficients(self, design: Design, max_features: int | None) -> None:
        units, l1_ratio = design.y_scale**2, float(self.l1_ratio)
        variances = np.concatenate([self.group_variances_, self.feature_variances_]) / units
        self.group_penalties_, penalties = np.split(
            penalty_for_variance(variances, l1_ratio), [len(self.group_variances_)]
        )
        # Only without an intercept can an unpenalised constant have a coefficient.
        penalties[design.constant & (design.centred | (penalties > 0))] = np.inf
        self.feature_penalties_ = penalties

        problem = ElasticNet(design, penalties, self.dispersion_ / units, l1_ratio)
        recalibrate = not design.linear if self.recalibrate == "auto" else self.recalibrate
        with self._step("Fitted the elastic net"):
            if max_features is not None:
                fit = problem.largest_within(max_features)
            elif recalibrate:
                fit = problem.cross_validate(self.cv, self.random_state, self.n_jobs)
            else:
                fit = problem.fit()
        self.coef_, self.intercept_ = fit.coef, fit.intercept
        self.penalty_scale_, self.cv_results_ = fit.penalty_scale, fit.cv_results
        self.group_n_selected_ = np.array([np.count_nonzero(fit.coef[m]) for m in self._members])
        self._finish(design)
