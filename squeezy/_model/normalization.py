"""`normalize=`: from counts or intensities to values on a logarithmic scale.

All that is learnt from the training samples is kept in a `Normalization`. It then transforms each
sample by itself. Covariates and an exposure pass unchanged, and a rare feature becomes 0, so that
X keeps its shape. "Normalisation" in docs/method.md has the formulas.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from squeezy._math import tuning
from squeezy._math.linalg import Array, Indices, in_use
from squeezy._math.tmm import tmm_factor
from squeezy._model.features import Features, preview
from squeezy._model.warning import warn_user

_BLOCK_ENTRIES = 2**19  # Rows are taken a few at a time, so that the result is the only copy of X.
_PRIOR_COUNT = 2.0  # edgeR's
# Logarithms are fractions that stay below this, and are seldom skewed beyond this ratio of the
# greatest value to the median positive one.
_LARGEST_LOG = 40.0
_SKEW_OF_LOGS = 20.0
_SUM_OF_SHARES = 101.0  # Fractions and percentages add up to no more.
_ONE_READ = 0.05  # a quantile of a sample's positive values
_FEW_SEEN = 0.05  # a quantile of the training samples' numbers of features above 0
_OTHER_DEPTH = 1.5  # the factor on the depth, beyond chance, at which "clr" warns

Learnt = dict[str, Any]


class _Samples(NamedTuple):
    """The training samples' kept features. `rows` yields one sample at a time."""

    rows: Callable[[], Iterator[Array]]
    weights: Array


class _Method(NamedTuple):
    learn: Callable[[_Samples], Learnt]
    transform: Callable[[Array, Learnt], Array]  # of one sample
    needs_all_features: bool  # A value depends on the sample's other features.


@dataclass(frozen=True, eq=False)
class Normalization:
    """A method, and what it learnt. The masks have an entry for each column of X."""

    method: str
    normalized: NDArray[np.bool_]  # all but covariates and the exposure
    kept: NDArray[np.bool_]  # those of them that are not rare
    looked_logged: bool
    learnt: Learnt
    few_seen: float  # So few features above 0 are rare among the training samples.

    @classmethod
    def learn(
        cls,
        method: str,
        min_prevalence: float | None,
        X: NDArray,
        weights: Array,
        features: Features,
        samples: pd.Index | None = None,
    ) -> Self:
        """`samples` names the rows in messages."""
        normalized = features.penalized
        _refuse_negative(X, normalized, features, samples)
        if min_prevalence is None:
            min_prevalence = tuning.MIN_PREVALENCE
        seen = np.zeros(X.shape[1])
        for rows, block in _row_blocks(X):
            seen += weights[rows] @ (block > 0)
        prevalence = seen / weights.sum()
        kept = normalized & (seen > 0) & (prevalence >= min_prevalence - 1e-12)
        if not kept.any():
            raise ValueError(
                f"normalize: no feature is above 0 in {min_prevalence:.0%} of the samples. Lower "
                "min_prevalence."
            )
        if METHODS[method].needs_all_features:
            _refuse_empty_samples(X, kept, samples)
        looks_logged = _looks_logged(X, kept)
        if looks_logged:
            warn_user(
                "The features look like logarithms already: small, and not whole numbers. "
                f"Normalising by {method!r} takes logarithms again. Give it the raw values, or "
                "leave it out."
            )
        learnt = METHODS[method].learn(_Samples(lambda: _kept_rows(X, kept), weights))
        few_seen = np.quantile(_n_seen(X, kept), _FEW_SEEN, weights=weights, method="inverted_cdf")
        return cls(method, normalized, kept, looks_logged, learnt, float(few_seen))

    @property
    def needs_all_features(self) -> bool:
        """Whether a normalised value depends on all the sample's kept features."""
        return METHODS[self.method].needs_all_features

    def check(self, X: Any, features: Features, samples: pd.Index | None = None) -> None:
        """Of new data, which may be sparse."""
        _refuse_negative(X, self.kept, features, samples)
        if self.needs_all_features:
            _refuse_empty_samples(X, self.kept, samples)
        if not self.looked_logged and _looks_logged(X, self.kept):
            warn_user(
                "The features look like logarithms, but this model normalises its data itself. "
                "Give it the raw values."
            )

    def warn_of_other_depths(self, X: Any, samples: pd.Index | None = None) -> None:
        """Of samples to be predicted. Their zeros depend on how deeply they were sequenced."""
        if not self.needs_all_features:
            return
        n_seen = _n_seen(X, self.kept)
        has_too_few = n_seen < self.few_seen / 2
        too_few = np.flatnonzero(has_too_few)
        if len(too_few):
            warn_user(
                f"In {_names(too_few.tolist(), samples)}, far fewer features are above 0 than in "
                f"nearly all training samples, which have {self.few_seen:,.0f} or more. If the "
                "others were not measured, or the sample is very shallow, its prediction is wrong."
            )
        # The depth matters only through zeros, in the sample or in the training samples.
        meets_zeros = np.minimum(n_seen, self.few_seen) < self.kept.sum()
        others = np.flatnonzero(meets_zeros & ~has_too_few)
        if "mean_log_depth" in self.learnt and len(others):
            log_depths = _log_depths(_kept_rows(X, self.kept))[others]
            labels = pd.Index(others) if samples is None else samples[others]
            _warn_of_other_depth(log_depths, self.learnt, labels)

    def apply(self, X: Any, columns: Indices | slice = slice(None)) -> NDArray:
        """These columns of the normalised X, as a dense array of the same type."""
        transform = METHODS[self.method].transform
        result = np.empty((X.shape[0], len(self.kept[columns])), X.dtype)
        is_dropped = self.normalized & ~self.kept
        for rows, block in _row_blocks(X):
            for sample in block:
                sample[self.kept] = transform(sample[self.kept], self.learnt)
            block[:, is_dropped] = 0.0
            result[rows] = block[:, columns]
        return result

    def needed_for(self, coef: Array) -> NDArray[np.bool_]:
        """The columns that a prediction with these coefficients depends on."""
        used = in_use(coef)
        if self.needs_all_features:
            return used | self.kept
        return used


# The methods


def _learn_logcpm(samples: _Samples) -> Learnt:
    """The reference is the sample whose upper quartile, as a share, is nearest to the mean."""
    weights = samples.weights
    sizes = np.array([row.sum() for row in samples.rows()])
    are_whole = not any((row % 1).any() for row in samples.rows() if row.sum() <= _SUM_OF_SHARES)
    if _weighted_median(sizes, weights) <= _SUM_OF_SHARES and not are_whole:
        raise ValueError(
            "'logcpm' needs counts, but these values are fractions or percentages of each sample's "
            "total. Give the counts, or normalise by 'clr'."
        )
    quartiles = np.array([np.quantile(row, 0.75) for row in samples.rows()]) / sizes
    if _weighted_median(quartiles, weights) > 0:
        chosen = np.abs(quartiles - np.average(quartiles, weights=weights)).argmin()
    else:  # Most counts are 0: take the sample that has most of the features.
        chosen = np.argmax([np.sqrt(row).sum() for row in samples.rows()])
    reference = next(row for k, row in enumerate(samples.rows()) if k == chosen)

    factors = np.array([tmm_factor(row, reference) for row in samples.rows()])
    mean_factor = float(np.exp(np.average(np.log(factors), weights=weights)))
    mean_size = float(np.average(sizes * factors / mean_factor, weights=weights))
    return {"reference": reference, "mean_factor": mean_factor, "mean_size": mean_size}


def _logcpm(counts: Array, learnt: Learnt) -> Array:
    size = counts.sum() * tmm_factor(counts, learnt["reference"]) / learnt["mean_factor"]
    prior_share = _PRIOR_COUNT / learnt["mean_size"]
    return np.log2(1e6 * (counts / size + prior_share) / (1 + 2 * prior_share))


def _learn_clr(samples: _Samples) -> Learnt:
    """The transformation needs nothing. The depths are kept to check new samples."""
    log_depths = _log_depths(samples.rows())
    mean = np.average(log_depths, weights=samples.weights)
    variance = np.average((log_depths - mean) ** 2, weights=samples.weights)
    return {"mean_log_depth": float(mean), "sd_log_depth": float(np.sqrt(variance))}


def _clr(abundances: Array, learnt: Learnt) -> Array:
    logs = np.log(abundances + _one_read(abundances) / 2)
    return logs - logs.mean()


def _one_read(abundances: Array) -> float:
    """A low positive value stands for one read, in counts and in relative abundances alike.

    It decides the value of every zero. So it is not the least, which may be a stray fraction.
    """
    return float(np.quantile(abundances[abundances > 0], _ONE_READ, method="inverted_cdf"))


def _learn_log(samples: _Samples) -> Learnt:
    least: Any = np.inf
    for row in samples.rows():
        least = np.minimum(least, np.where(row > 0, row, np.inf))
    return {"floors": least / 2}


def _log(intensities: Array, learnt: Learnt) -> Array:
    return np.log2(np.maximum(intensities, learnt["floors"]))


METHODS = {
    "logcpm": _Method(_learn_logcpm, _logcpm, needs_all_features=True),
    "clr": _Method(_learn_clr, _clr, needs_all_features=True),
    "log": _Method(_learn_log, _log, needs_all_features=False),
}


def _weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


# Reading and checking X


def _row_blocks(X: Any) -> Iterator[tuple[slice, Array]]:
    """Dense copies in double precision, which the caller may change."""
    if sparse.issparse(X):
        X = X.tocsr()
    n_rows = max(_BLOCK_ENTRIES // X.shape[1], 1)
    for start in range(0, X.shape[0], n_rows):
        rows = slice(start, start + n_rows)
        block = X[rows].toarray() if sparse.issparse(X) else X[rows]
        yield rows, np.array(block, dtype=np.float64, order="C")


def _kept_rows(X: Any, kept: NDArray[np.bool_]) -> Iterator[Array]:
    for _, block in _row_blocks(X):
        for sample in block:
            yield sample[kept]


def _refuse_negative(
    X: Any, checked: NDArray[np.bool_], features: Features, samples: pd.Index | None
) -> None:
    for rows, block in _row_blocks(X):
        negative = (block < 0) & checked
        if negative.any():
            row, column = np.argwhere(negative)[0]
            raise ValueError(
                f"Only counts or intensities can be normalised, but {features.describe([column])} "
                f"is {block[row, column]:g} in sample {_names([rows.start + row], samples)}. Give "
                "the raw values. Name a clinical column as a covariate, which leaves it as it is."
            )


def _refuse_empty_samples(X: Any, kept: NDArray[np.bool_], samples: pd.Index | None) -> None:
    empty = [k for k, row in enumerate(_kept_rows(X, kept)) if not row.any()]
    if empty:
        raise ValueError(
            f"The sample {_names(empty, samples)} has no counts, rare features aside, so it cannot "
            "be normalised. Leave it out."
        )


def _n_seen(X: Any, kept: NDArray[np.bool_]) -> Array:
    return np.array([np.count_nonzero(row) for row in _kept_rows(X, kept)])


def _log_depths(rows: Iterator[Array]) -> Array:
    """A sample's depth is its total, in reads."""
    return np.log([row.sum() / _one_read(row) for row in rows])


def _warn_of_other_depth(log_depths: Array, learnt: Learnt, samples: pd.Index | None) -> None:
    """Of the samples together, or else of those that would get the warning alone."""
    shifts = log_depths - learnt["mean_log_depth"]
    by_chance = 2 * learnt["sd_log_depth"]  # for one sample
    far = np.flatnonzero(np.abs(shifts) > np.log(_OTHER_DEPTH) + by_chance)
    if abs(shifts.mean()) > np.log(_OTHER_DEPTH) + by_chance / np.sqrt(len(shifts)):
        ratio = np.exp(shifts.mean())
        finding = f"These samples were sequenced about {ratio:.2g} times as deeply as"
    elif len(far):
        finding = f"The sequencing depth of {_names(far.tolist(), samples)} is far from that of"
    else:
        return
    warn_user(
        f"{finding} the training samples. Where many counts are 0, centred log ratios depend on "
        "the depth, so the predictions may be biased. For counts, a model with 'logcpm' is less "
        "sensitive."
    )


def _names(rows: list[int], samples: pd.Index | None) -> str:
    return preview(rows if samples is None else samples[rows])


def _looks_logged(X: Any, kept: NDArray[np.bool_]) -> bool:
    """By the first few samples. Relative abundances are small fractions too, but have one sum."""
    _, block = next(_row_blocks(X))
    values = block[:, kept]
    positive = values[values > 0]
    if len(positive) == 0 or not 1 < positive.max() < _LARGEST_LOG or not (positive % 1).any():
        return False
    are_percentages = np.allclose(values.sum(axis=1), 100, rtol=0.05)
    return not are_percentages and positive.max() < _SKEW_OF_LOGS * np.median(positive)
