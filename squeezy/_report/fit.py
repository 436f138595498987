"""The tables and the report of `squeezy fit`."""

import copy
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from squeezy import diagnostics, plots
from squeezy._assessment.fitting import column_sds, fit_arguments, required_columns, with_labels
from squeezy._base import BaseSqueezy, family_of, result_of
from squeezy._io.cohort import Cohort
from squeezy._math.linalg import Array
from squeezy._report.fit_wording import (
    describe_many_zeros,
    describe_prior_effects,
    describe_purpose,
    describe_selection,
    describe_strongest,
)
from squeezy._report.page import Picture, cell, picture, render, tall
from squeezy._report.rounding import decimals_for
from squeezy._report.wording import Preamble, describe_settings

INTERCEPT = "(intercept)"
_RELATIVE = ["relative_variance", "relative_variance_lower", "relative_variance_upper"]
_PER_UNIT = "ratio_per_unit"
_ORDINARY_RATIOS = (0.1, 10.0)  # Beyond these, common decimals would cost some ratios their digits.
_ROWS_SHOWN = 200
_GROUPS_DRAWN = 60
_COEFFICIENTS_DRAWN = 25
_HALF_WIDTH = (4.4, 3.3)  # inches
_LEVELS_IN_HALF_WIDTH = 12  # A co-data source with more gets a taller plot.


def coefficient_table(model: BaseSqueezy, study: Cohort) -> pd.DataFrame:
    """The intercept, the clinical columns, then every feature from the largest effect down.

    With several classes there is such a block for each.
    """
    if not family_of(model).per_class:
        return _coefficient_block(model, study, model.coef_, model.intercept_, model.coef_)
    blocks = []
    for coef, intercept in zip(model.coef_, model.intercept_, strict=True):
        of_others = (model.coef_.sum(axis=0) - coef) / (len(model.coef_) - 1)
        blocks.append(_coefficient_block(model, study, coef, intercept, coef - of_others))
    table = pd.concat(blocks, ignore_index=True)
    table.insert(1, "class", np.repeat(study.recipe.classes or (), len(blocks[0])))
    return table


def _coefficient_block(
    model: BaseSqueezy, study: Cohort, coef: Array, intercept: float, log_ratios: Array
) -> pd.DataFrame:
    columns = study.X.columns
    roles = {
        "unpenalized": columns.isin(study.unpenalized),
        "covariate": columns.isin(study.covariates),
        "selected": coef != 0,
    }
    table = pd.DataFrame(
        {
            "feature": columns,
            "coefficient": coef + 0.0,  # no negative zeros
            "per_sd": coef * column_sds(model) + 0.0,
            "role": np.select(list(roles.values()), list(roles), "zero"),
            "penalty": np.where(roles["covariate"], np.nan, model.feature_penalties_),
        }
    )
    if study.annotation is not None:
        table["annotation"] = study.annotation.reindex(columns).to_numpy()
    if study.groups:
        table["groups"] = _groups_of_columns(study)
    if study.prior_effects is not None:
        table["prior_effect"] = study.prior_effects.reindex(columns).to_numpy()
    ratio_column = _ratio_column(model)
    if ratio_column:
        table[ratio_column] = np.exp(log_ratios * column_sds(model))
    if ratio_column and study.clinical:
        is_clinical = columns.isin(study.clinical)
        with np.errstate(over="ignore"):
            table[_PER_UNIT] = np.exp(np.where(is_clinical, log_ratios, np.nan))
    if model.normalize is not None:
        table["required"] = required_columns(model).to_numpy()
    order = np.lexsort(
        (-table["per_sd"].abs(), ~columns.isin(study.clinical))
    )  # The last key leads.
    table = table.iloc[order]
    if family_of(model).survival or not model.fit_intercept:
        return table
    first_row = pd.DataFrame(
        [{"feature": INTERCEPT, "coefficient": intercept, "role": "intercept"}]
    )
    return pd.concat([first_row, table], ignore_index=True)[table.columns]


def _ratio_column(model: BaseSqueezy) -> str | None:
    ratio = family_of(model).ratio
    return None if ratio is None else f"shrunk_{ratio.replace(' ', '_')}_per_sd"


def _groups_of_columns(study: Cohort) -> list[str | None]:
    """For each column, the names of its groups as one text; None if it is in no group."""
    memberships = defaultdict(list)
    for group, members in (study.groups or {}).items():
        for member in members:
            memberships[member].append(group)
    return ["; ".join(memberships[name]) or None for name in study.X.columns]


def group_table(model: BaseSqueezy) -> pd.DataFrame:
    """The model's summary, with the limits of the ridge penalties and the relative variances."""
    table = model.summary()
    with np.errstate(over="ignore"), warnings.catch_warnings():
        # The report shows relative variances, which need no σ²; the file shows a limit of 0.
        warnings.filterwarnings("ignore", "The data do not determine σ²")
        log_limits = diagnostics.penalty_intervals(model)[["lower", "upper"]]
        limits = np.exp(log_limits.to_numpy(float))
    table[["ridge_penalty_lower", "ridge_penalty_upper"]] = limits
    table[_RELATIVE] = diagnostics.relative_variances(model).to_numpy()
    return table.rename_axis("group").reset_index()


def fit_report(
    model: BaseSqueezy, study: Cohort, preamble: Preamble, advice: str | None = None
) -> str:
    """The HTML page of a model that was fitted to this study. `advice` ends its summary."""
    used = _coefficients_in_use(model, study)
    groups = group_table(model).sort_values("variance", ascending=False, kind="stable")
    lower = groups["relative_variance_lower"]
    upper = groups["relative_variance_upper"]
    aic = diagnostics.compare_aic(model)
    aic_gain = None
    if study.groups is not None or study.codata is not None:
        aic_gain = aic.loc["single", "aic"] - aic.loc["co-data", "aic"]
    return render(
        "fit.html",
        study=study,
        preamble=preamble,
        purpose=describe_purpose(model, study),
        strongest=describe_strongest(used, study),
        many_zeros=describe_many_zeros(model, used, study),
        prior_effects=describe_prior_effects(model),
        auto_advice=advice,
        normalized=model.normalize is not None,
        ratio=family_of(model).ratio,
        ratio_column=_ratio_column(model),
        selection=describe_selection(model, study),
        settings=describe_settings(model),
        aic=aic.rename_axis("model").reset_index(),
        aic_gain=aic_gain,
        groups=_groups_as_shown(groups),
        has_intervals=lower.notna().any(),
        above=groups["group"][lower > 1].tolist(),
        n_below=int((upper < 1).sum()),
        groups_drawn=_GROUPS_DRAWN,
        group_plot=_group_plot(model, len(groups)) if study.groups else None,
        effect_plots=_effect_plots(model),
        used=used,
        decimals=_decimals_of_columns(model, used),
        rows_shown=_ROWS_SHOWN,
        coefficient_plot=_coefficient_plot(model, study),
        penalty_scale=model.penalty_scale_,
        recalibrated=model.cv_results_ is not None,
        max_features=model.max_features,
        one_se=model.recalibrate == "1se",
        blend_weights=result_of(model).blend_weights,
        codata_weight=result_of(model).codata_weight,
        cv_plot=_cv_plot(model, study),
        normality_plot=_normality_plot(model, study),
    )


def _coefficients_in_use(model: BaseSqueezy, study: Cohort) -> pd.DataFrame:
    table = coefficient_table(model, study)
    used = table[table["role"] != "zero"].drop(columns=["penalty", "required"], errors="ignore")
    if model.normalize is not None:
        selected = used.loc[used["role"] == "selected", "feature"].unique()
        percentages = used["feature"].map(_percent_seen(study, selected)).astype(float)
        used.insert(used.columns.get_loc("role"), "percent_seen", percentages)
    ratio_column = _ratio_column(model)
    if ratio_column:  # On the page it stands beside the effect that it comes from.
        used.insert(used.columns.get_loc("per_sd") + 1, ratio_column, used.pop(ratio_column))
    if _PER_UNIT in used:
        used.insert(used.columns.get_loc("coefficient") + 1, _PER_UNIT, used.pop(_PER_UNIT))
    if not family_of(model).per_class:
        return used
    # The page shows only the first rows: let those have the largest effects of all classes.
    order = np.lexsort((-used["per_sd"].abs(), used["role"] == "selected"))
    return used.iloc[order]


def _percent_seen(study: Cohort, features: NDArray) -> pd.Series:
    """The percentage of the samples in which each is above 0, weighted as for `min_prevalence`."""
    is_seen = study.X[features].to_numpy() > 0
    return pd.Series(100 * study.outcome.counts @ is_seen / study.outcome.counts.sum(), features)


def _decimals_of_columns(model: BaseSqueezy, used: pd.DataFrame) -> dict[str, int | None]:
    """For the table of the coefficients in use. Any other column gets three significant digits."""
    decimals = {"per_sd": decimals_for(used["per_sd"]), "percent_seen": 1}
    largest_sd = column_sds(model).max()
    if largest_sd > 0:
        # Units differ, so take the decimals that keep every coefficient as precise as its per_sd.
        decimals["coefficient"] = decimals_for(used["per_sd"] / largest_sd)
    for column, ratios in used.filter([_ratio_column(model), _PER_UNIT]).items():
        if ratios.dropna().between(*_ORDINARY_RATIOS).all():
            decimals[column] = decimals_for(ratios)
    return decimals


def _groups_as_shown(groups: pd.DataFrame) -> pd.DataFrame:
    """The columns of `group_table` that the page has, with the interval as one text."""
    shown = groups[["group", "size", "relative_variance"]].copy()
    lower = groups["relative_variance_lower"]
    upper = groups["relative_variance_upper"]
    if lower.notna().any():
        shown["95% interval"] = lower.map(cell) + " to " + upper.map(cell)
    return shown.join(groups[["selected", "ridge_penalty", "penalty"]])


def _group_plot(model: BaseSqueezy, n_groups: int) -> Picture:
    size = tall(min(n_groups, _GROUPS_DRAWN))
    return picture(plots.plot_group_penalties, model, most=_GROUPS_DRAWN, size=size)


def _effect_plots(model: BaseSqueezy) -> list[Picture]:
    """One for each co-data source."""
    effects = model.codata_effects_
    if effects is None:
        return []
    is_level = effects["value"].isna()
    levels_per_source = is_level.groupby(effects["source"], sort=False).sum()
    pictures = []
    for source, n_levels in levels_per_source.items():
        size = tall(n_levels) if n_levels > _LEVELS_IN_HALF_WIDTH else _HALF_WIDTH
        pictures.append(picture(plots.plot_codata_effect, model, source, size=size))
    return pictures


def _coefficient_plot(model: BaseSqueezy, study: Cohort) -> Picture | None:
    n_drawn = min(int(np.count_nonzero(model.coef_)), _COEFFICIENTS_DRAWN)
    if n_drawn == 0:
        return None
    labelled = with_labels(model, study.recipe.classes, study.recipe.stratum_names)
    labelled.normalize = None  # The SDs below are those of the normalised values.
    # The plot takes plain SDs of a matrix. Two samples at ± the weighted SDs have just those.
    two_samples = np.outer([1, -1], column_sds(model))
    return picture(
        plots.plot_coefficients,
        labelled,
        two_samples,
        most=n_drawn,
        aliases=study.annotation,
        size=tall(n_drawn),
    )


def _cv_plot(model: BaseSqueezy, study: Cohort) -> Picture | str:
    """The curve, run for the report alone if the fit needed none; or why there is none."""
    with_curve = model
    if model.cv_results_ is None:
        recalibrating = copy.copy(model).set_params(recalibrate=True, max_features=None)
        try:
            with_curve = recalibrating.refit(study.X, **fit_arguments(model, study.outcome))
        except ValueError as error:
            return str(error)
    if with_curve.cv_results_ is None:
        return "No feature has a penalty that could be scaled."
    return picture(plots.plot_cv_curve, with_curve, chosen=model.penalty_scale_, size=(6.5, 3.3))


def _normality_plot(model: BaseSqueezy, study: Cohort) -> Picture | str:
    """The Q-Q plot, or why there is none."""
    n_draws = 1000 if study.X.shape[1] <= 25_000 else 250  # Each draws every coefficient.
    try:
        return picture(plots.plot_normality, model, study.X, n_draws=n_draws, size=_HALF_WIDTH)
    except (ValueError, MemoryError) as error:
        return str(error)
