"""The first step of a fit: from the co-data to a prior variance for each feature.

Feature j gets the variance

    v_j = (Zτ)_j · exp(Bθ)_j,

where Z is the membership matrix (groups.py) and B holds the terms of the co-data (codata.py).
_math/evidence/ learns the group variances τ and the effects θ from the evidence of the ridge model
β_j ~ N(0, v_j). This module prepares its input, and takes its result back to the units of y. See
"The evidence" in docs/method.md.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from squeezy._math.copies import counted_once, merge_copies
from squeezy._math.evidence import estimate_ridge
from squeezy._math.linalg import Array, Indices
from squeezy._math.outcome import Outcome
from squeezy._model.codata import Source, effects_table, resolve_codata
from squeezy._model.design import Design
from squeezy._model.features import Features
from squeezy._model.groups import membership_matrix, resolve_groups
from squeezy._model.parameters import Settings
from squeezy._model.prior_effects import resolve_prior_effects
from squeezy._model.result import Prior
from squeezy._model.unpenalized import estimable_unpenalized


@dataclass(frozen=True)
class Codata:
    """All that is known of the features before any outcome is seen."""

    features: Features
    group_names: list[Any]
    members: list[Indices]  # the positions in X of each group's penalised features
    sources: list[Source]
    prior_effects: Array | None = None

    @classmethod
    def resolve(
        cls, features: Features, groups: Any, codata: Any, prior_effects: Any = None
    ) -> Self:
        """From an estimator's parameters of these names, in any accepted form."""
        if not features.penalized.any():
            where = "covariates or unpenalized" if features.covariates.any() else "unpenalized"
            raise ValueError(
                f"There is no penalty to learn: every feature of X is listed in {where}."
            )
        group_names, members = resolve_groups(groups, features)
        sources = resolve_codata(codata, features)
        return cls(
            features, group_names, members, sources, resolve_prior_effects(prior_effects, features)
        )


def learn_prior(design: Design, codata: Codata, settings: Settings) -> Prior:
    """Estimate the variances from the ridge evidence."""
    unpenalized = estimable_unpenalized(design, codata.features)
    usable = _usable_features(design, codata.features, unpenalized)
    # A group without a usable feature has no variance to learn, and gets 0.
    is_learnt = np.array([usable[positions].any() for positions in codata.members])
    membership = membership_matrix([codata.members[g] for g in np.flatnonzero(is_learnt)], usable)
    free = design.free_columns(unpenalized)
    rows, outcome = _samples_of_evidence(design)
    ridge, (single_log_evidence, single_n_parameters) = estimate_ridge(
        design.scaled[rows],
        outcome.likelihood,
        free[rows],
        membership,
        [source.terms for source in codata.sources],
        restricted=settings.restricted,
        shrink=settings.shrink,
    )

    # Back in the units of y, the evidence is divided by y_scale for each dimension of the density:
    # one per sample, less one per coefficient that the restricted evidence integrates out.
    n_integrated = free.shape[1] if settings.restricted else 0
    log_jacobian = (outcome.counts.sum() - n_integrated) * np.log(design.y_scale)
    log_evidence = float(ridge.log_evidence - log_jacobian)
    single_model = {
        "log_evidence": float(single_log_evidence - log_jacobian),
        "n_parameters": single_n_parameters,
    }
    y_variance = design.y_scale**2
    dispersion = float(ridge.dispersion * y_variance)
    group_variances = np.zeros(len(codata.members))
    group_variances[is_learnt] = ridge.variances * y_variance
    with np.errstate(divide="ignore"):
        ridge_penalties = dispersion / group_variances

    feature_variances = membership @ group_variances[is_learnt]
    codata_effects = None
    if codata.sources:
        feature_variances *= _codata_factors(codata.sources, ridge.effects)
        codata_effects = effects_table(codata.sources, ridge.effects, ridge.effect_covariance)
    feature_variances[codata.features.free] = np.inf

    pivots = ridge.pivots
    if pivots:
        pivots = pivots | {"groups": is_learnt}
    return Prior(
        group_names=np.fromiter(codata.group_names, dtype=object),  # A tuple stays one name.
        group_sizes=np.array([len(positions) for positions in codata.members]),
        group_variances=group_variances,
        ridge_penalties=ridge_penalties,
        feature_variances=feature_variances,
        dispersion=dispersion,
        log_evidence=log_evidence,
        aic=2.0 * (ridge.n_parameters - log_evidence),
        shrinkage=_named_scales(ridge.prior_scales, codata.sources, int(is_learnt.sum())),
        codata_effects=codata_effects,
        codata_weight=ridge.codata_weight,
        members=codata.members,
        pivots=pivots,
        single_model=single_model,
        standardized=bool(design.standardize),
        counts_repeats=bool(outcome.counts.max() > 1),
    )


def _samples_of_evidence(design: Design) -> tuple[Indices | slice, Outcome]:
    """A row for each sample, with the weight that it has in the evidence.

    In wide data the evidence estimates a trace from random probes, one number for each row. So
    only after merging do copies give the same result as weights.
    """
    rows, outcome = merge_copies(design.scaled_outcome)
    can_interpolate = design.family.linear and len(outcome) <= design.X.shape[1] + 1
    if outcome.copies is not None and can_interpolate:
        return rows, counted_once(outcome)
    return rows, outcome


def _usable_features(design: Design, features: Features, unpenalized: Indices) -> NDArray[np.bool_]:
    """The penalised features that add something to the unpenalised ones."""
    usable = features.penalized & ~design.redundant(unpenalized)
    if not usable.any():
        raise ValueError(
            "There is no penalty to learn: every penalised feature of X is constant, or a "
            "combination of the columns in unpenalized."
        )
    return usable


def _codata_factors(sources: list[Source], effects: Array) -> Array:
    """exp(Bθ)."""
    basis = np.hstack([source.terms for source in sources])
    return np.exp(basis @ effects)


def _named_scales(
    prior_scales: list[float] | None, sources: list[Source], n_groups: int
) -> dict[str, float] | None:
    """The scales of the shrinkage prior, by their keys in `shrinkage_`."""
    if prior_scales is None:
        return None
    names = ["groups", *(f"codata:{source.name}" for source in sources)]
    scales = dict(zip(names, prior_scales, strict=True))
    if n_groups == 1:  # There is nothing to shrink it toward.
        del scales["groups"]
    return scales
