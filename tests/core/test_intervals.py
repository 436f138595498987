"""The intervals of `squeezy.diagnostics`, against the truth of simulations."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.coverage import ESTIMATORS, one_fit

pytestmark = pytest.mark.filterwarnings("ignore:The data do not determine")


@pytest.mark.parametrize("family", ESTIMATORS)
def test_intervals_cover_the_truth(family):
    fits = pd.concat(one_fit("strong", family, "auto", seed) for seed in range(40))
    covered = fits.groupby("group")["relative"].mean()
    assert np.all(covered.mean() >= 0.9)
    assert np.all(covered >= 0.8)
