"""How well a model predicts: by cross-validation, and on another cohort.

This module checks and converts the arguments. The work is done in `squeezy._assessment`.
"""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from squeezy._assessment.cross_validation import Evaluation, cross_validate
from squeezy._assessment.fitting import fit_arguments
from squeezy._assessment.held_out import repeats_of
from squeezy._assessment.pipeline import learn_and_transform, split_pipeline, transform
from squeezy._assessment.validation import Validation, score_cohort
from squeezy._base import BaseSqueezy, family_of, predictor_columns, read_outcome, result_of
from squeezy._math.folds import Split
from squeezy._math.outcome import Outcome
from squeezy._model import outcomes
from squeezy._model.features import from_polars, preview
from squeezy._model.labels import label_texts
from squeezy._model.parameters import check_matrix, warn_if_rows_differ

__all__ = ["Evaluation", "Validation", "evaluate", "validate"]


def evaluate(
    model: BaseSqueezy | Pipeline,
    X: Any,
    y: Any,
    *,
    folds: int = 5,
    repeats: int = 3,
    horizon: float | None = None,
    threshold: float | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    strata: Any = None,
    subjects: Any = None,
    random_state: int = 0,
    report: str | os.PathLike[str] | None = None,
) -> Evaluation:
    """Cross-validate a model beside its rivals, all on the same folds.

    The rivals are the model without its co-data, the model without its prior effects, a plain
    elastic net, the covariates alone, and no predictors. Everything is learnt within each training
    fold.

    Parameters
    ----------
    model : estimator or Pipeline
        One of squeezy's estimators, or a ``Pipeline`` that ends in one. Its earlier steps are
        learnt in each training fold, without weights, and serve the rivals too. Only parameters
        are used, and nothing is changed.
    X : array-like or DataFrame of shape (n_samples, n_features)
        As for ``fit``, but gaps are allowed: they get the medians of each training fold, after
        any steps of a Pipeline.
    y : array-like
        The outcome, as for ``fit``.
    folds : int, default 5
        The number of folds, which are balanced on the class or the event.
    repeats : int, default 3
        How many times the samples are split into folds.
    horizon : float, optional
        For survival, the time up to which predictions are judged. By default the last event
        before the upper quartile of the times.
    threshold : float, optional
        For two classes: add sensitivity, specificity and the predictive values, where a sample is
        positive if its probability of the second class is at least this.
    sample_weight, exposure, strata : array-like of shape (n_samples,), optional
        As for ``fit``. With weights, every metric is weighted.
    subjects : array-like of shape (n_samples,), optional
        A label per sample. Samples with the same label share a fold, in the inner folds too.
    random_state : int, default 0
        The seed of the outer folds.
    report : str or path, optional
        The path of an HTML page to write.

    Returns
    -------
    Evaluation
        The tables: each model's mean scores, the paired differences with their 95% intervals, the
        held-out predictions, their calibration, and the stability of the selection.

    Examples
    --------
    >>> from squeezy import SqueezyRegressor
    >>> from squeezy.datasets import simulate
    >>> from squeezy.evaluation import evaluate
    >>> data = simulate(n=100, p=60, group_variances=[0.01, 1.0], random_state=0)
    >>> model = SqueezyRegressor(groups=data.groups)
    >>> result = evaluate(model, data.X, data.y, folds=3, repeats=1)
    >>> mse = result.summary.loc["MSE"]
    >>> print(mse["with co-data"] < mse["without co-data"] < mse["no predictors"])
    True
    >>> result.differences["against"].tolist()
    ['without co-data', 'plain elastic net', 'no predictors']
    """
    steps, model = split_pipeline(model)
    _check_whole_number("folds", folds, least=2)
    _check_whole_number("repeats", repeats, least=1)
    _check_whole_number("random_state", random_state, least=0)
    _check_report_path(report)
    is_usable_splitter = hasattr(model.cv, "split") and subjects is None
    if not (isinstance(model.cv, Integral) or is_usable_splitter):
        raise ValueError(
            "The model's cv must be a number, since its folds are drawn anew in each training set. "
            "To keep a patient's samples together, pass subjects."
        )
    model = clone(model)
    is_array = not hasattr(X, "columns")
    X = _as_table(X)
    prepare = None if steps is None else partial(_after_steps, steps, model, is_array)
    if steps is None:
        _refuse_text(model, X)

    reader = clone(model)  # Reading the outcome sets fitted attributes, such as the classes.
    with _collect_warnings() as warning_texts:
        with_exposure = X
        if steps is not None and getattr(model, "exposure_column", None) is not None:
            # Only to find that column, which passes through.
            all_rows = (np.arange(len(X)), np.arange(0))
            with_exposure = learn_and_transform(steps, X, y, all_rows, is_array)
        outcome = read_outcome(
            reader, with_exposure, y, exposure, sample_weight, strata, reset=True
        )
        outcome = _with_subjects(outcome, X, subjects)
        result = cross_validate(
            model,
            X,
            outcome,
            _classes(reader),
            folds=folds,
            repeats=repeats,
            seed=random_state,
            stratum_names=_stratum_names(strata, outcome),
            horizon=horizon,
            threshold=threshold,
            prepare=prepare,
        )
    if report is not None:
        _write_report(report, result, model, y, warning_texts)
    return result


def validate(
    model: BaseSqueezy | Pipeline,
    X: Any,
    y: Any,
    *,
    standardize: bool = False,
    horizon: float | None = None,
    threshold: float | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    strata: Any = None,
    subjects: Any = None,
    n_bootstrap: int = 1000,
    random_state: int = 0,
    report: str | os.PathLike[str] | None = None,
) -> Validation:
    """Score a fitted model on another cohort, with 95% bootstrap intervals.

    The model is applied as it is. The intervals show the uncertainty of this cohort, not that of
    the fit.

    Parameters
    ----------
    model : estimator or Pipeline
        One of squeezy's estimators, or a ``Pipeline`` that ends in one; fitted.
    X : array-like or DataFrame of shape (n_samples, n_features)
        Its columns are matched by name if the model was fitted on a DataFrame. A penalised feature
        that X lacks, and any gap, is held at its training mean, with a warning. A Pipeline
        gets X as it is.
    y : array-like
        The outcome, as for ``fit``.
    standardize : bool, default False
        Give each penalised feature the mean and standard deviation that it had in the training
        samples, for a cohort from another platform. Covariates stay as they are.
    horizon : float, optional
        For survival, the time up to which predictions are judged. By default the last event
        before the upper quartile of the times, but not after the training samples' last event.
    threshold : float, optional
        For two classes: add sensitivity, specificity and the predictive values, where a sample is
        positive if its probability of the second class is at least this.
    sample_weight, exposure, strata : array-like of shape (n_samples,), optional
        As for ``fit``. With weights, every metric is weighted.
    subjects : array-like of shape (n_samples,), optional
        A label per sample. Samples with the same label are resampled together.
    n_bootstrap : int, default 1000
        The number of resamples. With 0 there are no intervals.
    random_state : int, default 0
        The seed of the resamples.
    report : str or path, optional
        The path of an HTML page to write.

    Returns
    -------
    Validation
        The tables: the metrics and the calibration with their intervals, the predictions, and how
        each of the model's features differs from the training samples.

    Examples
    --------
    >>> from squeezy import SqueezyRegressor
    >>> from squeezy.datasets import simulate
    >>> from squeezy.evaluation import validate
    >>> data = simulate(n=100, p=60, group_variances=[0.01, 1.0], random_state=0)
    >>> model = SqueezyRegressor(groups=data.groups).fit(data.X, data.y)
    >>> result = validate(model, data.X_test, data.y_test, n_bootstrap=100)
    >>> result.summary.index.tolist()
    ['MSE', 'calibration slope', 'calibration intercept']
    >>> print(result.difference["upper"] < 0)  # clearly less error than with no predictors
    True
    """
    steps, model = split_pipeline(model)
    _check_whole_number("n_bootstrap", n_bootstrap, least=0)
    _check_whole_number("random_state", random_state, least=0)
    _check_report_path(report)
    if not isinstance(standardize, bool | np.bool_):
        raise ValueError(f"standardize must be True or False; got {standardize!r}.")
    required = predictor_columns(model)
    is_array = not hasattr(X, "columns")
    X = _as_table(X)
    if steps is not None:
        X = transform(steps, X, is_array)
    X = _in_order_of(model, X)
    _refuse_text(model, X.loc[:, required])

    with _collect_warnings() as warning_texts:
        outcome = read_outcome(model, X, y, exposure, sample_weight, strata)
        if result_of(model).has_exposure and outcome.offset is None:
            raise ValueError("This model was fitted with an exposure: pass it to validate too.")
        outcome = _with_subjects(outcome, X, subjects)
        result = score_cohort(
            model,
            X.loc[:, required],
            outcome,
            _classes(model),
            standardize=bool(standardize),
            stratum_names=_stratum_names(strata, outcome),
            horizon=horizon,
            threshold=threshold,
            n_bootstrap=n_bootstrap,
            seed=random_state,
        )
    if report is not None:
        _write_report(report, result, model, y, warning_texts)
    return result


def _after_steps(
    steps: Pipeline,
    model: BaseSqueezy,
    is_array: bool,
    X: pd.DataFrame,
    outcome: Outcome,
    split: Split,
) -> pd.DataFrame:
    """X after a Pipeline's steps, which learn from the split's training samples."""
    train, _ = split
    y = fit_arguments(model, outcome[train])["y"]
    transformed = learn_and_transform(steps, X, y, split, is_array)
    _refuse_text(model, transformed)
    return transformed


def _check_whole_number(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number from {least}; got {value!r}.")


def _check_report_path(report: str | os.PathLike[str] | None) -> None:
    """Refuse it before the long work, not after."""
    if report is not None and Path(report).is_dir():
        raise ValueError(f"report must be the path of a file, but {report} is a folder.")


def _as_table(X: Any) -> pd.DataFrame:
    X = X.toarray() if sparse.issparse(X) else from_polars(X)
    if np.ndim(X) != 2:
        raise ValueError(
            f"X must have a row per sample and a column per feature; got {np.shape(X)}."
        )
    return X if isinstance(X, pd.DataFrame) else pd.DataFrame(X)


def _in_order_of(model: BaseSqueezy, X: pd.DataFrame) -> pd.DataFrame:
    """X with the model's columns; those that it lacks are NaN."""
    if not hasattr(model, "feature_names_in_"):
        if X.shape[1] != model.n_features_in_:
            raise ValueError(
                f"X has {X.shape[1]} columns, but the model {model.n_features_in_}, and no names "
                "to match them by. Fit the model on a DataFrame, or give absent columns as NaN."
            )
        return X.set_axis(range(X.shape[1]), axis=1)
    if isinstance(X.columns, pd.RangeIndex) and X.shape[1] == model.n_features_in_:
        warnings.warn("X has no column names, so its columns are taken in order.", stacklevel=3)
        return X.set_axis(model.feature_names_in_, axis=1)
    X = X.set_axis(X.columns.astype(str), axis=1)
    X = X.loc[:, X.columns.isin(model.feature_names_in_)]
    if X.columns.has_duplicates:
        raise ValueError(f"X has {preview(X.columns[X.columns.duplicated()])} more than once.")
    return X.reindex(columns=model.feature_names_in_)


def _refuse_text(model: BaseSqueezy, X: pd.DataFrame) -> None:
    """Raise the error that `fit` gives for columns of text. Gaps, though, are allowed here."""
    not_numeric = X.loc[:, [dtype.kind not in "fiub" for dtype in X.dtypes]].astype(object)
    if not_numeric.size:
        without_gaps = not_numeric.mask(not_numeric.isna(), 0)
        check_matrix(clone(model), without_gaps, reset=True, fitting=False)


def _with_subjects(outcome: Outcome, X: pd.DataFrame, subjects: Any) -> Outcome:
    if subjects is None:
        return outcome
    warn_if_rows_differ(X, subjects=subjects)
    subjects = np.asarray(subjects)
    if subjects.shape != (len(outcome),) or pd.isna(subjects).any():
        raise ValueError(f"subjects must hold a label for each of the {len(outcome)} samples.")
    return replace(outcome, subjects=label_texts(subjects))


def _stratum_names(strata: Any, outcome: Outcome) -> list[object] | None:
    if strata is None:
        return None
    labels, _ = outcomes.strata(strata, len(outcome), outcome.weights)
    return labels.tolist()


def _classes(model: BaseSqueezy) -> list[object] | None:
    return model.classes_.tolist() if family_of(model).has_classes else None


@contextmanager
def _collect_warnings() -> Iterator[list[str]]:
    """Yield a list that holds the texts of the block's warnings once it ends, for the report.

    Each warning is then passed on once, however many folds gave it.
    """
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield texts
    finally:
        distinct = {str(warning.message): warning.category for warning in caught}
        for text, category in distinct.items():
            texts.append(text)
            # The user's call is above this generator, contextlib, and `evaluate` or `validate`.
            warnings.warn(text, category, stacklevel=4)


def _write_report(
    path: str | os.PathLike[str],
    result: Evaluation | Validation,
    model: BaseSqueezy,
    y: Any,
    warning_texts: Sequence[str],
) -> None:
    # Imported here, so that Matplotlib and Jinja are loaded only for a report.
    from squeezy._report.evaluation import evaluation_report, validation_report
    from squeezy._report.page import save_page
    from squeezy._report.wording import Preamble, describe_outcome, describe_settings

    held_out = repeats_of(result)[0]
    default_name = "survival" if held_out.outcome.family.survival else "y"
    name = str(getattr(y, "name", None) or default_name)
    description = describe_outcome(held_out.outcome, name, held_out.classes)
    preamble = Preamble(name, description, notes=[], warnings=warning_texts)
    settings = describe_settings(model)
    if isinstance(result, Evaluation):
        page = evaluation_report(result, preamble, settings)
    else:
        page = validation_report(result, preamble, settings)
    save_page(page, path)
