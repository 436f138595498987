"""What the four estimators share: validate, delegate, store.

`_fit` reads the samples into a `Design`, and what is known of the features into a `Codata`. It
hands both to _model/fit.py, and stores the fields of the `Result` as attributes. `_refit` does the
same, but reuses the first of that module's two steps.
"""

import copy
import inspect
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from squeezy._math.copies import with_copies_marked
from squeezy._math.families import Family
from squeezy._math.linalg import Array, Indices, in_use
from squeezy._math.outcome import Outcome
from squeezy._math.weights import check_weights, drop_weightless
from squeezy._model import outcomes
from squeezy._model.design import Design
from squeezy._model.docstrings import with_shared_text
from squeezy._model.features import Features
from squeezy._model.fingerprint import (
    fingerprint,
    refuse_changes,
    refuse_other_arguments,
    warn_of_other_data,
)
from squeezy._model.fit import fit, fit_with_prior
from squeezy._model.new_data import Scales, warn_of_other_scales
from squeezy._model.normalization import Normalization
from squeezy._model.parameters import (
    Settings,
    check_matrix,
    column_of,
    has_integer_labels,
    warn_if_rows_differ,
)
from squeezy._model.result import Prior, Result
from squeezy._model.ridge_step import Codata
from squeezy._model.unpenalized import estimable_unpenalized


class BaseSqueezy(BaseEstimator):
    """A subclass sets `_family`, adds its predictions, and overrides `_read_y` if y needs coding.

    In the private methods, `by_sample` holds any of `exposure`, `sample_weight` and `strata`.
    `reset` is scikit-learn's word: the model learns how the data are coded, such as the columns'
    names and the classes, where otherwise it checks them against what it learnt.
    """

    _family: Family
    _exposure_position: int | None = None
    _normalization: dict[str, Any] | None = None  # the fields of a `Normalization`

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
        self.groups = groups
        self.codata = codata
        self.prior_effects = prior_effects
        self.l1_ratio = l1_ratio
        self.max_features = max_features
        self.covariates = covariates
        self.unpenalized = unpenalized
        self.normalize = normalize
        self.min_prevalence = min_prevalence
        self.recalibrate = recalibrate
        self.shrink = shrink
        self.restricted = restricted
        self.standardize = standardize
        self.fit_intercept = fit_intercept
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _keep_parameters(self, given: dict[str, Any]) -> None:
        """Store the `locals()` of a constructor whose parameters are not quite those above."""
        for name in self._get_param_names():
            setattr(self, name, given[name])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An earlier release's pickle lacks the parameters that have been added since.
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        super().__setstate__(defaults | state)

    def __sklearn_clone__(self) -> Self:
        # A model that gives the prior effects is data, and must stay fitted.
        twin: Self = super().__sklearn_clone__()
        if isinstance(self.prior_effects, BaseSqueezy):
            twin.prior_effects = self.prior_effects
        return twin

    def set_params(self, **params: Any) -> Self:
        """Set parameters, as in scikit-learn.

        Parameters
        ----------
        **params : dict
            New values, by the names of the constructor's parameters.

        Returns
        -------
        self
            The model, which has to be fitted again.
        """
        self._refuse_own_effects(params.get("prior_effects"))
        super().set_params(**params)
        return self

    def _refuse_own_effects(self, source: Any) -> None:
        """A model that holds itself cannot be shown, and its fit would change its own prior."""
        seen: set[int] = set()
        while isinstance(source, BaseSqueezy | FrozenEstimator):
            if source is self or id(source) in seen:
                raise ValueError(
                    "A model cannot be its own prior_effects, directly or through another model. "
                    "Give it a copy: prior_effects=copy.deepcopy(model)."
                )
            seen.add(id(source))
            is_frozen = isinstance(source, FrozenEstimator)
            source = source.estimator if is_frozen else source.prior_effects

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    @property
    def penalty(self) -> str:
        """Whether the fit selects features, for scikit-learn's ``SelectFromModel``.

        Returns
        -------
        str
            "l2" if ``l1_ratio`` is 0, else "l1".
        """
        return "l2" if self.l1_ratio == 0 else "l1"

    @with_shared_text
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn the penalties, then the coefficients.

        Parameters
        ----------
        $training_X
        y : array-like of shape (n_samples,)
            The outcome, paired with X by position: numbers, or class labels for a classifier.
        $sample_weight

        Returns
        -------
        self
            The fitted model.
        """
        return self._fit(X, y, sample_weight=sample_weight)

    @with_shared_text
    def refit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        l1_ratio: float | str | None = None,
        max_features: int | None = None,
    ) -> Self:
        """Return a new fitted model that reuses this one's ridge estimate.

        $refit_notes

        Parameters
        ----------
        X, y, sample_weight : array-like
            As they were given to ``fit``. Other data get a warning.
        $refit_options

        Returns
        -------
        estimator
            A fitted model of the same class.

        Examples
        --------
        >>> from squeezy import SqueezyRegressor
        >>> from squeezy.datasets import simulate
        >>> data = simulate(n=100, p=40, group_variances=[0.01, 4.0], random_state=0)
        >>> model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
        >>> panel = model.refit(data.X, data.y, max_features=5)
        >>> int((panel.coef_ != 0).sum())
        5
        """
        return self._refit(X, y, l1_ratio, max_features, sample_weight=sample_weight)

    @property
    def required_features_(self) -> np.ndarray:
        """The columns of X on which a prediction depends.

        Returns
        -------
        ndarray of bool, of shape (n_features,)
            Those with a coefficient, and any ``exposure_column``. With ``normalize="logcpm"`` or
            ``"clr"``, also all features that were not dropped as rare, since they make up a
            sample's library size.
        """
        required = predictor_columns(self)
        if self._exposure_position is not None:
            required[self._exposure_position] = True
        return required

    @with_shared_text
    def normalized(self, X: Any) -> Any:
        """X as the coefficients see it.

        Parameters
        ----------
        $new_X

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_features)
            After ``normalize``, with 0 for the features that it dropped. Without that parameter,
            the same values. A DataFrame if X is one.
        """
        check_is_fitted(self)
        samples = X.index if isinstance(X, pd.DataFrame) else None
        matrix = check_matrix(self, X, reset=False, fitting=False)
        values = self._normalized(matrix, slice(None), samples)
        return values if samples is None else pd.DataFrame(values, samples, X.columns)

    def summary(self) -> pd.DataFrame:
        """What the fit learnt about each group.

        Returns
        -------
        DataFrame
            A row per group, with its ``size`` in penalised features, its prior ``variance``, the
            ``ridge_penalty`` and elastic net ``penalty`` of that variance, and the number of its
            features that are ``selected``. With ``prior_effects``, every row also has the
            ``prior_effects_weight`` and ``prior_effects_share`` of the attributes.
        """
        result = self._result
        columns = {
            "size": result.group_sizes,
            "variance": result.group_variances,
            "ridge_penalty": result.ridge_penalties,
            "penalty": result.group_penalties,
            "selected": result.group_n_selected,
        }
        table = pd.DataFrame(columns, index=pd.Index(list(result.group_names), name="group"))
        if result.prior_effects_weight is not None:
            table["prior_effects_weight"] = result.prior_effects_weight
            table["prior_effects_share"] = result.prior_effects_share
        return table

    # Fitting and predicting

    def _fit(self, X: Any, y: Any, **by_sample: Any) -> Self:
        self._refuse_own_effects(self.prior_effects)
        # Work on a copy, so that a fit that fails leaves this model as it was.
        parameters = self.get_params(deep=False)
        model = type(self)(**parameters)
        settings = Settings.checked(parameters)
        design, settings = model._read(X, y, settings, reset=True, **by_sample)
        features = model._features(has_integer_labels(X))
        codata = model._codata(features)
        result = fit(design, codata, settings)
        result = replace(result, fingerprint=fingerprint(design, codata, parameters))

        # An earlier fit may have left optional attributes that this one lacks.
        self._forget("feature_names_in_", *Result.attribute_names().values())
        coding = {name: value for name, value in vars(model).items() if name not in parameters}
        self.__dict__.update(coding)
        self.__dict__.update(result.attributes())
        return self

    def _refit(
        self, X: Any, y: Any, l1_ratio: float | str | None, max_features: Any, **by_sample: Any
    ) -> Self:
        result = self._result
        prior = Prior.from_attributes(vars(self))
        is_cut_by_refit = result.refit_size is not None and self.max_features == result.refit_size
        own_size = result.own_size if is_cut_by_refit else self.max_features
        model = copy.copy(self)
        model.l1_ratio = self.l1_ratio if l1_ratio is None else l1_ratio
        model.max_features = own_size if max_features is None else max_features
        parameters = model.get_params(deep=False)
        settings = Settings.checked(parameters)
        design, settings = model._read(X, y, settings, reset=False, **by_sample)

        # Check that the prior still belongs to these parameters and data.
        refuse_other_arguments(result, design.outcome)
        if prior.fingerprint:
            features = self._features(prior.fingerprint["integer_labels"])
        else:
            features = self._features(has_integer_labels(X))
        refuse_changes(prior, self._codata(features), parameters)
        has_other_data = warn_of_other_data(prior, design)
        estimable_unpenalized(design, features)  # It raises if they have no estimate.

        if has_other_data:
            refitted = fit_with_prior(design, features, prior, settings)
            # The fingerprint stays that of fit's data, so it cannot vouch for a blend of others.
            refitted = replace(refitted, blend=None)
        else:
            refitted = fit_with_prior(design, features, prior, settings, result)
        if max_features is not None:
            refitted = replace(refitted, refit_size=max_features, own_size=own_size)
        model._forget("_blend", "blend_weights_", "_refit_size", "_own_size")
        model.__dict__.update(refitted.attributes())
        return model

    def _forget(self, *attributes: str) -> None:
        for name in attributes:
            self.__dict__.pop(name, None)

    @property
    def _result(self) -> Result:
        """The fitted attributes, typed."""
        check_is_fitted(self)
        return Result.from_attributes(vars(self))

    def _linear_predictor(self, X: Any) -> Array:
        check_is_fitted(self)
        samples = X.index if isinstance(X, pd.DataFrame) else None
        X = check_matrix(self, X, reset=False, fitting=False)
        selected = np.flatnonzero(in_use(self.coef_))
        values = self._normalized(X, selected, samples)
        if self._normalization is not None:
            Normalization(**self._normalization).warn_of_other_depths(X, samples)
        warn_of_other_scales(values, scales_of(self), samples)
        return values @ self.coef_.T[selected] + self.intercept_

    def _normalized(self, X: Any, columns: Indices | slice, samples: pd.Index | None) -> Any:
        """These columns of a checked X, on the scale of the coefficients."""
        if self._normalization is None:
            return X[:, columns]
        normalization = Normalization(**self._normalization)
        names = getattr(self, "feature_names_in_", None)
        normalization.check(X, Features(self.n_features_in_, names), samples)
        return normalization.apply(X, columns)

    # Reading the data

    def _read(
        self, X: Any, y: Any, settings: Settings, *, reset: bool, **by_sample: Any
    ) -> tuple[Design, Settings]:
        """The samples that have any weight, and the settings with their folds."""
        matrix = check_matrix(self, X, reset=reset, fitting=True)
        outcome = self._outcome(X, y, reset=reset, **by_sample)
        strata = by_sample.get("strata")
        if strata is not None:
            self.strata_, _ = outcomes.strata(strata, len(outcome), outcome.weights)

        matrix, kept, cv = drop_weightless(matrix, outcome, settings.cv)
        already_checked = reset and kept is outcome
        if not already_checked:
            self._family.check_predictable(kept.y)
        kept.check_events()
        outcomes.warn_of_small_weights(kept.counts)
        if self._family.per_class and settings.cross_validates:
            outcomes.require_two_of_each(kept.y, self.classes_)

        samples = X.index[outcome.counts > 0] if isinstance(X, pd.DataFrame) else None
        if reset and self.normalize is not None:
            learnt = self._learn_normalization(X, matrix, kept.counts, samples)
            self._normalization = dict(vars(learnt))
            matrix = learnt.apply(matrix)
        else:
            matrix = self._normalized(matrix, slice(None), samples)

        fit_intercept = getattr(self, "fit_intercept", False)  # SqueezyCox has none.
        design = Design(matrix, with_copies_marked(matrix, kept), fit_intercept, self.standardize)
        return design, replace(settings, cv=cv)

    def _learn_normalization(
        self, X: Any, matrix: Array, counts: Array, samples: pd.Index | None = None
    ) -> Normalization:
        """`matrix` holds the checked values of X."""
        assert self.normalize is not None
        features = self._features(has_integer_labels(X))
        return Normalization.learn(
            self.normalize, self.min_prevalence, matrix, counts, features, samples
        )

    def _outcome(
        self,
        X: Any,
        y: Any,
        exposure: Any = None,
        sample_weight: Any = None,
        strata: Any = None,
        *,
        reset: bool = False,
    ) -> Outcome:
        """What belongs to the samples of X, whose features are not read and may have gaps.

        With `reset` it is read for a fit, and the model learns its coding, such as the classes.
        Otherwise it is coded as the model's training data were, and may be constant. Strata are
        numbered afresh either way.
        """
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        warn_if_rows_differ(X, y=y, exposure=exposure, sample_weight=sample_weight, strata=strata)
        n, p = getattr(X, "shape", None) or np.asarray(X).shape
        weights = check_weights(sample_weight, n)

        if self._family.has_classes:
            y = outcomes.without_weightless(y, weights)
        y = self._read_y(y, reset=reset)
        # Outside a fit only invalid values are refused, for which this check has the message.
        if reset or self._family.invalid(y).any():
            self._family.check_predictable(y)
        if len(y) != n:
            cure = " Transpose X: samples go in rows." if len(y) == p else ""
            raise ValueError(f"X has {n} samples, but y has {len(y)}.{cure}")

        if exposure is not None and not self._family.has_exposure:
            raise ValueError(
                f"An exposure belongs to SqueezyPoisson, not to {self._family.title}: drop "
                "exposure=."
            )
        if reset:
            self._locate_exposure(X, p)
        if exposure is not None and self._exposure_position is not None:
            raise ValueError("The exposure is given twice: drop exposure= or exposure_column.")
        stratum_codes = None
        if strata is not None:
            _, stratum_codes = outcomes.strata(strata, n, weights)
        offset = self._offset(X, exposure, n)
        ties = getattr(self, "ties", "breslow")
        return Outcome(self._family, y, offset, weights=weights, strata=stratum_codes, ties=ties)

    def _locate_exposure(self, X: Any, n_features: int) -> None:
        exposure_column = getattr(self, "exposure_column", None)
        if exposure_column is not None:
            self._exposure_position = _find_exposure_column(X, n_features, exposure_column)

    def _read_y(self, y: Any, *, reset: bool) -> Array:
        """y as the family takes it."""
        return outcomes.numbers(y)

    def _offset(self, X: Any, exposure: Any, n_samples: int) -> Array | None:
        """The log of the exposure given, or else of the one that X holds."""
        if exposure is not None or self._exposure_position is None:
            return outcomes.log_exposure(exposure, n_samples)
        try:
            return outcomes.log_exposure(column_of(X, self._exposure_position), n_samples)
        except ValueError as error:
            raise ValueError(
                f"exposure_column: {error} In a Pipeline, let that column pass through unscaled."
            ) from error

    def _features(self, integer_labels: bool) -> Features:
        return Features(
            count=self.n_features_in_,
            names=getattr(self, "feature_names_in_", None),
            unpenalized=self.unpenalized,
            integer_labels=integer_labels,
            exposure_position=self._exposure_position,
            covariates=self.covariates,
        )

    def _codata(self, features: Features) -> Codata:
        if self.prior_effects is not None and self._family.per_class:
            raise ValueError(
                "prior_effects cannot be used with three or more classes, as one sign per feature "
                "does not say which class it points to. Give their sizes as codata."
            )
        return Codata.resolve(features, self.groups, self.codata, as_effects(self.prior_effects))


def _find_exposure_column(X: Any, n_features: int, key: str | int) -> int:
    names = [str(name) for name in X.columns] if hasattr(X, "columns") else None
    features = Features(n_features, names, integer_labels=has_integer_labels(X))
    return int(features.find_all(key, "exposure_column")[0])


# What the rest of squeezy may know of a model. As methods, these would be public.


def family_of(model: BaseSqueezy) -> Family:
    """The family of its outcome. A classifier's depends on the classes that it was fitted to."""
    return model._family


def result_of(model: BaseSqueezy) -> Result:
    """All that its fit learnt."""
    return model._result


def as_effects(prior_effects: Any) -> Any:
    """A fitted model as its features' coefficients per SD. Anything else stays as it is."""
    model = prior_effects.estimator if isinstance(prior_effects, FrozenEstimator) else prior_effects
    if not isinstance(model, BaseSqueezy):
        return prior_effects
    check_is_fitted(model, msg="The model in prior_effects is not fitted. Fit it to its own study.")
    if model._family.per_class:
        raise ValueError("A model of three or more classes cannot give prior_effects.")
    scales = scales_of(model)
    if np.isnan(scales.sds).any():
        raise ValueError(
            "The model in prior_effects is of release 0.1.0, which kept no standard deviations of "
            "its features. Fit it again."
        )
    used = in_use(model.coef_)
    per_sd = np.zeros(len(used))
    per_sd[used] = np.where(scales.covariates, 0.0, model.coef_[used] * scales.sds)
    if not per_sd.any():
        raise ValueError("The model in prior_effects selected no feature. Leave it out.")
    return pd.Series(per_sd, getattr(model, "feature_names_in_", None))


def features_of(model: BaseSqueezy, integer_labels: bool) -> Features:
    """Its columns: their names, and which of them are penalised."""
    return model._features(integer_labels)


def scales_of(model: BaseSqueezy) -> Scales:
    """The training means and standard deviations of the columns that it uses."""
    return Scales.of(model._result, getattr(model, "feature_names_in_", None))


def with_scales(model: BaseSqueezy, means: Array, sds: Array) -> BaseSqueezy:
    """A copy of a model of release 0.1.0, which kept none, with stand-ins for those."""
    result = replace(model._result, selected_means=means, selected_sds=sds)
    model = copy.copy(model)
    model.__dict__.update(result.attributes())
    return model


def normalization_of(model: BaseSqueezy) -> Normalization | None:
    """What it learnt in order to normalise X, if it does."""
    return None if model._normalization is None else Normalization(**model._normalization)


def normalized_as_in_fit(model: BaseSqueezy, X: Any, counts: Array) -> Array:
    """X as a model with `normalize` would see it, were it fitted to these samples."""
    parameters = model.get_params(deep=False)
    Settings.checked(parameters)
    reader = type(model)(**parameters)
    matrix = check_matrix(reader, X, reset=True, fitting=True)
    reader._locate_exposure(X, matrix.shape[1])
    return reader._learn_normalization(X, matrix, counts).apply(matrix)


def predictor_columns(model: BaseSqueezy) -> np.ndarray:
    """A mask of the columns on which Xβ depends: the required ones, but for an exposure."""
    check_is_fitted(model)
    normalization = normalization_of(model)
    if normalization is None:
        return in_use(model.coef_)
    return normalization.needed_for(model.coef_)


def exposure_position_of(model: BaseSqueezy) -> int | None:
    """The column of X that holds the exposure, if one does."""
    return model._exposure_position


def linear_predictor(model: BaseSqueezy, X: Any) -> Array:
    """Xβ plus the intercept, without any offset."""
    return model._linear_predictor(X)


def read_outcome(
    model: BaseSqueezy,
    X: Any,
    y: Any,
    exposure: Any = None,
    sample_weight: Any = None,
    strata: Any = None,
    *,
    reset: bool = False,
) -> Outcome:
    """What belongs to the samples of X, coded as the model does. `reset` learns a new coding."""
    return model._outcome(X, y, exposure, sample_weight, strata, reset=reset)
