import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import ESTIMATORS
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor


class CoxOnPlainTargets(SqueezyCox):
    """scikit-learn's checks pass a single column as y: read it as times without censoring."""

    def _read_y(self, y, *, reset):
        return super()._read_y(self._as_survival(y), reset=reset)

    @staticmethod
    def _as_survival(y):
        time = np.asarray(y, dtype=float).ravel()
        return np.c_[np.abs(time), np.ones(len(time))]


@parametrize_with_checks(
    [SqueezyRegressor(), SqueezyClassifier(), SqueezyPoisson(), CoxOnPlainTargets()]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("family", ESTIMATORS)
def test_pipeline_search_clone_and_pickle(reference, family):
    X = pd.DataFrame(reference.X, columns=reference.features["feature"].tolist())
    groups = reference.features.set_index("feature")["group"]
    model = ESTIMATORS[family](groups=groups, unpenalized=["f000"], cv=3)
    pipeline = make_pipeline(StandardScaler(), model).set_output(transform="pandas")
    grid = {f"{type(model).__name__.lower()}__l1_ratio": [0.2, 0.9]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(X, reference.y[family])
    best = search.best_estimator_
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert best[-1].coef_[0] != 0
    assert_array_equal(pickle.loads(pickle.dumps(best)).predict(X), best.predict(X))
    assert_array_equal(clone(best).fit(X, reference.y[family])[-1].coef_, best[-1].coef_)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("family", ESTIMATORS)
def test_inputs_are_left_alone(reference, family, standardize):
    X, y, groups = reference.X.copy(), reference.y[family].copy(), np.arange(120) % 3
    for array in (X, y, groups):
        array.flags.writeable = False
    assert ESTIMATORS[family](groups=groups, standardize=standardize).fit(X, y).coef_.shape == (
        120,
    )
    assert_array_equal(X, reference.X)


@pytest.mark.parametrize("labels", [["no", "yes"], [-1, 1], [False, True], [0.5, 1.5]])
def test_any_two_labels(reference, labels):
    codes = reference.y["binomial"].astype(int)
    expected = SqueezyClassifier(recalibrate=False).fit(reference.X, codes)
    model = SqueezyClassifier(recalibrate=False).fit(reference.X, np.array(labels)[codes])
    assert_allclose(model.predict_proba(reference.X), expected.predict_proba(reference.X))
    assert_array_equal(model.predict(reference.X), np.array(labels)[expected.predict(reference.X)])


def test_cv_takes_a_splitter_or_its_splits(reference):
    X, y = reference.X, reference.y["poisson"]
    splits = list(GroupKFold(5).split(X, groups=np.arange(60) // 3))
    from_list = SqueezyPoisson(cv=splits).fit(X, y).cv_results_["mean_deviance"]
    assert not np.allclose(
        from_list[:50], SqueezyPoisson(cv=5).fit(X, y).cv_results_["mean_deviance"][:50]
    )
    assert_array_equal(
        from_list, SqueezyPoisson(cv=splits, n_jobs=2).fit(X, y).cv_results_["mean_deviance"]
    )


def test_a_failed_fit_changes_nothing(reference):
    model = SqueezyRegressor()
    with pytest.raises(ValueError, match="constant"):
        model.fit(reference.X, np.ones(60))
    with pytest.raises(NotFittedError):
        model.predict(reference.X)
    before = model.fit(reference.X, reference.y["gaussian"]).predict(reference.X)
    with pytest.raises(ValueError, match="constant"):
        model.fit(reference.X[:, :7], np.ones(60))
    assert_array_equal(model.predict(reference.X), before)


def test_verbose_reports_on_stderr(reference, capsys):
    SqueezyRegressor(verbose=True).fit(reference.X, reference.y["gaussian"])
    printed = capsys.readouterr()
    assert "Learnt the penalties" in printed.err
    assert not printed.out


@pytest.mark.parametrize("family", ESTIMATORS)
def test_select_from_model_keeps_every_selected_feature(reference, family):
    X = reference.X * np.geomspace(0.1, 10, 120)
    model = ESTIMATORS[family](groups=reference.features["group"], l1_ratio=0.1, recalibrate=False)
    selector = SelectFromModel(model).fit(X, reference.y[family])
    assert 5 < selector.get_support().sum() < 120
    assert_array_equal(selector.get_support(), selector.estimator_.coef_ != 0)
