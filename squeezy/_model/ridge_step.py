"""The first step of a fit: from the co-data to a prior variance for each feature."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from squeezy._math.evidence import estimate_ridge
from squeezy._math.linalg import Indices
from squeezy._math.weights import merge_copies
from squeezy._model.codata import Source, effects_table, resolve_codata
from squeezy._model.design import Design
from squeezy._model.features import Features
from squeezy._model.groups import membership_matrix, resolve_groups
from squeezy._model.parameters import Settings
from squeezy._model.result import Prior
from squeezy._model.unpenalized import estimable_unpenalized


@dataclass(frozen=True)
class Codata:
    """All that is known of the features before any outcome is seen."""

    features: Features
    group_names: list[Any]
    members: list[Indices]
    sources: list[Source]

    @classmethod
    def resolve(cls, features: Features, groups: Any, codata: Any) -> Self:
        if not features.penalized.any():
            raise ValueError(
                "There is no penalty to learn: every feature of X is listed in unpenalized."
            )
        return cls(features, *resolve_groups(groups, features), resolve_codata(codata, features))


def learn_prior(design: Design, codata: Codata, settings: Settings) -> Prior:
    features, members, sources = codata.features, codata.members, codata.sources
    unpenalized = estimable_unpenalized(design, features)
    usable = features.penalized & ~design.redundant(unpenalized)
    if not usable.any():
        raise ValueError(
            "There is no penalty to learn: every penalised feature of X is constant, or a "
            "combination of the columns in unpenalized."
        )
    # A group without a usable feature has no variance to learn.
    varies = np.array([usable[positions].any() for positions in members])
    membership = membership_matrix([members[g] for g in np.flatnonzero(varies)], usable)
    free = design.free_columns(unpenalized)
    rows, outcome = merge_copies(design.X, design.scaled_outcome)
    ridge, single = estimate_ridge(
        design.scaled[rows],
        outcome.likelihood,
        free[rows],
        membership,
        [source.terms for source in sources],
        restricted=settings.restricted,
        shrink=settings.shrink,
    )

    # Variances and evidence go back to the units of y.
    units = design.y_scale**2
    shift = (outcome.counts.sum() - settings.restricted * free.shape[1]) * np.log(design.y_scale)
    variances = np.zeros(len(members))
    variances[varies] = ridge.variances * units
    dispersion, log_evidence = float(ridge.dispersion * units), float(ridge.log_evidence - shift)
    with np.errstate(divide="ignore"):
        ridge_penalties = dispersion / variances
    feature_variances = membership @ variances[varies]
    effects = shrinkage = None
    if sources:
        feature_variances *= np.exp(np.hstack([s.terms for s in sources]) @ ridge.effects)
        effects = effects_table(sources, ridge.effects, ridge.effect_covariance)
    feature_variances[features.free] = np.inf
    if ridge.prior_scales is not None:
        labels = ["groups", *(f"codata:{source.name}" for source in sources)]
        scales = list(zip(labels, ridge.prior_scales, strict=True))
        shrinkage = dict(scales if varies.sum() > 1 else scales[1:])
    return Prior(
        group_names=np.fromiter(codata.group_names, dtype=object),
        group_sizes=np.array([len(positions) for positions in members]),
        group_variances=variances,
        ridge_penalties=ridge_penalties,
        feature_variances=feature_variances,
        dispersion=dispersion,
        log_evidence=log_evidence,
        aic=2.0 * (ridge.n_parameters - log_evidence),
        shrinkage=shrinkage,
        codata_effects=effects,
        codata_weight=ridge.codata_weight,
        members=members,
        pivots=ridge.pivots and ridge.pivots | {"groups": varies},
        single_model={"log_evidence": float(single[0] - shift), "n_parameters": single[1]},
        standardized=bool(design.standardize),
    )
