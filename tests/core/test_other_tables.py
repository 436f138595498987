"""What depends on the versions of pandas, polars and scikit-learn."""

import numpy as np
import pandas as pd
import pytest

from squeezy import SqueezyRegressor
from squeezy._math.families import FAMILIES
from squeezy._math.folds import shuffled_folds
from squeezy._math.outcome import Outcome


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_reordered_columns_are_refused(library):
    rng = np.random.default_rng(0)
    columns = {name: rng.standard_normal(30) for name in "abcd"}
    X = pytest.importorskip(library).DataFrame(columns)
    model = SqueezyRegressor().fit(X, columns["a"] + rng.standard_normal(30))
    assert model.feature_names_in_.tolist() == list("abcd")
    with pytest.raises(ValueError, match="same order"):
        model.predict(X[list("dcba")])


def test_grouped_folds_share_the_classes_evenly():
    """scikit-learn's StratifiedGroupKFold did not before 1.8, if it shuffled."""
    subjects = np.arange(60) // 2
    y = (subjects < 10).astype(float)
    for seed in range(5):
        folds = shuffled_folds(Outcome(FAMILIES["binomial"], y, subjects=subjects), 5, seed)
        assert [y[test].sum() for _, test in folds] == [4] * 5


def test_a_numeric_source_has_no_levels():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((30, 20))
    codata = pd.DataFrame({"score": rng.random(20), "kind": list("ab") * 10})
    effects = SqueezyRegressor(codata=codata).fit(X, X[:, 0]).codata_effects_
    levels = effects.groupby("source")["level"].agg(set)
    assert levels.to_dict() == {"score": {None}, "kind": {"a", "b"}}
