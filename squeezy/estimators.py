"""The scikit-learn estimators."""

import warnings
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.special import log_expit, log_softmax
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import d2_tweedie_score

from squeezy._base import BaseSqueezy
from squeezy._math.cox import survival_curves
from squeezy._math.families import FAMILIES, Family
from squeezy._math.linalg import Array
from squeezy._math.metrics import concordance
from squeezy._model import outcomes
from squeezy._model.curves import SurvivalCurves
from squeezy._model.parameters import warn_if_rows_differ

__all__ = ["SqueezyClassifier", "SqueezyCox", "SqueezyPoisson", "SqueezyRegressor"]

_SHARED_DOC = """

    The prior variances v_j come from the marginal likelihood of a ridge model. The fit minimises

        -loglik(b) + c Σ_j λ_j (α |b_j| + (1 - α) b_j² / 2),

    where α is ``l1_ratio``, λ_j is the penalty whose elastic net prior has variance v_j, and c is 1
    or cross-validated. In glmnet's terms λ_j is the penalty factor, and its lambda is
    c · dispersion · mean(λ_j) / n.

    Parameters
    ----------
    groups : labels, Series or mapping, optional
        A label per feature, a Series indexed by feature name, or a mapping from group name to
        members (names or positions), which may overlap. Features in no group form their own.
    codata : DataFrame or array, optional
        A row per feature and a column per numeric or categorical source. Values may be missing.
    l1_ratio : float or "auto", default 0.5
        From 0 (ridge) to 1 (lasso). "auto" takes a weighted mean of cross-validated fits from ridge
        to sparse, and shortens it to the features that it needs. It usually predicts best.
    max_features : int, optional
        The most penalised features that the model may use.
    unpenalized : names or positions, optional
        Columns that get no penalty, such as clinical covariates.
    recalibrate : "auto", "1se" or bool, default "auto"
        Cross-validate c. "auto" does so for all but linear regression. "1se" takes the simplest
        model within one standard error of the best.
    shrink : "auto", float or None, default "auto"
        The scale of a prior that draws the log penalties together. "auto" learns it from the
        data; None uses no prior.
    restricted : bool, default True
        Integrate the unpenalised coefficients out of the marginal likelihood too.
    standardize : bool, default True
        Scale the columns of X, and y in linear regression. Coefficients are in the original units.
    fit_intercept : bool, default True
        Not a parameter of SqueezyCox, which has no intercept.
    cv : int, splitter or list of (train, test), default 10
        The folds of the recalibration.
    random_state : int, generator or None, default 0
        Shuffles those folds.
    n_jobs : int, optional
        Threads for the recalibration. The result does not depend on it.
    verbose : bool, default False
        Report each step's time on stderr.

    Attributes
    ----------
    coef_, intercept_
        The fitted model.
    group_names_, group_sizes_, group_variances_, ridge_penalties_, group_penalties_
        One entry per group; see ``summary``. A variance of 0 is a penalty of infinity.
    feature_variances_, feature_penalties_
        v_j and λ_j.
    penalty_scale_, cv_results_
        c, and the cross-validation curve if there is one.
    dispersion_, log_evidence_, aic_
        Of the ridge model.
    shrinkage_, codata_effects_
        The prior scale of each source, and its effect on the log variance.
    codata_weight_
        With co-data and shrink="auto": how far the fit follows it, from 0 to 1.
    blend_weights_
        With l1_ratio="auto": the share of each α.
    """


_Estimator = TypeVar("_Estimator", bound=type)


def _with_shared_doc(estimator: _Estimator) -> _Estimator:
    estimator.__doc__ = (estimator.__doc__ or "") + _SHARED_DOC
    return estimator


@_with_shared_doc
class SqueezyRegressor(RegressorMixin, BaseSqueezy):
    """Linear regression with elastic net penalties learnt from co-data."""

    _family = FAMILIES["gaussian"]

    def predict(self, X: Any) -> Array:
        """The expected outcome of each sample."""
        return self._linear_predictor(X)


@_with_shared_doc
class SqueezyClassifier(ClassifierMixin, BaseSqueezy):
    """Logistic or multinomial regression, with elastic net penalties learnt from co-data.

    With three or more classes, ``coef_`` has a row and ``intercept_`` an entry for each, and the
    classes share the prior variances."""

    classes_: np.ndarray

    @property
    def _family(self) -> Family:  # type: ignore[override]
        return FAMILIES["multinomial" if len(getattr(self, "classes_", ())) > 2 else "binomial"]

    def _read_y(self, y: Any, *, reset: bool) -> Array:
        self.classes_, coded = outcomes.classes(y, None if reset else self.classes_)
        return coded

    def decision_function(self, X: Any) -> Array:
        """The log odds of ``classes_[1]``; with more classes, a linear predictor for each."""
        return self._linear_predictor(X)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of ``classes_``."""
        eta = self.decision_function(X)
        return self._family.mean(eta if eta.ndim > 1 else np.outer(eta, [-1.0, 1.0]))

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of ``predict_proba``."""
        eta = self.decision_function(X)
        return log_softmax(eta, axis=1) if eta.ndim > 1 else log_expit(np.outer(eta, [-1.0, 1.0]))

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each sample."""
        eta = self.decision_function(X)
        return self.classes_[eta.argmax(axis=1) if eta.ndim > 1 else (eta > 0).astype(int)]


@_with_shared_doc
class SqueezyPoisson(RegressorMixin, BaseSqueezy):
    """Poisson regression for counts, with elastic net penalties learnt from co-data.

    ``exposure_column`` names the column of X, by name or position, that holds each sample's
    exposure. It is no predictor. Unlike ``exposure=``, it reaches ``predict`` inside scikit-learn's
    scorers and ``cross_val_predict``."""

    _family = FAMILIES["poisson"]

    def __init__(
        self,
        *,
        groups: Any = None,
        codata: Any = None,
        l1_ratio: float | str = 0.5,
        max_features: int | None = None,
        unpenalized: Any = None,
        exposure_column: str | int | None = None,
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
        self._keep_parameters(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    # The exposure comes third, as it did before there were weights.
    def fit(  # type: ignore[override]
        self, X: Any, y: Any, exposure: Any = None, sample_weight: Any = None
    ) -> Self:
        """Learn the penalties, then the coefficients. A count's mean is exposure times rate."""
        return self._fit(X, y, exposure=exposure, sample_weight=sample_weight)

    def refit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        exposure: Any = None,
        sample_weight: Any = None,
        *,
        l1_ratio: float | str | None = None,
        max_features: int | None = None,
    ) -> Self:
        """As ``SqueezyRegressor.refit``, with the exposure that ``fit`` was given."""
        return self._refit(
            X, y, l1_ratio, max_features, exposure=exposure, sample_weight=sample_weight
        )

    def predict(self, X: Any, exposure: Any = None) -> Array:
        """The expected count at the given exposure, or else at the one in ``exposure_column``.

        With neither, or with ``exposure=1``, it is the rate per unit of exposure.
        """
        eta = self._linear_predictor(X)
        offset = self._offset(X, exposure, len(eta))
        if offset is None and self._result.has_exposure:
            warnings.warn(
                "This model was fitted with an exposure, so without one it predicts rates, which "
                "cannot be compared with counts. Pass exposure= (1 for rates). scikit-learn's "
                "scorers and cross_val_predict do not: for those, put the exposure in X and name "
                "it in exposure_column.",
                stacklevel=2,
            )
        return np.exp(eta if offset is None else eta + offset)

    def score(self, X: Any, y: Any, sample_weight: Any = None, exposure: Any = None) -> float:
        """D², the share of the Poisson deviance that the model explains beyond a common rate."""
        rate, outcome = self.predict(X, exposure=1.0), self._outcome(X, y, exposure, sample_weight)
        if self._result.has_exposure and outcome.offset is None:
            raise ValueError("This model was fitted with an exposure: pass it to score too.")
        exposure = np.exp(outcome.with_offset(np.zeros(len(rate))))
        weights = exposure * outcome.counts
        return float(d2_tweedie_score(outcome.y / exposure, rate, sample_weight=weights, power=1))


@_with_shared_doc
class SqueezyCox(BaseSqueezy):
    """Cox regression, with elastic net penalties learnt from co-data.

    y is a table with the columns (time, event), or a scikit-survival array. ``ties`` is
    "breslow", as in glmnet, or "efron", as in R's ``coxph``."""

    _family = FAMILIES["cox"]

    def __init__(
        self,
        *,
        groups: Any = None,
        codata: Any = None,
        l1_ratio: float | str = 0.5,
        max_features: int | None = None,
        unpenalized: Any = None,
        ties: str = "breslow",
        recalibrate: bool | str = "auto",
        shrink: str | float | None = "auto",
        restricted: bool = True,
        standardize: bool = True,
        cv: Any = 10,
        random_state: Any = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._keep_parameters(locals())

    def _read_y(self, y: Any, *, reset: bool) -> Array:
        if reset and outcomes.is_structured(y):
            self._structured_y = True
        return outcomes.survival(y)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None) -> Self:
        """Learn the penalties, then the coefficients. Each stratum has its own baseline hazard."""
        return self._fit(X, y, sample_weight=sample_weight, strata=strata)

    def refit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        strata: Any = None,
        *,
        l1_ratio: float | str | None = None,
        max_features: int | None = None,
    ) -> Self:
        """As ``SqueezyRegressor.refit``, with the strata that ``fit`` was given."""
        return self._refit(X, y, l1_ratio, max_features, sample_weight=sample_weight, strata=strata)

    def predict(self, X: Any) -> Array:
        """Risk scores: log hazard ratios against the average training sample."""
        return self._linear_predictor(X)

    def predict_survival_function(
        self, X: Any, times: Any = None, strata: Any = None
    ) -> pd.DataFrame:
        """Survival probabilities: a row per sample, a column per time (default: event times).

        A model that was fitted with ``strata`` needs each sample's, or one label for all.
        If y was a scikit-survival array, iterating over the default table gives a function of time
        for each sample, as that library's scorers expect.
        """
        risk, result = self.predict(X), self._result
        if strata is None and result.strata is not None:
            raise ValueError("Each stratum of this model has its own baseline: pass strata=.")
        if strata is not None:
            if result.strata is None:
                raise ValueError("This model was fitted without strata: drop strata=.")
            warn_if_rows_differ(X, strata=strata)
            strata = outcomes.strata(strata, len(risk), known=result.strata)[1]
        table = SurvivalCurves if times is None and result.structured_y else pd.DataFrame
        times = self.event_times_ if times is None else outcomes.times(times)
        survival = survival_curves(self.event_times_, self.cumulative_hazard_, risk, strata, times)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return table(survival, index=index, columns=pd.Index(times, name="time"))

    def score(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None) -> float:
        """Harrell's concordance index. A pair of samples counts by the product of their weights.

        With ``strata``, only samples of the same stratum are compared.
        """
        risk, outcome = self.predict(X), self._outcome(X, y, None, sample_weight, strata)
        self._family.check_predictable(outcome.y[outcome.counts > 0])
        return concordance(outcome, risk)
