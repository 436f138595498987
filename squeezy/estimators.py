"""The scikit-learn estimators: linear, logistic or multinomial, Poisson and Cox regression."""

import warnings
from typing import Any, Self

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
from squeezy._model.docstrings import with_shared_text
from squeezy._model.new_data import warn_of_other_exposure_unit, warn_of_times_outside_follow_up
from squeezy._model.parameters import check_threshold, warn_if_rows_differ

__all__ = ["SqueezyClassifier", "SqueezyCox", "SqueezyPoisson", "SqueezyRegressor"]

_TIE = 1e-12  # a difference of log odds


@with_shared_text
class SqueezyRegressor(RegressorMixin, BaseSqueezy):
    """Linear regression with elastic net penalties learnt from co-data.

    $objective

    Parameters
    ----------
    $model_parameters
    $estimation_parameters
    $fit_intercept
    $running_parameters

    Attributes
    ----------
    $coef
    intercept_ : float
        The intercept; 0 without ``fit_intercept``.
    $attributes

    Examples
    --------
    The features of group 1 have the larger effects, and the fit finds that out:

    >>> from squeezy import SqueezyRegressor
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=100, p=40, group_variances=[0.01, 4.0], random_state=0)
    >>> model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> print(model.summary()["variance"].idxmax())
    1
    >>> print(model.score(data.X_test, data.y_test) > 0.5)
    True
    """

    _family = FAMILIES["gaussian"]

    @with_shared_text
    def predict(self, X: Any) -> Array:
        """The expected outcome of each sample.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray of shape (n_samples,)
            ``X @ coef_ + intercept_``.
        """
        return self._linear_predictor(X)


@with_shared_text
class SqueezyClassifier(ClassifierMixin, BaseSqueezy):
    """Logistic or multinomial regression, with elastic net penalties learnt from co-data.

    Three or more classes get a multinomial model, in which they share the prior variances.

    $objective

    Parameters
    ----------
    $model_parameters
    $estimation_parameters
    $fit_intercept
    $running_parameters

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.
    coef_ : ndarray of shape (n_features,) or (n_classes, n_features)
        The effects on the log odds of ``classes_[1]``. With three or more classes there is a row
        for each, and only differences between rows have a meaning.
    intercept_ : float or ndarray of shape (n_classes,)
        The intercept. Those of three or more classes sum to 0.
    $attributes

    Examples
    --------
    >>> from squeezy import SqueezyClassifier
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=100, p=40, group_variances=[0.01, 4.0], family="binomial", random_state=0)
    >>> model = SqueezyClassifier(groups=data.groups, cv=3).fit(data.X, data.y)
    >>> model.predict_proba(data.X_test).shape
    (300, 2)
    >>> print(model.score(data.X_test, data.y_test) > 0.65)
    True
    """

    classes_: np.ndarray

    @property
    def _family(self) -> Family:  # type: ignore[override]
        n_classes = len(getattr(self, "classes_", ()))
        return FAMILIES["multinomial" if n_classes > 2 else "binomial"]

    def _read_y(self, y: Any, *, reset: bool) -> Array:
        known = None if reset else self.classes_
        self.classes_, coded = outcomes.classes(y, known)
        return coded

    @with_shared_text
    def decision_function(self, X: Any) -> Array:
        """The linear predictor of each sample.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            The log odds of ``classes_[1]``; with three or more classes, a column for each.
        """
        return self._linear_predictor(X)

    @with_shared_text
    def predict_proba(self, X: Any) -> Array:
        """The probability of each class.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        eta = self.decision_function(X)
        if eta.ndim == 1:
            eta = _log_odds_of_both(eta)
        return self._family.mean(eta)

    @with_shared_text
    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of ``predict_proba``, which stays finite where that rounds to 0.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        eta = self.decision_function(X)
        if eta.ndim == 1:
            return log_expit(_log_odds_of_both(eta))
        return log_softmax(eta, axis=1)

    @with_shared_text
    def predict(self, X: Any, threshold: float | None = None) -> np.ndarray:
        """The most probable class of each sample.

        Parameters
        ----------
        $new_X
        threshold : float, optional
            For two classes: predict ``classes_[1]`` where its probability is at least this.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from ``classes_``.
        """
        eta = self.decision_function(X)
        if threshold is not None:
            check_threshold(threshold, self._family)
            return self.classes_[np.where(self._family.mean(eta) >= threshold, 1, 0)]
        if eta.ndim == 1:
            return self.classes_[np.where(eta > 0, 1, 0)]
        # Rounding must not decide between classes that are equally likely.
        is_likeliest = eta >= eta.max(axis=1, keepdims=True) - _TIE
        return self.classes_[is_likeliest.argmax(axis=1)]


def _log_odds_of_both(eta: Array) -> Array:
    """A column for each of two classes, from the log odds of the second."""
    return np.outer(eta, [-1.0, 1.0])


@with_shared_text
class SqueezyPoisson(RegressorMixin, BaseSqueezy):
    """Poisson regression for counts, with elastic net penalties learnt from co-data.

    A count's mean is its exposure, such as the time at risk, times a rate that is log-linear in X.

    $objective

    Parameters
    ----------
    $model_parameters
    exposure_column : str or int, optional
        The name or position of the column of X that holds each sample's exposure. It is no
        predictor. Unlike ``exposure=``, it reaches ``predict`` inside scikit-learn's scorers and
        ``cross_val_predict``. In a ``Pipeline``, let it pass through unscaled.
    $estimation_parameters
    $fit_intercept
    $running_parameters

    Attributes
    ----------
    $coef
    intercept_ : float
        The intercept of the log rate; 0 without ``fit_intercept``.
    $attributes

    Examples
    --------
    >>> from squeezy import SqueezyPoisson
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=100, p=40, group_variances=[0.01, 0.5], family="poisson", random_state=0)
    >>> model = SqueezyPoisson(groups=data.groups, cv=3).fit(data.X, data.y)
    >>> print(model.summary()["variance"].idxmax())
    1
    >>> ratios = model.predict(data.X_test, exposure=2) / model.predict(data.X_test)
    >>> ratios[:3].round(6).tolist()
    [2.0, 2.0, 2.0]
    """

    _family = FAMILIES["poisson"]

    def __init__(
        self,
        *,
        groups: Any = None,
        codata: Any = None,
        prior_effects: Any = None,
        l1_ratio: float | str = 0.5,
        max_features: int | None = None,
        covariates: Any = None,
        unpenalized: Any = None,
        exposure_column: str | int | None = None,
        normalize: str | None = None,
        min_prevalence: float | None = None,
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

    # The exposure comes third, where callers may pass it by position.
    @with_shared_text
    def fit(  # type: ignore[override]
        self, X: Any, y: Any, exposure: Any = None, sample_weight: Any = None
    ) -> Self:
        """Learn the penalties, then the coefficients.

        Parameters
        ----------
        $training_X
        y : array-like of shape (n_samples,)
            The counts, paired with X by position.
        exposure : float or array-like of shape (n_samples,), optional
            Each sample's exposure, above 0, unless ``exposure_column`` holds it. Pass it to
            ``predict``, ``score`` and ``refit`` too.
        $sample_weight

        Returns
        -------
        self
            The fitted model.
        """
        return self._fit(X, y, exposure=exposure, sample_weight=sample_weight)

    @with_shared_text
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
        """Return a new fitted model that reuses this one's ridge estimate.

        $refit_notes

        Parameters
        ----------
        X, y, exposure, sample_weight : array-like
            As they were given to ``fit``. Other data get a warning.
        $refit_options

        Returns
        -------
        SqueezyPoisson
            A fitted model.

        Examples
        --------
        >>> from squeezy import SqueezyPoisson
        >>> from squeezy.datasets import simulate
        >>> data = simulate(n=100, p=40, group_variances=[0.01, 0.5], family="poisson")
        >>> years = [1.0, 1.5] * 50
        >>> model = SqueezyPoisson(groups=data.groups, cv=3).fit(data.X, data.y, exposure=years)
        >>> panel = model.refit(data.X, data.y, exposure=years, max_features=5)
        >>> int((panel.coef_ != 0).sum())
        5
        """
        return self._refit(
            X, y, l1_ratio, max_features, exposure=exposure, sample_weight=sample_weight
        )

    @with_shared_text
    def predict(self, X: Any, exposure: Any = None) -> Array:
        """The expected count of each sample.

        Parameters
        ----------
        $new_X
        exposure : float or array-like of shape (n_samples,), optional
            By default the one in ``exposure_column``, or else 1. A model that was fitted with
            ``exposure=`` warns if it gets none.

        Returns
        -------
        ndarray of shape (n_samples,)
            Exposure times rate. So ``exposure=1`` gives the rate.
        """
        eta = self._linear_predictor(X)
        offset = self._offset(X, exposure, len(eta))
        if offset is not None:
            if offset.any():  # An exposure of 1 for all asks for rates.
                warn_of_other_exposure_unit(offset, self._result)
            return np.exp(eta + offset)
        if self._result.has_exposure:
            warnings.warn(
                "This model was fitted with an exposure, so without one it predicts rates, which "
                "cannot be compared with counts. Pass exposure= (1 for rates). scikit-learn's "
                "scorers and cross_val_predict do not: for those, put the exposure in X and name "
                "it in exposure_column.",
                stacklevel=2,
            )
        return np.exp(eta)

    @with_shared_text
    def score(self, X: Any, y: Any, sample_weight: Any = None, exposure: Any = None) -> float:
        """D², the share of the Poisson deviance that the model explains beyond a common rate.

        Parameters
        ----------
        $new_X
        y : array-like of shape (n_samples,)
            Their counts.
        sample_weight : array-like of shape (n_samples,), optional
            Their weights in the deviance.
        exposure : float or array-like of shape (n_samples,), optional
            Their exposures. Required if ``fit`` was given ``exposure=``.

        Returns
        -------
        float
            At most 1, and negative if a common rate does better.
        """
        rates = self.predict(X, exposure=1.0)
        outcome = self._outcome(X, y, exposure, sample_weight)
        if self._result.has_exposure and outcome.offset is None:
            raise ValueError("This model was fitted with an exposure: pass it to score too.")
        # The deviance of a count is that of its observed rate, times its exposure.
        exposures = np.ones(len(rates)) if outcome.offset is None else np.exp(outcome.offset)
        observed_rates = outcome.y / exposures
        weights = exposures * outcome.counts
        return float(d2_tweedie_score(observed_rates, rates, sample_weight=weights, power=1))


@with_shared_text
class SqueezyCox(BaseSqueezy):
    """Cox regression, with elastic net penalties learnt from co-data.

    y is a table with the columns (time, event), or a scikit-survival array. The likelihood is
    Cox's partial likelihood, which has no intercept.

    $objective

    Parameters
    ----------
    $model_parameters
    ties : "breslow" or "efron", default "breslow"
        The rule for tied event times: Breslow's, as in glmnet, or Efron's, as in R's ``coxph``.
    $estimation_parameters
    $running_parameters

    Attributes
    ----------
    $coef
    intercept_ : float
        The shift that gives the training samples a mean risk score of 0.
    event_times_ : ndarray of shape (n_times,)
        The distinct times of the training samples' events.
    cumulative_hazard_ : ndarray of shape (n_times,) or (n_strata, n_times)
        The baseline at those times, for risk score 0. With strata there is a row for each.
    strata_ : ndarray of shape (n_strata,)
        Only with strata: their sorted labels.
    $attributes

    Examples
    --------
    >>> from squeezy import SqueezyCox
    >>> from squeezy.datasets import simulate
    >>> data = simulate(n=100, p=40, group_variances=[0.01, 1.0], family="cox", random_state=0)
    >>> model = SqueezyCox(groups=data.groups, cv=3).fit(data.X, data.y)
    >>> print(model.score(data.X_test, data.y_test) > 0.65)
    True
    >>> model.predict_survival_function(data.X_test, times=[0.5, 1.0]).shape
    (300, 2)
    """

    _family = FAMILIES["cox"]

    def __init__(
        self,
        *,
        groups: Any = None,
        codata: Any = None,
        prior_effects: Any = None,
        l1_ratio: float | str = 0.5,
        max_features: int | None = None,
        covariates: Any = None,
        unpenalized: Any = None,
        ties: str = "breslow",
        normalize: str | None = None,
        min_prevalence: float | None = None,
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

    @with_shared_text
    def fit(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None) -> Self:
        """Learn the penalties, then the coefficients and the baseline hazard.

        Parameters
        ----------
        $training_X
        $survival_y
        $sample_weight
        strata : array-like of shape (n_samples,), optional
            A label per sample, such as its centre. Each stratum has its own baseline hazard, and
            all have the same coefficients.

        Returns
        -------
        self
            The fitted model.
        """
        return self._fit(X, y, sample_weight=sample_weight, strata=strata)

    @with_shared_text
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
        """Return a new fitted model that reuses this one's ridge estimate.

        $refit_notes

        Parameters
        ----------
        X, y, sample_weight, strata : array-like
            As they were given to ``fit``. Other data get a warning.
        $refit_options

        Returns
        -------
        SqueezyCox
            A fitted model.

        Examples
        --------
        >>> from squeezy import SqueezyCox
        >>> from squeezy.datasets import simulate
        >>> data = simulate(n=100, p=40, group_variances=[0.01, 1.0], family="cox", random_state=0)
        >>> centre = ["north", "south"] * 50
        >>> model = SqueezyCox(groups=data.groups, cv=3).fit(data.X, data.y, strata=centre)
        >>> panel = model.refit(data.X, data.y, strata=centre, max_features=5)
        >>> int((panel.coef_ != 0).sum())
        5
        """
        return self._refit(X, y, l1_ratio, max_features, sample_weight=sample_weight, strata=strata)

    @with_shared_text
    def predict(self, X: Any) -> Array:
        """The risk score of each sample, which does not depend on its stratum.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray of shape (n_samples,)
            Log hazard ratios against the average training sample. A higher one means earlier
            events.
        """
        return self._linear_predictor(X)

    @with_shared_text
    def predict_survival_function(
        self, X: Any, times: Any = None, strata: Any = None
    ) -> pd.DataFrame:
        """Each sample's probability of being without an event, over time.

        Parameters
        ----------
        $new_X
        times : float or array-like of shape (n_times,), optional
            Times from 0. By default ``event_times_``.
        strata : label or array-like of shape (n_samples,), optional
            Only for a model that was fitted with strata, and then required: one of ``strata_``
            for each sample, or one for all.

        Returns
        -------
        DataFrame of shape (n_samples, n_times)
            A row per sample and a column per time. If y was a scikit-survival array and ``times``
            is not given, iterating over it gives a function of time for each sample, as that
            library's scorers expect.
        """
        risk = self.predict(X)
        result = self._result
        if strata is None and result.strata is not None:
            raise ValueError("Each stratum of this model has its own baseline: pass strata=.")
        stratum_codes = None
        if strata is not None:
            if result.strata is None:
                raise ValueError("This model was fitted without strata: drop strata=.")
            warn_if_rows_differ(X, strata=strata)
            _, stratum_codes = outcomes.strata(strata, len(risk), known=result.strata)

        table_type = SurvivalCurves if times is None and result.structured_y else pd.DataFrame
        asked = None if times is None else outcomes.times(times)
        warn_of_times_outside_follow_up(asked, stratum_codes, result)
        times = self.event_times_ if asked is None else asked
        survival = survival_curves(
            self.event_times_, self.cumulative_hazard_, risk, stratum_codes, times
        )
        index = X.index if isinstance(X, pd.DataFrame) else None
        return table_type(survival, index=index, columns=pd.Index(times, name="time"))

    @with_shared_text
    def score(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None) -> float:
        """Harrell's concordance index.

        Parameters
        ----------
        $new_X
        $survival_y
        sample_weight : array-like of shape (n_samples,), optional
            A pair of samples counts by the product of their weights.
        strata : array-like of shape (n_samples,), optional
            Compare only samples with the same label. The labels may be new to the model.

        Returns
        -------
        float
            The share of comparable pairs in which the earlier event has the higher risk score.
            Chance gives 0.5.
        """
        risk = self.predict(X)
        outcome = self._outcome(X, y, sample_weight=sample_weight, strata=strata)
        self._family.check_predictable(outcome.y[outcome.counts > 0])
        return concordance(outcome, risk)
