"""One fold of an evaluation: the model and its rivals, fitted on the training samples alone."""

import copy
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from squeezy._assessment.fitting import column_sds, fit_copy
from squeezy._assessment.held_out import COVARIATES, NULL
from squeezy._assessment.rivals import Linear, null_model, plain_elastic_net
from squeezy._base import BaseSqueezy, features_of, result_of
from squeezy._math.cox import Cox, survival_curves
from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array, in_use
from squeezy._math.outcome import Outcome
from squeezy._model.design import Design
from squeezy._model.features import Features, preview
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._model.parameters import has_integer_labels
from squeezy._model.unpenalized import UnpenalizedError, estimable_unpenalized

# The models' names in the tables.
WITH = "with co-data"
WITHOUT = "without co-data"
WITH_EFFECTS = "with prior effects"  # of a model that has those, but no other co-data
WITHOUT_EFFECTS = "without prior effects"
PLAIN = "plain elastic net"


@dataclass
class FoldResult:
    """What one fold found. The dictionaries are by model, with ours first."""

    test: np.ndarray  # the positions of the test samples
    # Of one standard deviation of each penalised feature in our model: a column for each of
    # three or more classes, or else a single one.
    effects: pd.DataFrame
    etas: dict[str, Array] = field(default_factory=dict)  # the test samples' linear predictors
    survival: dict[str, Array] = field(default_factory=dict)  # test samples × times
    selected: dict[str, int] = field(default_factory=dict)  # the number of penalised features


def run_fold(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    split: Split,
    times: Array | None,
    where: str,
) -> FoldResult:
    """Fit all models to the split's training samples, and predict its test samples.

    `times` are those of the survival probabilities; `where` names the fold in messages.
    """
    train, test = split
    ours, X = _fit_on_usable_columns(model, X, outcome, train, where)
    training = outcome[train]
    features = features_of(ours, has_integer_labels(X))
    values = ours.normalized(X) if model.normalize else X  # The rivals get the same values.
    X_train = values.iloc[train].to_numpy(float)
    X_test = values.iloc[test].to_numpy(float)

    fits = {_name_of(model): Linear(ours.coef_, ours.intercept_)}
    for name, parameters in _left_out(model).items():
        rival = fit_copy(copy.copy(model).set_params(**parameters), X.iloc[train], training)
        fits[name] = Linear(rival.coef_, rival.intercept_)
    fits |= _simpler_fits(ours, X_train, training, features, where)

    effects = pd.DataFrame(np.atleast_2d(ours.coef_ * column_sds(ours)).T, index=X.columns)
    result = FoldResult(test, effects[features.penalized])
    for name, fit in fits.items():
        result.selected[name] = int(fit.used[features.penalized].sum())
        if outcome.family.survival:
            risk, curves = _predict_survival(fit, X_train, training, X_test, outcome[test], times)
            result.etas[name] = risk
            if curves is not None:
                result.survival[name] = curves
        else:
            result.etas[name] = fit(X_test)
    return result


def _name_of(model: BaseSqueezy) -> str:
    if model.groups is not None or model.codata is not None:
        return WITH
    return WITHOUT if model.prior_effects is None else WITH_EFFECTS


def _left_out(model: BaseSqueezy) -> dict[str, dict[str, None]]:
    """The rivals that differ from the model in one kind of prior knowledge, by their parameters."""
    rivals: dict[str, dict[str, None]] = {}
    if _name_of(model) == WITH:
        rivals[WITHOUT] = {"groups": None, "codata": None}
    if model.prior_effects is not None:
        rivals[WITHOUT_EFFECTS] = {"prior_effects": None}
    return rivals


def _fit_on_usable_columns(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    train: np.ndarray,
    where: str,
) -> tuple[BaseSqueezy, pd.DataFrame]:
    """The fitted model, and X as this fold sees it.

    Gaps are filled with the training medians. A covariate that has no estimate in the training
    samples is set to 0, which takes it out of every model.
    """
    if np.isnan(X.to_numpy(float)).any():
        X = fill_gaps(X, training_medians(X.iloc[train]))
    while True:
        try:
            return fit_copy(model, X.iloc[train], outcome[train]), X
        except UnpenalizedError as error:
            # This raises if all the samples have the fault, and it is not just the fold's luck.
            fit_copy(model, X, outcome)
            warnings.warn(
                f"In {where} all models do without {preview(X.columns[error.columns])}. {error}",
                stacklevel=2,
            )
            X = X.copy()
            X.iloc[:, error.columns] = 0
        except ValueError as error:
            raise ValueError(f"In the training samples of {where}: {error}") from error


def _simpler_fits(
    model: BaseSqueezy, X: Array, outcome: Outcome, features: Features, where: str
) -> dict[str, Linear]:
    """The plain elastic net, the covariates alone if there are any, and no predictors."""
    fits = {}
    intercept = getattr(model, "fit_intercept", False)
    clinical = features.free | features.covariates
    try:
        factors = _plain_penalty_factors(X, outcome, features, intercept)
        fits[PLAIN] = _plain_rival(model, X, outcome, factors)
    except ValueError as error:
        warnings.warn(f"The {PLAIN} is left out, for in {where}: {error}", stacklevel=2)
    null = null_model(outcome, X.shape[1])
    alone = result_of(model).covariates_only
    if alone is not None:
        coef = np.zeros_like(model.coef_)
        coef[..., clinical & in_use(model.coef_)] = alone["coef"]
        fits[COVARIATES] = Linear(coef, alone["intercept"])
    elif clinical.any():  # None of them varies in this fold.
        fits[COVARIATES] = null if intercept else Linear(null.coef, 0.0 * null.intercept)
    fits[NULL] = null
    return fits


def _plain_penalty_factors(
    X: Array, outcome: Outcome, features: Features, intercept: bool
) -> Array:
    """The covariates get no penalty, as is usual, unless they have no estimate without one."""
    unpenalized = features.free | features.covariates
    if features.covariates.any():
        design = Design(X[:, unpenalized], outcome, intercept)
        count = design.X.shape[1]
        try:
            estimable_unpenalized(design, Features(count, unpenalized=np.ones(count, dtype=bool)))
        except UnpenalizedError:
            unpenalized = features.free
    # The factor ∞ leaves out the exposure.
    return np.select([unpenalized, features.penalized | features.covariates], [0.0, 1.0], np.inf)


def _plain_rival(model: BaseSqueezy, X: Array, outcome: Outcome, factors: Array) -> Linear:
    """With the model's folds, scaling, intercept and size, and its l1_ratio or else 0.5."""
    return plain_elastic_net(
        X,
        outcome,
        l1_ratio=0.5 if isinstance(model.l1_ratio, str) else model.l1_ratio,
        penalty_factors=factors,
        splits=inner_folds(model.cv, outcome, model.random_state),
        standardize=bool(model.standardize),
        fit_intercept=getattr(model, "fit_intercept", False),
        max_features=model.max_features,
        n_jobs=model.n_jobs,
        extend=True,
    )


def _predict_survival(
    fit: Linear,
    X_train: Array,
    training: Outcome,
    X_test: Array,
    tested: Outcome,
    times: Array | None,
) -> tuple[Array, Array | None]:
    """The test samples' risk scores, and their survival probabilities if there can be any.

    A Cox model has no intercept. So that folds and models can be compared, the risk scores are
    those against the average training sample.
    """
    cox = training.likelihood
    assert isinstance(cox, Cox)
    training_risk = fit(X_train)
    centre = training.average(training_risk)
    risk = fit(X_test) - centre
    if times is None or not _has_baselines(training, tested):
        return risk, None
    event_times, hazard = cox.baseline_hazard(training_risk - centre)
    return risk, survival_curves(event_times, hazard, risk, tested.strata, times)


def _has_baselines(training: Outcome, tested: Outcome) -> bool:
    """Whether each test sample's stratum has training samples. It warns if not."""
    if training.strata is None or tested.strata is None:
        return True
    if set(tested.strata) <= set(training.strata):
        return True
    warnings.warn(
        "A stratum lies wholly in one fold, so its baseline hazard cannot be learnt from the "
        "others. The scores that need survival probabilities are left out.",
        stacklevel=2,
    )
    return False
