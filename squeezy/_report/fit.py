"""The tables and the report of `squeezy fit`."""

import copy
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd

from squeezy import diagnostics, plots
from squeezy._assessment.fitting import column_sds, fit_arguments, with_labels
from squeezy._base import BaseSqueezy, family_of, result_of
from squeezy._io.cohort import Cohort
from squeezy._math.linalg import Array
from squeezy._report.page import Picture, cell, picture, render, tall
from squeezy._report.wording import Preamble, describe_selection, describe_settings

INTERCEPT = "(intercept)"
_RELATIVE = ["relative_variance", "relative_variance_lower", "relative_variance_upper"]
_ROWS_SHOWN = 200
_GROUPS_DRAWN = 60
_HALF_WIDTH = (4.4, 3.3)


def coefficient_table(model: BaseSqueezy, study: Cohort) -> pd.DataFrame:
    """The intercept, the unpenalised columns, then every feature from the largest effect down.

    With several classes there is such a block for each.
    """
    if not family_of(model).per_class:
        return _coefficients(model, study, model.coef_, model.intercept_)
    blocks = [
        _coefficients(model, study, *fit) for fit in zip(model.coef_, model.intercept_, strict=True)
    ]
    table = pd.concat(blocks, ignore_index=True)
    table.insert(1, "class", np.repeat(study.recipe.classes or (), len(blocks[0])))
    return table


def _coefficients(model: BaseSqueezy, study: Cohort, coef: Array, intercept: float) -> pd.DataFrame:
    columns = study.X.columns
    memberships = defaultdict(list)
    for group, members in (study.groups or {}).items():
        for member in members:
            memberships[member].append(group)
    unpenalized = columns.isin(study.unpenalized)
    table = pd.DataFrame(
        {
            "feature": columns,
            "coefficient": coef + 0.0,  # no negative zeros
            "per_sd": coef * column_sds(model) + 0.0,
            "role": np.select([unpenalized, coef != 0], ["unpenalized", "selected"], "zero"),
            "penalty": model.feature_penalties_,
        }
    )
    if study.annotation is not None:
        table["annotation"] = study.annotation.reindex(columns).to_numpy()
    if study.groups:
        table["groups"] = ["; ".join(memberships[name]) or None for name in columns]
    table = table.iloc[np.lexsort((-table["per_sd"].abs(), ~unpenalized))]
    if family_of(model).survival or not model.fit_intercept:
        return table
    first = {"feature": INTERCEPT, "coefficient": intercept, "role": "intercept"}
    return pd.concat([pd.DataFrame([first]), table], ignore_index=True)[table.columns]


def group_table(model: BaseSqueezy) -> pd.DataFrame:
    table = model.summary()
    with np.errstate(over="ignore"), warnings.catch_warnings():
        # The report shows relative variances, which need no σ²; the file shows a limit of 0.
        warnings.filterwarnings("ignore", "The data do not determine σ²")
        bounds = np.exp(diagnostics.penalty_intervals(model)[["lower", "upper"]].to_numpy(float))
    table[["ridge_penalty_lower", "ridge_penalty_upper"]] = bounds
    table[_RELATIVE] = diagnostics.relative_variances(model).to_numpy()
    return table.rename_axis("group").reset_index()


def fit_report(model: BaseSqueezy, study: Cohort, preamble: Preamble) -> str:
    coefficients = coefficient_table(model, study)
    used = coefficients[coefficients["role"] != "zero"].drop(columns="penalty")
    if family_of(model).per_class:  # the largest effects of all classes, not the first class's
        used = used.iloc[np.lexsort((-used["per_sd"].abs(), used["role"] == "selected"))]
    n_drawn = min(int(np.count_nonzero(model.coef_)), 25)
    groups = group_table(model).sort_values("variance", ascending=False, kind="stable")
    ratio, lower, upper = (groups[column] for column in _RELATIVE)
    shown = groups[["group", "size"]].assign(relative_variance=ratio)
    if lower.notna().any():
        shown["95% interval"] = lower.map(cell) + " to " + upper.map(cell)
    shown = shown.join(groups[["selected", "ridge_penalty", "penalty"]])
    has_codata = study.groups is not None or study.codata is not None
    aic = diagnostics.compare_aic(model)
    return render(
        "fit.html",
        study=study,
        preamble=preamble,
        selection=describe_selection(model, study),
        settings=describe_settings(model),
        aic=aic.rename_axis("model").reset_index(),
        aic_gain=aic["aic"].iloc[0] - aic["aic"].iloc[-1] if has_codata else None,
        groups=shown,
        has_intervals=lower.notna().any(),
        above=groups["group"][lower > 1].tolist(),
        n_below=int((upper < 1).sum()),
        groups_drawn=_GROUPS_DRAWN,
        group_plot=study.groups
        and picture(
            plots.plot_group_penalties,
            model,
            most=_GROUPS_DRAWN,
            size=tall(min(len(groups), _GROUPS_DRAWN)),
        ),
        effect_plots=_effect_plots(model),
        used=used,
        rows_shown=_ROWS_SHOWN,
        coefficient_plot=n_drawn
        and picture(
            plots.plot_coefficients,
            with_labels(model, study.recipe.classes, study.recipe.stratum_names),
            np.outer([1, -1], column_sds(model)),  # two samples with the weighted SDs
            most=n_drawn,
            aliases=study.annotation,
            size=tall(n_drawn),
        ),
        penalty_scale=model.penalty_scale_,
        recalibrated=model.cv_results_ is not None,
        max_features=model.max_features,
        one_se=model.recalibrate == "1se",
        blend_weights=result_of(model).blend_weights,
        codata_weight=result_of(model).codata_weight,
        cv_plot=_cv_plot(model, study),
        normality_plot=_normality_plot(model, study),
    )


def _effect_plots(model: BaseSqueezy) -> list[Picture]:
    if model.codata_effects_ is None:
        return []
    n_levels = (
        model.codata_effects_["value"].isna().groupby(model.codata_effects_["source"], sort=False)
    )
    return [
        picture(plots.plot_codata_effect, model, source, size=tall(n) if n > 12 else _HALF_WIDTH)
        for source, n in n_levels.sum().items()
    ]


def _cv_plot(model: BaseSqueezy, study: Cohort) -> Picture | str:
    """The curve, run for the report alone if the fit needed none; or why there is none."""
    crossed = model
    if model.cv_results_ is None:
        recalibrating = copy.copy(model).set_params(recalibrate=True, max_features=None)
        try:
            crossed = recalibrating.refit(study.X, **fit_arguments(model, study.outcome))
        except ValueError as error:
            return str(error)
    if crossed.cv_results_ is None:
        return "No feature has a penalty that could be scaled."
    return picture(plots.plot_cv_curve, crossed, chosen=model.penalty_scale_, size=(6.5, 3.3))


def _normality_plot(model: BaseSqueezy, study: Cohort) -> Picture | str:
    try:
        n_draws = 1000 if study.X.shape[1] <= 25_000 else 250  # each draws every coefficient
        return picture(plots.plot_normality, model, study.X, n_draws=n_draws, size=_HALF_WIDTH)
    except (ValueError, MemoryError) as error:
        return str(error)
