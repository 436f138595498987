"""How well a model predicts: by cross-validation, and on another cohort."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone

from squeezy._assessment.cross_validation import Evaluation, cross_validate
from squeezy._assessment.held_out import repeats_of
from squeezy._assessment.validation import Validation, score_cohort, training_scales
from squeezy._base import BaseSqueezy, family_of, read_outcome, result_of
from squeezy._math.outcome import Outcome
from squeezy._model import outcomes
from squeezy._model.features import from_polars, preview
from squeezy._model.parameters import check_matrix, warn_if_rows_differ

__all__ = ["Evaluation", "Validation", "evaluate", "validate"]


def evaluate(
    model: BaseSqueezy,
    X: Any,
    y: Any,
    *,
    folds: int = 5,
    repeats: int = 3,
    horizon: float | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    strata: Any = None,
    subjects: Any = None,
    random_state: int = 0,
    report: str | os.PathLike[str] | None = None,
) -> Evaluation:
    """Cross-validate a model beside its rivals, all on the same folds.

    The rivals are the model without its co-data, a plain elastic net, the unpenalised columns
    alone, and no predictors. Everything is learnt within each training fold.

    Parameters
    ----------
    model
        One of squeezy's estimators. Only its parameters are used, and it is not changed.
    X, y, sample_weight, exposure, strata
        As for ``fit``. Gaps in X are filled with the medians of each training fold.
    folds, repeats
        The samples are split into ``folds`` folds, ``repeats`` times.
    horizon
        For survival, the time up to which predictions are judged. By default the last event
        before the upper quartile of the times.
    subjects
        A label per sample. Samples with the same label share a fold, in the inner folds too.
    random_state
        Draws the outer folds.
    report
        The path of an HTML page to write.
    """
    _check(model, report, folds=(folds, 2), repeats=(repeats, 1), random_state=(random_state, 0))
    if not (isinstance(model.cv, Integral) or (hasattr(model.cv, "split") and subjects is None)):
        raise ValueError(
            "The model's cv must be a number, since its folds are drawn anew in each training set. "
            "To keep a patient's samples together, pass subjects."
        )
    model, X = clone(model), _as_table(X)
    _refuse_text(model, X)
    reader = clone(model)
    with _noted() as noted:
        outcome = read_outcome(reader, X, y, exposure, sample_weight, strata, reset=True)
        outcome = _with_subjects(outcome, X, subjects)
        classes = _classes(reader)
        result = cross_validate(
            model,
            X,
            outcome,
            classes,
            folds=folds,
            repeats=repeats,
            seed=random_state,
            horizon=horizon,
        )
    if report is not None:
        _write(report, result, model, y, noted)
    return result


def validate(
    model: BaseSqueezy,
    X: Any,
    y: Any,
    *,
    standardize: bool = False,
    horizon: float | None = None,
    sample_weight: Any = None,
    exposure: Any = None,
    strata: Any = None,
    subjects: Any = None,
    n_bootstrap: int = 1000,
    random_state: int = 0,
    report: str | os.PathLike[str] | None = None,
) -> Validation:
    """Score a fitted model on another cohort, with 95% bootstrap intervals.

    Parameters
    ----------
    model
        One of squeezy's estimators, fitted.
    X
        Its columns are matched by name if the model was fitted on a DataFrame. A penalised feature
        that X lacks, and any gap, is held at its training mean, with a warning.
    y, sample_weight, exposure, strata
        As for ``fit``.
    standardize
        Give each penalised feature the mean and standard deviation that it had in the training
        samples, for a cohort from another platform. Unpenalised columns stay as they are.
    horizon, report
        As for ``evaluate``.
    subjects
        A label per sample. Samples with the same label are resampled together.
    n_bootstrap, random_state
        The number of resamples, and their seed.
    """
    _check(model, report, n_bootstrap=(n_bootstrap, 0), random_state=(random_state, 0))
    if not isinstance(standardize, bool | np.bool_):
        raise ValueError(f"standardize must be True or False; got {standardize!r}.")
    scales, X = training_scales(model), _in_order_of(model, _as_table(X))
    _refuse_text(model, X[scales.index])
    with _noted() as noted:
        outcome = read_outcome(model, X, y, exposure, sample_weight, strata)
        if result_of(model).has_exposure and outcome.offset is None:
            raise ValueError("This model was fitted with an exposure: pass it to validate too.")
        names = (
            None if strata is None else outcomes.strata(strata, len(X), outcome.weights)[0].tolist()
        )
        outcome = _with_subjects(outcome, X, subjects)
        result = score_cohort(
            model,
            X[scales.index],
            outcome,
            _classes(model),
            scales=scales,
            covariates=np.isinf(model.feature_variances_)[X.columns.isin(scales.index)],
            standardize=bool(standardize),
            stratum_names=names,
            horizon=horizon,
            n_bootstrap=n_bootstrap,
            seed=random_state,
        )
    if report is not None:
        _write(report, result, model, y, noted)
    return result


def _check(model: object, report: Any, **counts: tuple[object, int]) -> None:
    """Refuse before the long work. Each of `counts` comes with its least value."""
    if not isinstance(model, BaseSqueezy):
        raise TypeError(f"model must be one of squeezy's estimators, not a {type(model).__name__}.")
    for name, (value, least) in counts.items():
        if not isinstance(value, Integral) or int(value) < least:
            raise ValueError(f"{name} must be a whole number from {least}; got {value!r}.")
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
    """With the error of `fit`, though gaps are allowed here."""
    if (others := X.select_dtypes(exclude=["number", "bool"]).astype(object)).size:
        check_matrix(clone(model), others.mask(others.isna(), 0), reset=True, fitting=False)


def _with_subjects(outcome: Outcome, X: pd.DataFrame, subjects: Any) -> Outcome:
    if subjects is None:
        return outcome
    warn_if_rows_differ(X, subjects=subjects)
    subjects = np.asarray(subjects)
    if subjects.shape != (len(outcome),) or pd.isna(subjects).any():
        raise ValueError(f"subjects must hold a label for each of the {len(outcome)} samples.")
    return replace(outcome, subjects=subjects.astype(str))


def _classes(model: BaseSqueezy) -> list[object] | None:
    return model.classes_.tolist() if family_of(model).has_classes else None


@contextmanager
def _noted() -> Iterator[list[str]]:
    """The warnings' texts, for the report. Each is passed on once, however many folds gave it."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield texts
    finally:
        for text, category in {str(w.message): w.category for w in caught}.items():
            texts.append(text)
            warnings.warn(text, category, stacklevel=4)


def _write(
    path: str | os.PathLike[str],
    result: Evaluation | Validation,
    model: BaseSqueezy,
    y: Any,
    noted: Sequence[str],
) -> None:
    from squeezy._report.evaluation import evaluation_report, validation_report
    from squeezy._report.page import save_page
    from squeezy._report.wording import Preamble, describe_outcome, describe_settings

    held_out = repeats_of(result)[0]
    name = str(
        getattr(y, "name", None) or ("survival" if held_out.outcome.family.survival else "y")
    )
    preamble = Preamble(name, describe_outcome(held_out.outcome, name, held_out.classes), [], noted)
    if isinstance(result, Evaluation):
        save_page(evaluation_report(result, preamble, describe_settings(model)), path)
    else:
        save_page(validation_report(result, preamble, describe_settings(model)), path)
