"""What the four estimators share: validate, delegate, store."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from squeezy._math.families import Family
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model import outcomes
from squeezy._model.design import Design
from squeezy._model.features import Features
from squeezy._model.fit import fit, fit_with_prior
from squeezy._model.parameters import (
    Settings,
    check_matrix,
    estimable_unpenalized,
    has_integer_labels,
    warn_if_rows_differ,
)
from squeezy._model.result import Prior, Result
from squeezy._model.ridge_step import Annotation


class BaseSqueezy(BaseEstimator):
    _family: ClassVar[Family]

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
        result = self._result
        columns = {
            "size": result.group_sizes,
            "variance": result.group_variances,
            "ridge_penalty": result.ridge_penalties,
            "penalty": result.group_penalties,
            "selected": result.group_n_selected,
        }
        return pd.DataFrame(columns, index=pd.Index(list(result.group_names), name="group"))

    @property
    def _result(self) -> Result:
        """The fitted attributes, typed."""
        check_is_fitted(self)
        return Result.from_attributes(vars(self))

    def _read_y(self, y: Any, *, reset: bool) -> Array:
        """y as the family takes it."""
        return outcomes.numbers(y)

    def _linear_predictor(self, X: Any) -> Array:
        check_is_fitted(self)
        X = check_matrix(self, X, reset=False, fitting=False)
        selected = np.flatnonzero(self.coef_)
        return X[:, selected] @ self.coef_[selected] + self.intercept_

    def _read(self, X: Any, y: Any, exposure: Any, *, reset: bool) -> Design:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        warn_if_rows_differ(X, y)
        X = check_matrix(self, X, reset=reset, fitting=True)
        self._family.check_predictable(y := self._read_y(y, reset=reset))
        if len(y) != len(X):
            cure = " Transpose X: samples go in rows." if len(y) == X.shape[1] else ""
            raise ValueError(f"X has {len(X)} samples, but y has {len(y)}.{cure}")
        outcome = Outcome(self._family, y, outcomes.log_exposure(exposure, len(y)))
        return Design(X, outcome, getattr(self, "fit_intercept", False), self.standardize)

    def _fit(self, X: Any, y: Any, exposure: Any = None) -> Self:
        # Work on a copy, so that a fit that fails leaves this model as it was.
        model = type(self)(**(parameters := self.get_params(deep=False)))
        settings = Settings.checked(parameters)
        design = model._read(X, y, exposure, reset=True)
        names = getattr(model, "feature_names_in_", None)
        features = Features(model.n_features_in_, names, self.unpenalized, has_integer_labels(X))
        result = fit(design, Annotation.resolve(features, self.groups, self.codata), settings)
        vars(self).pop("feature_names_in_", None)
        vars(self).update({k: v for k, v in vars(model).items() if k not in parameters})
        vars(self).update(result.attributes())
        return self

    def _refit(
        self, X: Any, y: Any, l1_ratio: float | None, max_features: Any, exposure: Any = None
    ) -> Self:
        if self._result.has_exposure and exposure is None:
            raise ValueError("This model was fitted with an exposure: pass it to refit too.")
        model, prior = copy.copy(self), Prior.from_attributes(vars(self))
        if l1_ratio is not None:
            model.l1_ratio = l1_ratio
        settings = Settings.checked(model.get_params(deep=False) | {"max_features": max_features})
        design = model._read(X, y, exposure, reset=False)
        if self.standardize != prior.standardized:
            raise ValueError("standardize has changed, and with it the ridge estimate: call fit.")
        names = getattr(self, "feature_names_in_", None)
        free = np.isinf(prior.feature_variances)
        estimable_unpenalized(design, Features(self.n_features_in_, names, free))
        vars(model).update(fit_with_prior(design, prior, settings).attributes())
        return model
