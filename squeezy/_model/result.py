"""What a fit learnt. The estimators show these fields as attributes; the model file names them."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Self, TypedDict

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


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """The ridge step's estimate, in the units of y."""

    group_names: np.ndarray
    group_sizes: Indices
    group_variances: Array
    ridge_penalties: Array
    feature_variances: Array
    dispersion: float
    log_evidence: float
    aic: float
    shrinkage: dict[str, float] | None
    codata_effects: pd.DataFrame | None
    codata_weight: float | None = None
    members: list[Indices] = field(metadata=_PRIVATE)
    pivots: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)  # for the intervals
    variance_errors: Array | None = field(default=None, metadata=_PRIVATE)  # 0.1.0 had only these
    single_model: dict[str, float] = field(metadata=_PRIVATE)  # log_evidence and n_parameters
    standardized: bool = field(metadata=_PRIVATE)
    fingerprint: dict[str, Any] | None = field(default=None, metadata=_PRIVATE)

    @classmethod
    def attribute_names(cls) -> dict[str, str]:
        """Each field's name on an estimator."""
        return {f.name: f"_{f.name}" if f.metadata else f"{f.name}_" for f in fields(cls)}

    def attributes(self) -> dict[str, Any]:
        """The fields by those names, less the optional ones that this fit does not have."""
        names, values = self.attribute_names(), vars(self)
        had = (f for f in fields(self) if f.default is MISSING or values[f.name] is not None)
        return {names[f.name]: values[f.name] for f in had}

    @classmethod
    def from_attributes(cls, values: Mapping[str, Any]) -> Self:
        names = cls.attribute_names()
        wanted = (f for f in fields(cls) if f.default is MISSING or names[f.name] in values)
        return cls(**{f.name: values[names[f.name]] for f in wanted})


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Prior):
    """A field that a later release adds needs a default, which is what earlier models get."""

    coef: Array  # with three or more classes a row for each, and an intercept for each
    intercept: Any
    group_penalties: Array
    feature_penalties: Array
    group_n_selected: Indices
    penalty_scale: float
    cv_results: dict[str, np.ndarray] | None
    blend_weights: dict[float, float] | None = None
    blend: Blend | None = field(default=None, metadata=_PRIVATE)
    refit_size: int | None = field(default=None, metadata=_PRIVATE)  # the max_features it was given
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
