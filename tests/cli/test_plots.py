import ast
import inspect

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from running import small_study

from squeezy import SqueezyRegressor, diagnostics, plots

X, SHEET, GROUPS = small_study()


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def model():
    return SqueezyRegressor(groups=GROUPS, recalibrate=True).fit(X, SHEET["score"])


def row_names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_group_penalties(model, ax):
    plots.plot_group_penalties(model, ax=ax)
    assert row_names(ax) == list(GROUPS)
    intervals, dots = ax.collections
    variances = model.group_variances_
    ratios = variances / np.average(variances, weights=[4, 8])
    np.testing.assert_allclose(dots.get_offsets()[:, 0], ratios)
    ends = np.array(intervals.get_segments())[:, :, 0]
    np.testing.assert_allclose(ends, diagnostics.relative_variances(model)[["lower", "upper"]])
    assert ends.max() < ax.get_xlim()[1] < 4  # a third of the features has at most all variance


def test_coefficients(model, ax):
    plots.plot_coefficients(model, X.iloc[:, ::-1], most=3, ax=ax)
    expected = (model.coef_ * X.std(ddof=0)).nlargest(3)
    assert row_names(ax) == list(expected.index)
    np.testing.assert_allclose([bar.get_width() for bar in ax.patches], expected)


def test_cv_curve_marks_its_minimum(model, ax):
    curve, chosen = plots.plot_cv_curve(model, ax=ax).lines
    assert curve.get_xdata()[np.argmin(curve.get_ydata())] == pytest.approx(chosen.get_xdata()[0])
    with pytest.raises(ValueError, match="recalibrate=True"):
        plots.plot_cv_curve(SqueezyRegressor().fit(X, SHEET["score"]), ax=ax)


def test_codata_effects():
    codata = pd.DataFrame({"p": np.geomspace(1e-9, 1, 12), "kind": list("ab") * 6}, X.columns)
    model = SqueezyRegressor(codata=codata).fit(X, SHEET["score"])
    left, right = Figure().subplots(1, 2)
    ticks = plots.plot_codata_effect(model, "p", ax=left).get_xticklabels()
    assert [ticks[0].get_text(), ticks[-1].get_text()] == ["1e-09", "1"]
    assert row_names(plots.plot_codata_effect(model, "kind", ax=right)) == ["a", "b"]
    with pytest.raises(ValueError, match="'p', 'kind'"):
        plots.plot_codata_effect(model, "other", ax=left)


@pytest.mark.parametrize(("source", "axis"), [("p", "get_ylim"), ("kind", "get_xlim")])
def test_an_undetermined_effect_does_not_set_the_scale(source, axis, ax):
    codata = pd.DataFrame({"p": np.geomspace(1e-9, 1, 12), "kind": list("ab") * 6}, X.columns)
    model = SqueezyRegressor(codata=codata).fit(X, SHEET["score"])
    effects = model.codata_effects_
    effects[["effect", "lower", "upper"]] = 0.4, -20.0, 20.0
    assert getattr(plots.plot_codata_effect(model, source, ax=ax), axis)() == (-2.6, 3.4)
    assert "off the scale" in ax.get_title("right")
    effects[["lower", "upper"]] = -1.0, 2.0
    assert not plots.plot_codata_effect(model, source, ax=Figure().add_subplot()).get_title("right")


def test_roc_calibration_and_survival_by_hand():
    y, predicted = [0, 1, 0, 1], {"m": [0.1, 0.3, 0.6, 0.8]}
    roc, calibration, survival = Figure().subplots(1, 3)
    x, height = plots.plot_roc(y, predicted, ax=roc).lines[0].get_data()
    assert np.trapezoid(height, x) == 0.75
    points = plots.plot_calibration(y, predicted, bins=2, ax=calibration).lines[0].get_xydata()
    np.testing.assert_allclose(points, [[0.2, 0.5], [0.7, 0.5]])
    plots.plot_risk_groups([9, 8, 5, 6, 1, 2], [1, 0, 1, 1, 1, 1], range(6), ax=survival)
    assert survival.lines[2].get_xydata().tolist() == [[0, 1], [1, 0.5], [2, 0]]


RELEASED_SIGNATURES = [
    "plot_group_penalties(model, most=60)",
    "plot_codata_effect(model, source)",
    "plot_coefficients(model, X=None, most=25, aliases=None)",
    "plot_cv_curve(model, chosen=None)",
    "plot_normality(model, X, n_draws=1000)",
    "plot_roc(y, predictions)",
    "plot_calibration(y, predictions, bins=5)",
    "plot_predictions(y, predictions)",
    "plot_risk_groups(time, event, risk)",
    "plot_paired_scores(scores, metric)",
    "plot_calibration_groups(table)",
    "plot_decision_curve(table)",
    'plot_over_time(table, metric="AUC")',
    "plot_stability(table, most=25, aliases=None)",
]


@pytest.mark.parametrize("released", RELEASED_SIGNATURES)
def test_released_signature_is_the_real_one(released):
    call = ast.parse(released, mode="eval").body
    defaults = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    names = [argument.id for argument in call.args] + list(defaults)
    signature = inspect.signature(getattr(plots, call.func.id))
    assert list(signature.bind(*names).arguments) == names
    assert {key: signature.parameters[key].default for key in defaults} == defaults


@pytest.mark.parametrize("keyword", ["predictions", "probabilities"])
@pytest.mark.parametrize("plot", [plots.plot_roc, plots.plot_calibration])
def test_probabilities_by_either_name(plot, keyword, ax):
    y, named = [0, 1, 0, 1], {"m": [0.1, 0.3, 0.6, 0.8]}
    assert plot(y, **{keyword: named}, ax=ax).lines[0].get_label().startswith("m")
    with pytest.raises(TypeError, match="once"):
        plot(y, named, probabilities=named, ax=ax)
