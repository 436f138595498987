"""Fill gaps with what the training samples say."""

import numpy as np
import pandas as pd


def training_medians(X: pd.DataFrame) -> pd.Series:
    """What to fill gaps with: each column's median, or 0 for a column without any value."""
    values = X.to_numpy(float)
    # nanmedian is slower, so it gets only the columns that need it.
    medians = np.median(values, axis=0)
    partly_missing = np.isnan(medians) & ~np.isnan(values).all(axis=0)
    if partly_missing.any():
        medians[partly_missing] = np.nanmedian(values[:, partly_missing], axis=0)
    return pd.Series(np.nan_to_num(medians), index=X.columns)


def fill_gaps(X: pd.DataFrame, medians: pd.Series) -> pd.DataFrame:
    """`X.fillna(medians)`, without its loop over columns."""
    values = X.to_numpy(float)
    filled = np.where(np.isnan(values), medians[X.columns].to_numpy(), values)
    return pd.DataFrame(filled, index=X.index, columns=X.columns, copy=False)
