"""What the fits record beside their scores, and how it is drawn."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model
from sklearn.model_selection import KFold
from small_batches import small
from workflow_runs import draw, load

from squeezy_workflow.drawing.boxes import row_names
from squeezy_workflow.drawing.outputs import distinct
from squeezy_workflow.drawing.style import panels, save_figure
from squeezy_workflow.fitting.dataset import Dataset, members_of
from squeezy_workflow.fitting.details import penalties, selection
from squeezy_workflow.fitting.tasks import Task
from squeezy_workflow.planning.experiments import plan_experiments
from squeezy_workflow.planning.styles import method_styles
from squeezy_workflow.tables import save_table

from fit_batch import fit_batch
from squeezy.baselines import Fit, Problem
from squeezy.datasets import simulate


def simulated(**arguments):
    data = simulate(**arguments)
    problem = Problem(
        data.X, data.y, "gaussian", members_of(data.groups), [], variances=data.variances
    )
    return Task(problem, data.X_test, None, coef=data.coef)


def test_recovered_penalties_stand_beside_the_truth():
    task = simulated(n=10, p=8, group_variances=[0.5, 2])
    table = penalties(Fit(task.coef, 0, variances=np.repeat([0, 0.02], 4)), task, 1.0)
    np.testing.assert_allclose(table["penalty"], [np.inf, 10])  # a Laplace variance is 2 / λ²
    np.testing.assert_allclose(table["true_penalty"], [2, 1])
    np.testing.assert_allclose(table["sample_variance"], task.coef.reshape(2, 4).var(1, ddof=1))


def test_selection_follows_the_weighted_lasso_path():
    effects = [{"group": 1, "count": 4, "size": 0.5}, {"group": 2, "count": 4, "size": 0.5}]
    task = simulated(n=40, p=88, group_variances=[0, 0], effects=effects)
    factors, real = np.repeat([1.0, 1.5], 44), task.coef != 0
    found = selection(Fit(task.coef, 0, variances=2 / factors**2), task, 1.0)
    X, y = (values - values.mean(axis=0) for values in (task.problem.X, task.problem.y))
    path = linear_model.lasso_path(X / factors, y, eps=0.01, tol=1e-10, max_iter=10**6)[1] != 0
    np.testing.assert_allclose(found["false_positive_rate"], np.arange(41) / 80)
    expected = [path[real][:, path[~real].sum(axis=0) <= k].mean(axis=0).max() for k in range(41)]
    assert len(set(expected)) > 2
    np.testing.assert_allclose(found["true_positive_rate"], expected)


def test_a_box_is_labelled_with_its_own_alpha_and_number_of_replicates():
    methods = ["oracle", "oracle", "lasso", "lasso", "auto"]
    fits = pd.DataFrame({"method": methods, "alpha": 0.3, "replicate": [1, 2, 1, 2, 1]})
    styles = method_styles(load("studies.yaml"), methods)
    assert row_names(fits, styles) == ["oracle", "lasso (α = 1)", "auto (first 1)"]
    named = fits.assign(method="squeezy (auto)")
    styles = method_styles(load("studies.yaml"), ["squeezy (auto)"])
    assert row_names(named, styles) == ["squeezy (auto)"]


def test_a_logarithmic_axis_is_labelled_in_plain_text(tmp_path):
    figure, (axes,) = panels(1, 1, 2)
    axes.loglog([0.05, 0.09], [1, 1000])
    files = {kind: tmp_path / f"figure.{kind}" for kind in ("png", "pdf", "tsv")}
    save_figure(figure, pd.DataFrame({"a": [1]}), SimpleNamespace(**files))
    labels = {
        label.get_text() for label in axes.get_yticklabels() + axes.get_xticklabels(which="both")
    }
    assert {"10¹", "10²", "0.06"} <= labels
    assert "$" not in "".join(labels)


def test_methods_with_the_same_values_are_drawn_once():
    """The third method shares one value with the first, which does not make it a copy."""
    observed = {"multi": [1, 2], "multi+reCV": [1, 2], "ecpc": [1, 3]}
    rows = [pd.DataFrame({"case": "a", "method": m, "observed": v}) for m, v in observed.items()]
    assert list(distinct(pd.concat(rows))["method"].unique()) == ["multi", "ecpc"]


@pytest.mark.parametrize("is_real", [False, True])
def test_every_output_is_drawn_from_what_the_fits_record(tmp_path, is_real):
    methods = ["lasso", "squeezy (multi)"]
    setting = {"n": 40, "p": 30, "group_variances": [0, 0.2], "alpha": 1, "replicates": 3}
    setting |= {"methods": methods, "outputs": ["penalties", "selection", "normality"]}
    lasso = {"file": "en", "options": {"glmnet": False}}
    config = load(edit={"methods": {"lasso": lasso}, "simulation": {"settings": {"a": setting}}})
    spec = plan_experiments(config)[0].spec | {"inner_folds": 3}
    data = small("binomial")
    splits = list(KFold(3).split(data.X))
    dataset = Dataset(Problem(data.X, data.y, "binomial", members_of(data.groups), splits), 3)
    files = {"predictions": []}
    for name, table in fit_batch(spec, range(1, 4), dataset if is_real else None).items():
        if not table.empty:
            files[name] = [tmp_path / f"{name}.tsv"]
            save_table(table, *files[name])
    params = {"titles": {"a": "A"}, "styles": method_styles(config, methods)}
    rows = {
        script: len(draw(script, tmp_path, files, **params))
        for script in ("metrics", "penalties", "selection", "normality")
    }
    assert rows["metrics"] == 2 * (3 + 3 * 2)  # three values of accuracy, and size and time by fit
    assert rows["penalties"] == 2 * 3 * 2
    assert rows["selection"] == (0 if is_real else 2 * 3 * 41)
    assert rows["normality"] == 100
