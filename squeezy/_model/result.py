"""What a fit learnt. The estimators show these fields as attributes; the model file names them.

On an estimator a field `name` is the attribute `name_`, which the estimators document, or `_name`
if it is private. A field with a default is optional: while it is None there is no such attribute.
"""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NotRequired, Self, TypedDict

import numpy as np
import pandas as pd

from squeezy._math.linalg import Array, Indices

_PRIVATE = {"private": True}


class Blend(TypedDict):
    """An `l1_ratio="auto"` fit before it is shortened, for the scaled outcome."""

    coef: Array
    intercept: Any
    curvature: float  # the deviance per sample that a squared error of 1 in the predictor adds
    standard_error: float  # of the held-out deviance per sample
    folds: int  # a checksum
    score_multiplier: NotRequired[float]  # the multiple of the score that is to be added to it


class Known(TypedDict):
    """What a fit keeps of its small model: see small_model.py."""

    covariates: np.ndarray  # a mask
    covariate_coef: Array
    score_coef: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """The ridge step's estimate, in the units of y."""

    group_names: np.ndarray
    group_sizes: Indices
    group_variances: Array
    ridge_penalties: Array
    feature_variances: Array  # ∞ for an unpenalised column, 0 for one that this step leaves out
    dispersion: float
    log_evidence: float
    aic: float
    shrinkage: dict[str, float] | None
    codata_effects: pd.DataFrame | None
    codata_weight: float | None = None
    prior_effects_weight: float | None = None
    known: Known | None = field(default=None, metadata=_PRIVATE)
    # The positions in X of each group's penalised features.
    members: list[Indices] = field(metadata=_PRIVATE)
    # What the variances' intervals are computed from. Release 0.1.0 had only the errors.
    pivots: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)
    variance_errors: Array | None = field(default=None, metadata=_PRIVATE)
    # The log_evidence and n_parameters of the model with one penalty for all features.
    single_model: dict[str, float] = field(metadata=_PRIVATE)
    standardized: bool = field(metadata=_PRIVATE)
    # Whether the evidence counted any sample more than once.
    counts_repeats: bool | None = field(default=None, metadata=_PRIVATE)
    # What all this was learnt from: see fingerprint.py.
    fingerprint: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)

    @property
    def unpenalized(self) -> np.ndarray:
        """A mask of the columns in the parameter of that name."""
        return np.isinf(self.feature_variances)

    @property
    def covariates(self) -> np.ndarray:
        """Likewise."""
        if self.known is None:
            return np.zeros(len(self.feature_variances), dtype=bool)
        return self.known["covariates"]

    @classmethod
    def attribute_names(cls) -> dict[str, str]:
        """Each field's name on an estimator."""
        names = {}
        for each in fields(cls):
            is_private = "private" in each.metadata
            names[each.name] = f"_{each.name}" if is_private else f"{each.name}_"
        return names

    def attributes(self) -> dict[str, Any]:
        """The fields by those names, less the optional ones that this fit does not have."""
        names = self.attribute_names()
        attributes = {}
        for each in fields(self):
            value = getattr(self, each.name)
            is_required = each.default is MISSING
            if is_required or value is not None:
                attributes[names[each.name]] = value
        return attributes

    @classmethod
    def from_attributes(cls, values: Mapping[str, Any]) -> Self:
        """The inverse of `attributes`. Other entries of `values` are ignored."""
        names = cls.attribute_names()
        arguments = {}
        for each in fields(cls):
            attribute = names[each.name]
            is_required = each.default is MISSING
            if is_required or attribute in values:
                arguments[each.name] = values[attribute]
        return cls(**arguments)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Prior):
    """The prior, and the model that was fitted with it.

    A field that a later release adds needs a default, which is what earlier models get.
    """

    coef: Array  # with three or more classes a row for each, and an intercept for each
    intercept: Any
    group_penalties: Array
    feature_penalties: Array
    group_n_selected: Indices
    penalty_scale: float
    cv_results: dict[str, np.ndarray] | None
    blend_weights: dict[float, float] | None = None
    prior_effects_share: float | None = None
    blend: Blend | None = field(default=None, metadata=_PRIVATE)
    # The max_features that `refit` was given, if it made this model; and the one that it replaced.
    refit_size: int | None = field(default=None, metadata=_PRIVATE)
    own_size: int | None = field(default=None, metadata=_PRIVATE)
    event_times: Array | None = None
    cumulative_hazard: Array | None = None  # with strata a row for each
    strata: np.ndarray | None = None
    has_weights: bool | None = field(default=None, metadata=_PRIVATE)
    has_exposure: bool = field(default=False, metadata=_PRIVATE)
    exposure_position: int | None = field(default=None, metadata=_PRIVATE)  # in X
    structured_y: bool | None = field(default=None, metadata=_PRIVATE)  # as in scikit-survival
    # In the training samples, of the columns with a coefficient other than 0.
    selected_means: Array | None = field(default=None, metadata=_PRIVATE)
    selected_sds: Array | None = field(default=None, metadata=_PRIVATE)
    normalization: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)
    covariates_only: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)
    # See averages.py.
    training_averages: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)
