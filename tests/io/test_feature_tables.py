"""Which column of a table names the features, and the checks of prior effects."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, said, write
from export_cohort import GENES, WIDE, sheet, warned

from squeezy._io.options import InputError

IDS = np.arange(1, 13)
ORDER = np.array([4, 9, 0, 7, 11, 2, 1, 10, 3, 6, 5, 8])
T = np.linspace(-3, 3, 12).round(2)
NUMBERED = WIDE.set_axis(pd.Index(IDS, name="feature_id"))
RESULTS = pd.DataFrame({"feature_id": IDS, "t": T}).iloc[ORDER]


def statistics(folder, table, flag, **flags):
    path = write(folder / "results.csv", table.to_csv(index=False))
    cohort = read(folder, NUMBERED, sheet(), **{flag: path}, **flags)
    return cohort.codata["t"] if flag == "codata" else cohort.prior_effects


@pytest.mark.parametrize("flag", ["codata", "prior_effects"])
@pytest.mark.parametrize(("heading", "numbers"), [("rank", IDS), ("", IDS[::-1]), ("ID", IDS)])
def test_numbering_does_not_beat_the_identifiers(tmp_path, flag, heading, numbers):
    table = RESULTS.copy()
    table.insert(0, heading, numbers)
    with pytest.raises(InputError, match=r"two ways, through .*'feature_id'.*--match-on"):
        statistics(tmp_path, table, flag)
    np.testing.assert_array_equal(statistics(tmp_path, table, flag, match_on="feature_id"), T)
    np.testing.assert_array_equal(statistics(tmp_path, RESULTS, flag), T)


@pytest.mark.parametrize(("heading", "shift"), [("probe", 8), ("metabolite", 0)])
def test_weaker_rivals_of_a_counter(tmp_path, heading, shift):
    table = pd.DataFrame({"rank": IDS, heading: IDS[ORDER] + shift, "t": T})
    with pytest.raises(InputError, match=f"two ways, through 'rank', '{heading}'"):
        statistics(tmp_path, table, "codata")


def test_ranks_and_synonyms_do_not_contest_the_identifiers(tmp_path):
    table = pd.DataFrame({"feature_id": IDS, "id": IDS, "rank": IDS[ORDER], "t": T})
    np.testing.assert_array_equal(statistics(tmp_path, table, "codata"), T)


def test_key_is_named(tmp_path):
    cohort = read(tmp_path, NUMBERED, sheet(), codata=RESULTS)
    assert "12 names in 'feature_id' match" in said(cohort)


def test_prior_effects_are_checked_as_codata_is(tmp_path):
    def with_effects(columns, **flags):
        path = write(tmp_path / "results.csv", pd.DataFrame({"gene": GENES, **columns}))
        return read(tmp_path, WIDE, sheet(), prior_effects=path, **flags)

    coded = {"t": [-999, *T[1:]], "other": [*T[1:], -999]}
    assert "-999 in 't'" in warned(with_effects(coded))
    assert "'other'" not in warned(with_effects(coded))
    assert "-999 in 'other'" in warned(with_effects(coded, prior_effects_column="other"))
    cured = with_effects(coded, missing=["-999"])
    np.testing.assert_array_equal(cured.prior_effects, [np.nan, *T[1:]])

    tested = {"logFC": T, "PValue": np.linspace(0, 0.5, 12)}
    assert "blanks 1 cell in 'PValue'" in warned(with_effects(tested, missing=["0"]))
