"""A fitted model in plain sentences: what it predicts, from what, and by which features."""

import re

import pandas as pd

from squeezy._assessment.fitting import used_columns
from squeezy._base import BaseSqueezy, normalization_of, result_of
from squeezy._io.cohort import Cohort
from squeezy._io.options import counted
from squeezy._math import tuning

AUTO_ADVICE = "--l1-ratio auto usually predicts better than this default."
_NAMES_SHOWN = 3
_FOLLOWED_ABOVE = 0.9
_MOSTLY_ZEROS = 50  # of a feature that is seen in a lower percentage of the samples
_LONGEST_NAME = 40
_LONGEST_SYMBOL = 20  # A longer second name is a description.
_NORMALIZATIONS = {
    "logcpm": "log counts per million with TMM factors",
    "clr": "centred log ratios",
    "log": "their logarithms",
}


def describe_purpose(model: BaseSqueezy, study: Cohort) -> str:
    """What is predicted, and from what."""
    n_features = study.X.shape[1] - len(study.clinical)
    sources = counted(n_features, "feature")
    normalization = normalization_of(model)
    if normalization is not None:
        n_kept = int(normalization.kept.sum())
        if n_kept < n_features:
            sources = f"{n_kept:,} of {sources} (the rarest were dropped)"
        sources += f", taken as {_NORMALIZATIONS[normalization.method]}"
    covariates = [*study.recipe.covariates] or study.clinical
    if covariates:
        sources += f", and from {_some_of([_short(name) for name in covariates])}"
    return (
        f"This model predicts {_target(study)} from {sources}. It was fitted on "
        f"{counted(len(study.X), 'sample')}."
    )


def _target(study: Cohort) -> str:
    family = study.outcome.family
    name = _short(study.recipe.outcome)
    classes = study.recipe.classes or []
    if family.per_class:
        return f"which of {len(classes)} classes {name} is"
    if family.has_classes:
        return f"whether {name} is {_short(classes[1])} rather than {_short(classes[0])}"
    if family.survival:
        return f"the time to the event, {name},"
    return f"the count {name}" if family.has_exposure else name


def describe_selection(model: BaseSqueezy, study: Cohort) -> str:
    """How many of the penalised features the model uses."""
    used = used_columns(model).drop(study.clinical)
    text = f"Selected {used.sum():,} of {counted(len(used), 'feature')}"
    kinds = {"clinical column": study.covariates, "unpenalised column": study.unpenalized}
    beside = [counted(len(columns), kind) for kind, columns in kinds.items() if columns]
    return f"{text}, beside {' and '.join(beside)}." if beside else f"{text}."


def describe_prior_effects(model: BaseSqueezy) -> list[str]:
    """How far they were followed; nothing if there are none."""
    result = result_of(model)
    weight = result.prior_effects_weight
    if weight is None:
        return []
    chance = f"they predict this outcome with probability {weight:.2f}"
    if weight < tuning.LEAST_SCORE_PROBABILITY:
        return [f"The prior effects were set aside: {chance}."]
    verdict = "were followed" if weight > _FOLLOWED_ABOVE else "were followed in part"
    return [
        f"The prior effects {verdict}: {chance}, and gave {result.prior_effects_share:.0%} of the "
        "features' linear predictor, before the weakest features were dropped."
    ]


def describe_strongest(coefficients: pd.DataFrame, study: Cohort) -> list[str]:
    """The features with the largest effects, from a table that has those first."""
    return [
        f"{opening} {_some_of(_names_with_cautions(features))}."
        for opening, features in _lists_of_features(coefficients, study).items()
    ]


def describe_many_zeros(model: BaseSqueezy, coefficients: pd.DataFrame, study: Cohort) -> list[str]:
    """A caution, if a feature that `describe_strongest` names is mostly zeros."""
    normalization = normalization_of(model)
    if normalization is None:
        return []
    lists = _lists_of_features(coefficients, study).values()
    if not any(_is_mostly_zeros(features.head(_NAMES_SHOWN)).any() for features in lists):
        return []
    caution = "A feature that is 0 in most samples is a doubtful marker: its effect "
    if normalization.needs_all_features:
        caution += "may rest on a few reads, or stand in for the sequencing depth."
    else:
        caution += "rests on the few samples in which it is seen."
    return [caution]


def _lists_of_features(coefficients: pd.DataFrame, study: Cohort) -> dict[str, pd.DataFrame]:
    """The selected features' rows, by the opening of the sentence that names them."""
    selected = coefficients[coefficients["role"] == "selected"].drop_duplicates("feature")
    family = study.outcome.family
    if family.per_class:
        return {"The strongest:": selected} if len(selected) else {}

    if family.has_classes:
        what = f"chance of {_short((study.recipe.classes or [])[1])}"
    else:
        what = "risk" if family.survival else "prediction"
    directions = {"higher": selected["per_sd"] > 0, "lower": selected["per_sd"] < 0}
    return {
        f"A {direction} {what} goes with more": selected[rows]
        for direction, rows in directions.items()
        if rows.any()
    }


def _names_with_cautions(features: pd.DataFrame) -> list[str]:
    aliases = features.get("annotation", features["feature"]).fillna("").astype(str)
    is_symbol = aliases.str.len().between(1, _LONGEST_SYMBOL)
    names = aliases.where(is_symbol, features["feature"]).map(_short)
    if "percent_seen" in features:
        cautions = features["percent_seen"].map(" (seen in only {:.1f}% of the samples)".format)
        names = names.mask(_is_mostly_zeros(features), names + cautions)
    return names.tolist()


def _is_mostly_zeros(features: pd.DataFrame) -> pd.Series:
    return features["percent_seen"] < _MOSTLY_ZEROS


def _some_of(names: list[str]) -> str:
    shown = names[:_NAMES_SHOWN]
    if len(names) > len(shown):
        shown.append(counted(len(names) - len(shown), "other"))
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _short(name: str) -> str:
    """Of a long lineage, the last two ranks that have a name. Of any other long name, the start."""
    ranks = [rank.strip() for rank in re.split("[;|]", name)]
    named_ranks = [rank for rank in ranks if rank and not rank.endswith("__")]
    if len(name) > _LONGEST_NAME and len(named_ranks) > 2:
        name = "… " + "; ".join(named_ranks[-2:])
    longest = 2 * _LONGEST_NAME if len(named_ranks) > 2 else _LONGEST_NAME
    return f"“{name}”" if len(name) <= longest else f"“{name[:longest]}…”"


def describe_normalization(model: BaseSqueezy) -> list[str]:
    """What was done, and what new data must hold; nothing if the model does not normalise."""
    normalization = normalization_of(model)
    if normalization is None:
        return []
    n_kept = int(normalization.kept.sum())
    n_rare = int(normalization.normalized.sum()) - n_kept
    needed = f"all {n_kept:,} of them" if normalization.needs_all_features else "the selected ones"
    return [
        f"Dropped {counted(n_rare, 'rare feature')}, and took the other {n_kept:,} as "
        f"{_NORMALIZATIONS[normalization.method]}. New data must hold the raw values of {needed}."
    ]
