"""Outcomes and covariates whose codes have labels, or whose levels have a chosen order."""

from dataclasses import replace

import numpy as np
import pytest

from squeezy._io.cohort.columns import Column
from squeezy._io.cohort.outcome import read_outcome
from squeezy._io.formats.column_types import ColumnType, factor_type
from squeezy._io.formats.table import Table
from squeezy._io.options import InputError, ReadLog, ReadOptions

SCORES = ["no pain", "mild", "moderate", "strong", "severe", "worst"]


def sheet_of(cells, column_type):
    return replace(Table.from_columns("sheet", {"y": cells}), types={"y": column_type})


def labelled(labels, first_code=0, n_each=3):
    by_code = {str(code): label for code, label in enumerate(labels, first_code)}
    return sheet_of(list(by_code) * n_each, ColumnType(order=tuple(labels), value_labels=by_code))


def factor(levels):
    return sheet_of(levels * 3, factor_type(levels, is_ordered=True))


def outcome_of(sheet, **flags):
    """The outcome, and the warnings."""
    log = ReadLog()
    outcome, _ = read_outcome(sheet, ReadOptions(outcome="y", **flags), log)
    return outcome, " ".join(log.warnings)


@pytest.mark.parametrize(
    "labels",
    [
        ["Primary tumour", "Metastasis"],
        ["Stable disease", "Partial response"],
        ["Localised disease", "Metastatic"],
        ["Tumor", "Metastasis"],
        ["Response", "No response"],
        ["-", "+"],
    ],
)
def test_code_1_stays_positive(labels):
    outcome, warnings = outcome_of(labelled(labels))
    np.testing.assert_array_equal(outcome.y, [0, 1] * 3)
    assert not warnings


@pytest.mark.parametrize("labels", [["case", "control"], ["Yes", "No"], ["AD", "healthy"]])
def test_whole_label_overrides_the_codes(labels):
    outcome, warnings = outcome_of(labelled(labels))
    np.testing.assert_array_equal(outcome.y, [1, 0] * 3)
    assert f"'{labels[0]}' is positive by the labels, though its code is 0" in warnings
    outcome, warnings = outcome_of(labelled(labels, first_code=1))
    np.testing.assert_array_equal(outcome.y, [1, 0] * 3)
    assert not warnings


def test_word_for_a_disease_does_not_override_the_order_of_a_factor():
    outcome, warnings = outcome_of(factor(["Primary tumour", "Metastasis"]))
    np.testing.assert_array_equal(outcome.y, [0, 1] * 3)
    assert "'Metastasis' is positive as the later level" in warnings


@pytest.mark.parametrize(
    "levels", [["lung cancer", "healthy donor"], ["relapse seen", "no relapse"], ["case", "other"]]
)
def test_controls_are_negative_wherever_a_factor_has_them(levels):
    outcome, _ = outcome_of(factor(levels))
    np.testing.assert_array_equal(outcome.y, [1, 0] * 3)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["-", "+", "++"], ["-", "+", "++"]),
        (["low", "High", "high"], ["low", "High", "High"]),
        (["Not applicable", "mild", "severe"], [None, "mild", "severe"]),
    ],
)
def test_value_labels_are_read_as_labels_in_text_are(labels, expected):
    column = Column.at(labelled(labels, n_each=1), 0, ReadOptions())
    assert column.labels(ReadLog()) == expected


@pytest.mark.parametrize("sheet", [labelled(SCORES), factor(list("012345"))])
def test_score_that_is_fitted_as_classes_gets_a_warning(sheet):
    outcome, warnings = outcome_of(sheet)
    assert outcome.family.name == "multinomial"
    assert "--family gaussian" in warnings
    outcome, _ = outcome_of(sheet, family="gaussian")
    np.testing.assert_array_equal(outcome.y, [*range(6)] * 3)
    assert not outcome_of(sheet, family="multinomial")[1]


def test_score_with_rare_values_is_refused_with_its_cure():
    with pytest.raises(InputError, match="--family gaussian"):
        outcome_of(labelled(SCORES, n_each=2))


def test_gap_among_the_codes_is_not_reported_as_a_word():
    sheet = sheet_of(["0", "1", "nan"], labelled(["no", "yes"]).types["y"])
    log = ReadLog()
    assert Column.at(sheet, 0, ReadOptions()).labels(log) == ["no", "yes", None]
    assert not log.notes
