"""A scikit-learn Pipeline as two parts: its last step, which is ours, and the steps before that."""

import warnings
from typing import Any

import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from squeezy._base import BaseSqueezy
from squeezy._model.features import from_polars


def split_pipeline(model: object) -> tuple[Pipeline | None, BaseSqueezy]:
    """The earlier steps, or None if there are none; and the estimator."""
    if isinstance(model, BaseSqueezy):
        return None, model
    if not isinstance(model, Pipeline):
        raise TypeError(
            "model must be one of squeezy's estimators, or a Pipeline that ends in one; not a "
            f"{type(model).__name__}."
        )
    *earlier, (last_name, last) = model.steps
    inner, estimator = split_pipeline(last)
    if inner is not None:
        earlier.append((last_name, inner))
    active = [(name, step) for name, step in earlier if step not in (None, "passthrough")]
    for name, step in active:
        if not hasattr(step, "transform"):
            raise TypeError(f"The step {name!r} does not transform X, and so cannot be evaluated.")
    return (Pipeline(active) if active else None), estimator


def transform(steps: Pipeline, X: pd.DataFrame, as_array: bool = False) -> pd.DataFrame:
    """X after fitted steps. `as_array` says that the user gave an array, as they then expect."""
    values = X.to_numpy() if as_array else X
    for _, step in steps.steps:  # One by one, as a Pipeline of stateless steps counts as unfitted.
        values = step.transform(values)
    return _as_table(steps, values, X.index)


def learn_and_transform(
    steps: Pipeline, X: pd.DataFrame, y: Any, split: tuple[Any, Any], as_array: bool
) -> pd.DataFrame:
    """X after steps that were fitted to the split's training rows.

    Those get `fit_transform`, which in a step such as TargetEncoder differs from `transform`.
    """
    train, test = split
    steps = clone(steps)
    training = X.iloc[train]
    values = steps.fit_transform(training.to_numpy() if as_array else training, y)
    parts = [_as_table(steps, values, training.index).set_axis(train)]
    is_unnamed = isinstance(parts[0].columns, pd.RangeIndex)
    if is_unnamed and parts[0].shape[1] != X.shape[1]:
        warnings.warn(
            "The Pipeline's steps give their columns no names, so the stability of the selection "
            "is by position, which may be another feature in each fold. Give its last transformer "
            "a get_feature_names_out.",
            stacklevel=2,
        )
    if len(test):
        parts.append(transform(steps, X.iloc[test], as_array).set_axis(test))
    return pd.concat(parts).sort_index().set_axis(X.index)


def _as_table(steps: Pipeline, values: Any, samples: pd.Index) -> pd.DataFrame:
    """With the steps' names for the columns, where they have any."""
    values = values.toarray() if sparse.issparse(values) else from_polars(values)
    if isinstance(values, pd.DataFrame):
        return values.set_axis(samples)
    names = None
    for _, step in steps.steps:
        try:
            names = step.get_feature_names_out(names)
        except (AttributeError, ValueError):
            names = None  # The next step may know its input's names by itself.
    return pd.DataFrame(values, index=samples, columns=names)
