import numpy as np
import pytest
from oracles import PAPER

from squeezy import SqueezyClassifier
from squeezy.datasets import DataUnavailableError, fetch_mirna


@pytest.mark.parametrize(("fold", "in_r"), list(enumerate([39.751, 40.115, 38.638, 36.691])))
def test_minus_log_evidence_is_at_most_rs(fold, in_r):
    try:
        data = fetch_mirna(download=False)
    except DataUnavailableError:
        pytest.skip("the miRNA files are absent: point SQUEEZY_DATA at their folder")
    train = np.setdiff1d(np.arange(88), data.folds[fold])
    model = SqueezyClassifier(groups=data.groups, **PAPER)
    model.fit(data.data.iloc[train], np.asarray(data.target)[train])
    assert in_r - 0.01 < -model.log_evidence_ <= in_r
