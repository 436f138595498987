import numpy as np
import pytest

from squeezy.datasets import DataUnavailableError, fetch_mirna


def test_the_real_data_have_the_papers_shape():
    try:
        data = fetch_mirna(download=False)
    except DataUnavailableError:
        pytest.skip("the miRNA files are not on this machine; set SQUEEZY_DATA")
    assert data.data.shape == (88, 2114)
    np.testing.assert_allclose(data.data.std(ddof=1), 1)
    assert np.bincount(data.target).tolist() == [18, 70]
    assert np.bincount(data.groups).tolist() == [264] * 7 + [266]
    assert np.sum(data.fdr == 0.5) == 425
    assert np.all(np.diff(data.groups[np.argsort(data.fdr, kind="stable")]) >= 0)
    assert sorted(np.concatenate(data.folds)) == list(range(88))
    assert data.clinical.shape == (88, 4)
