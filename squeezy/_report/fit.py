"""The tables and the report of `squeezy fit`."""

import copy
from collections import defaultdict

import numpy as np
import pandas as pd

from squeezy import diagnostics, plots
from squeezy._assessment.fitting import fit_arguments
from squeezy._base import BaseSqueezy
from squeezy._io.cohort import Cohort
from squeezy._report.page import Picture, cell, picture, render
from squeezy._report.wording import describe_outcome, describe_selection, describe_settings

INTERCEPT = "(intercept)"
_ROWS_SHOWN = 200
_GROUPS_DRAWN = 60
_HALF_WIDTH = (4.4, 3.3)


def coefficient_table(model: BaseSqueezy, study: Cohort) -> pd.DataFrame:
    """The intercept, the unpenalised columns, then every feature from the largest effect down."""
    columns = study.X.columns
    memberships = defaultdict(list)
    for group, members in (study.groups or {}).items():
        for member in members:
            memberships[member].append(group)
    unpenalized = columns.isin(study.unpenalized)
    table = pd.DataFrame(
        {
            "feature": columns,
            "coefficient": model.coef_ + 0.0,  # no negative zeros
            "per_sd": model.coef_ * study.X.to_numpy().std(axis=0) + 0.0,
            "role": np.select([unpenalized, model.coef_ != 0], ["unpenalized", "selected"], "zero"),
            "penalty": model.feature_penalties_,
        }
    )
    if study.annotation is not None:
        table["annotation"] = study.annotation.reindex(columns).to_numpy()
    if study.groups:
        table["groups"] = ["; ".join(memberships[name]) or None for name in columns]
    table = table.iloc[np.lexsort((-table["per_sd"].abs(), ~unpenalized))]
    if model._family.survival or not model.fit_intercept:
        return table
    intercept = {"feature": INTERCEPT, "coefficient": model.intercept_, "role": "intercept"}
    return pd.concat([pd.DataFrame([intercept]), table], ignore_index=True)[table.columns]


def group_table(model: BaseSqueezy) -> pd.DataFrame:
    table = model.summary()
    with np.errstate(over="ignore"):
        bounds = np.exp(diagnostics.penalty_intervals(model)[["lower", "upper"]].to_numpy(float))
    table[["ridge_penalty_lower", "ridge_penalty_upper"]] = bounds
    return table.rename_axis("group").reset_index()


def fit_report(model: BaseSqueezy, study: Cohort, max_features: int | None) -> str:
    coefficients = coefficient_table(model, study)
    used = coefficients[coefficients["role"] != "zero"].drop(columns="penalty")
    n_drawn = min(int(np.count_nonzero(model.coef_)), 25)
    groups = group_table(model).sort_values("ridge_penalty", kind="stable")
    lower, upper = (groups.pop(f"ridge_penalty_{end}").map(cell) for end in ("lower", "upper"))
    groups.insert(
        groups.columns.get_loc("ridge_penalty") + 1, "95% interval", lower + " to " + upper
    )
    has_codata = study.groups is not None or study.codata is not None
    aic = diagnostics.compare_aic(model)
    return render(
        "fit.html",
        study=study,
        outcome=describe_outcome(study),
        selection=describe_selection(model, study),
        settings=describe_settings(model, max_features),
        aic=aic.rename_axis("model").reset_index(),
        aic_gain=aic["aic"].iloc[0] - aic["aic"].iloc[-1] if has_codata else None,
        groups=groups,
        groups_drawn=_GROUPS_DRAWN,
        group_plot=study.groups
        and picture(
            plots.plot_group_penalties,
            model,
            most=_GROUPS_DRAWN,
            size=_tall(min(len(groups), _GROUPS_DRAWN)),
        ),
        effect_plots=_effect_plots(model),
        used=used,
        rows_shown=_ROWS_SHOWN,
        coefficient_plot=n_drawn
        and picture(
            plots.plot_coefficients,
            model,
            study.X,
            most=n_drawn,
            aliases=study.annotation,
            size=_tall(n_drawn),
        ),
        penalty_scale=model.penalty_scale_,
        recalibrated=model.cv_results_ is not None,
        max_features=max_features,
        cv_plot=_cv_plot(model, study),
        normality_plot=_normality_plot(model, study),
    )


def _tall(n_rows: int) -> tuple[float, float]:
    return 8.0, 1.0 + 0.19 * n_rows


def _effect_plots(model: BaseSqueezy) -> list[Picture]:
    if model.codata_effects_ is None:
        return []
    n_levels = (
        model.codata_effects_["value"].isna().groupby(model.codata_effects_["source"], sort=False)
    )
    return [
        picture(plots.plot_codata_effect, model, source, size=_tall(n) if n > 12 else _HALF_WIDTH)
        for source, n in n_levels.sum().items()
    ]


def _cv_plot(model: BaseSqueezy, study: Cohort) -> Picture | str:
    """The curve, run for the report alone if the fit needed none; or why there is none."""
    crossed = model
    if model.cv_results_ is None:
        recalibrating = copy.copy(model).set_params(recalibrate=True)
        try:
            crossed = recalibrating.refit(study.X, **fit_arguments(study.outcome))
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
