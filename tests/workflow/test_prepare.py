"""The folds of one's own data, and of a public study with a stand-in for its data."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.utils import Bunch
from workflow_runs import load

from squeezy_workflow.planning.experiments import dataset_spec

import prepare_dataset
import prepare_study

X = pd.DataFrame(np.random.default_rng(0).normal(5, 3, (40, 6))).add_prefix("g")
SUBJECTS = np.arange(40) // 2
EFFECTS = [2.0, -1.0, np.nan, 0.5, 0.0, 3.0]
AGES = np.linspace(20, 80, 40)


@pytest.fixture
def prepared(monkeypatch):
    study = Bunch(data=X, target=np.arange(40) % 2, family="binomial", codata=None)
    study.groups, study.subjects = pd.Series(list("aaabbb"), X.columns), SUBJECTS
    study.prior_effects = pd.Series(EFFECTS, X.columns)
    study.covariates = pd.DataFrame({"age": AGES})
    monkeypatch.setattr(prepare_study, "fetch_study", lambda name, download: study)

    def prepared(config, section, case):
        return prepare_study.prepare(dataset_spec(config, section, case))

    return prepared


def test_a_subject_is_never_on_both_sides_of_a_fold(prepared):
    dataset = prepared(load("studies.yaml"), "studies", "kostic")
    splits = dataset.whole.splits
    assert not any(set(SUBJECTS[train]) & set(SUBJECTS[test]) for train, test in splits)
    assert list(np.bincount(np.concatenate([test for _, test in splits]))) == [2] * 40
    assert list(dataset.subjects) == list(SUBJECTS)  # for the inner folds


def study_with(**keys):
    return load("studies.yaml", edit={"studies": {"datasets": {"kostic": keys}}})


def test_prior_effects_and_covariates_are_taken_only_if_asked_for(prepared):
    plain = prepared(study_with(), "studies", "kostic").whole
    assert plain.prior_effects is None
    assert plain.covariates is None

    full = prepared(study_with(prior_effects=True, covariates=True), "studies", "kostic").whole
    np.testing.assert_array_equal(full.X, X.assign(age=AGES))
    np.testing.assert_array_equal(full.prior_effects, [*EFFECTS, np.nan])
    assert list(full.covariates) == list(~full.penalized) == [False] * 6 + [True]


def test_a_pilot_trains_on_a_balanced_part_of_the_same_folds(prepared):
    whole = prepared(study_with(), "studies", "kostic").whole
    pilots = prepared(study_with(pilot=12), "studies", "kostic").whole.splits
    for (train, test), (pilot, pilot_test) in zip(whole.splits, pilots, strict=True):
        assert set(pilot) < set(train)
        assert list(np.bincount(whole.y[pilot].astype(int))) == [6, 6]
        np.testing.assert_array_equal(pilot_test, test)

    with pytest.raises(ValueError, match="pilot is 33, but a fold has only 32"):
        prepared(study_with(pilot=33), "studies", "kostic")


def test_the_published_design_has_its_own_folds_scaling_and_features(prepared, monkeypatch):
    draws = [np.roll(np.arange(40), shift).reshape(10, 4) for shift in range(10)]
    design = SimpleNamespace(folds=draws, subsamples={5000: [1, 1, 4], 20000: [0, 2, 5]})
    monkeypatch.setattr(prepare_study, "fetch_farkas_design", lambda download: design)
    config = load("journal.yaml", edit={"datasets": {"farkas": {"repeats": 2}}})
    dataset = prepared(config, "datasets", "farkas")
    np.testing.assert_array_equal([test for _, test in dataset.whole.splits], np.vstack(draws[:2]))
    np.testing.assert_allclose(dataset.whole.X, zscore(X, ddof=1))
    assert not dataset.standardize
    assert dataset.subsamples == {"ipf2": [1, 1, 4], "gren": [0, 2, 5]}


def test_replicates_of_own_counts_share_a_fold_despite_gaps_and_depths(tmp_path):
    rng = np.random.default_rng(0)
    levels = np.exp(rng.normal(5, 1, (30, 200)))
    depths = np.repeat([1, 4], 30)[:, None]
    counts = pd.DataFrame(rng.poisson(np.tile(levels, (2, 1)) * depths), dtype=float)
    counts = counts.add_prefix("g").add_prefix("s", axis=0).rename_axis("sample")
    counts.iloc[0, 0] = np.nan
    counts.assign(y=np.arange(60) % 2).to_csv(tmp_path / "counts.csv")
    own = {"data": str(tmp_path / "counts.csv"), "outcome": "y", "normalize": "logcpm"}
    config = load(edit={"datasets": {"mine": own | {"impute": True, "folds": 5}}})
    dataset = prepare_dataset.prepare(dataset_spec(config, "datasets", "mine"))
    assert not any(set(train % 30) & set(test % 30) for train, test in dataset.whole.splits)
