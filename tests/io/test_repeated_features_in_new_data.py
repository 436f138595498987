"""A new cohort may have several probes for a gene that the fit had once."""

import numpy as np
import pandas as pd
import pytest
from clean_study import read, write
from export_cohort import WIDE, X, predicted, sheet

from squeezy._io.cohort.other_cohort import read_other_cohort
from squeezy._io.options import InputError, ReadLog, ReadOptions
from squeezy.cli import main

PROBES = pd.concat([WIDE[:2] - 1, WIDE[2:], WIDE[:2] + 1])


@pytest.mark.parametrize("command", ["predict", "validate"])
def test_commands_take_the_flag(command):
    assert "duplicates" in [parameter.name for parameter in main.commands[command].params]


def test_repeats_are_averaged_on_request(tmp_path):
    cohort = read(tmp_path, WIDE, sheet())
    with pytest.raises(InputError, match=r"'GENE1', 'GENE2' more than once.*--duplicates mean"):
        predicted(tmp_path, cohort, PROBES)
    np.testing.assert_allclose(predicted(tmp_path, cohort, PROBES, duplicates="mean"), X)

    used = pd.Series(True, X.columns)
    options = ReadOptions(samples=tmp_path / "sheet.txt", duplicates="mean")
    data = write(tmp_path / "probes.csv", PROBES)
    validated, _, _ = read_other_cohort(data, used, cohort.recipe, options, ReadLog())
    np.testing.assert_allclose(validated, X)


def test_repeats_that_the_model_tells_apart_are_not_averaged(tmp_path):
    cohort = read(tmp_path, PROBES, sheet())
    with pytest.raises(InputError, match="Fit it again with --duplicates mean"):
        predicted(tmp_path, cohort, PROBES, duplicates="mean")
