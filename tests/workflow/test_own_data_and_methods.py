"""A researcher's own files and own methods."""

import numpy as np
import pandas as pd
import pytest
from small_batches import cross_validated, small
from workflow_runs import load

from squeezy_workflow.fitting.tasks import fold_task
from squeezy_workflow.planning.config import ConfigError
from squeezy_workflow.planning.experiments import dataset_spec, plan_experiments

from fit_batch import fit_batch
from prepare_dataset import prepare
from squeezy import SqueezyRegressor


def test_own_files_bring_their_codata_and_exposure(tmp_path):
    data = small("poisson")
    X = pd.DataFrame(data.X).add_prefix("g").rename(index="s{}".format).rename_axis("id")
    X.to_csv(tmp_path / "x.csv")
    years = np.linspace(1, 2, 90)
    pd.DataFrame({"falls": data.y, "years": years}, X.index).to_csv(tmp_path / "samples.csv")
    pd.DataFrame({"gene": X.columns, "p": data.score})[::-1].to_csv(tmp_path / "p.csv", index=False)
    files = {"data": "x.csv", "samples": "samples.csv", "codata": "p.csv"}
    mine = {key: str(tmp_path / name) for key, name in files.items()}
    mine |= {"outcome": "falls", "exposure": "years", "family": "poisson"}
    spec = dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    whole = prepare(spec).whole
    np.testing.assert_allclose(whole.offset, np.log(years))
    np.testing.assert_allclose(whole.codata["p"], data.score)
    np.testing.assert_allclose(whole.score, data.score)


def test_own_files_may_be_long_with_several_sheets_weights_and_strata(tmp_path):
    data, ids = small("cox"), pd.Index([f"s{i}" for i in range(90)], name="sample")
    X = pd.DataFrame(data.X, ids).add_prefix("g").rename_axis(columns="gene").stack()
    pd.DataFrame({"raw": X * 0, "level": X}).to_csv(tmp_path / "long.csv")
    time, dead = data.y[:, 0], data.y[:, 1] == 1
    times = {"death": np.where(dead, time, np.nan), "seen": np.where(dead, np.nan, time)}
    pd.DataFrame({**times, "dead": dead * 1}, ids).to_csv(tmp_path / "a.csv")
    weights, centres = np.minimum(np.arange(90), 2), np.arange(90) % 2
    pd.DataFrame({"w": weights, "centre": centres}, ids).to_csv(tmp_path / "b.csv")
    sheets = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    mine = {"data": str(tmp_path / "long.csv"), "values": "level", "samples": sheets}
    mine |= {"outcome": "death,seen", "event": "dead", "weights": "w", "strata": "centre"}
    spec = dataset_spec(load(edit={"datasets": {"mine": mine}}), "datasets", "mine")
    whole = prepare(spec).whole
    expected = {"X": data.X, "y": data.y, "weights": weights, "strata": centres}
    for name, values in expected.items():  # The first sample has no weight.
        np.testing.assert_allclose(getattr(whole, name), values[1:])
    with pytest.raises(ConfigError, match="samples: there is no file absent"):
        load(edit={"datasets": {"mine": mine | {"samples": [sheets[0], "absent"]}}})


def test_own_files_may_have_several_classes_and_every_output(tmp_path):
    data = small("gaussian")
    X = pd.DataFrame(data.X).add_prefix("g").rename(index="s{}".format).rename_axis("id")
    X.assign(kind=pd.qcut(data.y, 3, ["a", "b", "c"])).to_csv(tmp_path / "x.csv")
    mine = {"data": str(tmp_path / "x.csv"), "outcome": "kind", "family": "multinomial"}
    mine |= {"methods": ["estimator"], "outputs": ["penalties", "normality"], "folds": 3}
    config = load(edit={"datasets": {"mine": mine}, "inner_folds": 3})
    dataset = prepare(dataset_spec(config, "datasets", "mine"))
    run = fit_batch(plan_experiments(config)[0].spec, range(1, 2), dataset)
    assert dict(run["predictions"]["y"].value_counts()) == {0: 10, 1: 10, 2: 10}
    assert set(run["details"]["output"]) == {"penalties", "normality"}


def own_method(tmp_path, body, families='("gaussian",)'):
    head = f"from squeezy.baselines import Fit\nFAMILIES = {families}\n"
    (tmp_path / "mine.py").write_text(f"{head}def fit(problem, l1_ratio):\n    {body}\n")
    method = {"name": "mine", "file": str(tmp_path / "mine.py"), "options": {}}
    return cross_validated(small("gaussian"), "gaussian", [method])["fits"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return problem.X[0], 0.0", "returned a tuple"),
        ("return Fit(problem.X[0, :3], 0.0)", "shape (3,), and must have (20,)"),
        ("return Fit(problem.X[0] / 0, 0.0)", "not finite"),
        (
            "return Fit(problem.X[0], 0.0, predict=lambda X: X[:, :1])",
            "(30, 1), and must have (30,)",
        ),
        ("return Fit(problem.X[0], 0.0, predict=lambda X: X.absent)", "AttributeError"),
    ],
)
def test_a_wrong_result_of_ones_own_method_is_a_failed_fit(tmp_path, body, message):
    fits = own_method(tmp_path, body)
    assert set(fits["status"]) == {"failed"}
    assert message in fits["message"][0]


def test_an_unknown_family_in_ones_own_method_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"FAMILIES in the method .* has 'linear'; choose from"):
        own_method(tmp_path, "pass", families='["linear"]')


def test_raw_counts_are_normalised_within_each_fold(tmp_path):
    rng = np.random.default_rng(0)
    counts = pd.DataFrame(rng.poisson(np.exp(rng.normal(4, 1, (40, 30))))).add_prefix("g")
    y = rng.standard_normal(40)
    counts.assign(y=y).rename(index="s{}".format).rename_axis("id").to_csv(tmp_path / "x.csv")
    own = {"data": str(tmp_path / "x.csv"), "outcome": "y", "normalize": "logcpm"}
    config = load(edit={"datasets": {"own": own | {"standardize": False, "methods": ["EN"]}}})
    dataset = prepare(dataset_spec(config, "datasets", "own"))
    (experiment,) = plan_experiments(config)
    task = fold_task(experiment.spec, 1, dataset)
    train, test = dataset.whole.splits[0]
    model = SqueezyRegressor(normalize="logcpm").fit(counts.iloc[train], y[train])
    np.testing.assert_allclose(task.X_test, model.normalized(counts.iloc[test]))
