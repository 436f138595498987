"""One fold of an evaluation: the model and its rivals, fitted on the training samples alone."""

import copy
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from squeezy._assessment.fitting import column_sds, fit_copy
from squeezy._assessment.held_out import NULL
from squeezy._assessment.rivals import Linear, null_model, plain_elastic_net, unpenalised_fit
from squeezy._base import BaseSqueezy, features_of
from squeezy._math.cox import Cox, survival_curves
from squeezy._math.folds import Split, inner_folds
from squeezy._math.linalg import Array
from squeezy._math.outcome import Outcome
from squeezy._model.features import preview
from squeezy._model.impute import fill_gaps, training_medians
from squeezy._model.parameters import has_integer_labels
from squeezy._model.unpenalized import UnpenalizedError

WITH, WITHOUT = "with co-data", "without co-data"
PLAIN, COVARIATES = "plain elastic net", "covariates only"


@dataclass
class FoldResult:
    """By model, ours first: what it predicts for the test samples, and how many features it has."""

    test: np.ndarray
    penalized: NDArray[np.bool_]
    effects: Array  # of one standard deviation of each column, in our model
    etas: dict[str, Array] = field(default_factory=dict)
    survival: dict[str, Array] = field(default_factory=dict)
    selected: dict[str, int] = field(default_factory=dict)


def run_fold(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    split: Split,
    times: Array | None,
    where: str,
) -> FoldResult:
    """`times` are those of the survival probabilities; `where` names the fold in messages."""
    train, test = split
    ours, X = _fit_what_can_be(model, X, outcome, train, where)
    training, features = outcome[train], features_of(ours, has_integer_labels(X))
    values, new = (X.iloc[rows].to_numpy(float) for rows in split)
    fitted = {WITHOUT: ours}
    if model.groups is not None or model.codata is not None:
        plain = copy.copy(model).set_params(groups=None, codata=None)
        fitted = {WITH: ours, WITHOUT: fit_copy(plain, X.iloc[train], training)}
    fits = {name: Linear(fit.coef_, fit.intercept_) for name, fit in fitted.items()}
    try:
        factors = np.select([features.free, features.penalized], [0.0, 1.0], np.inf)
        fits[PLAIN] = _plain_rival(ours, values, training, factors)
    except ValueError as error:
        warnings.warn(f"The {PLAIN} is left out, for in {where}: {error}", stacklevel=2)
    if features.free.any():
        intercept = getattr(model, "fit_intercept", False)
        fits[COVARIATES] = unpenalised_fit(values, training, features.free, intercept)
    fits[NULL] = null_model(training, values.shape[1])

    result = FoldResult(test, features.penalized, ours.coef_ * column_sds(ours))
    for name, fit in fits.items():
        result.etas[name], result.selected[name] = fit(new), int(fit.used[features.penalized].sum())
        if isinstance(cox := training.likelihood, Cox):
            # Risk scores of all folds and models are against the average training sample.
            seen = fit(values)
            result.etas[name] -= (centre := training.average(seen))
            if times is not None and _has_baselines(training, outcome[test]):
                baseline, strata = cox.baseline_hazard(seen - centre), outcome[test].strata
                result.survival[name] = survival_curves(*baseline, result.etas[name], strata, times)
    return result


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
    )


def _has_baselines(training: Outcome, test: Outcome) -> bool:
    if training.strata is None or test.strata is None or set(test.strata) <= set(training.strata):
        return True
    warnings.warn(
        "A stratum lies wholly in one fold, so its baseline hazard cannot be learnt from the "
        "others. The scores that need survival probabilities are left out.",
        stacklevel=2,
    )
    return False


def _fit_what_can_be(
    model: BaseSqueezy,
    X: pd.DataFrame,
    outcome: Outcome,
    train: np.ndarray,
    where: str,
) -> tuple[BaseSqueezy, pd.DataFrame]:
    """The fitted model, and X as this fold sees it: without gaps or inestimable covariates."""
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
