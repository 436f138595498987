"""Durations are days, with a warning, and dates are no numbers."""

import datetime

import numpy as np
import pandas as pd
import pytest

from squeezy import SqueezyRegressor, quantile_groups
from squeezy._assessment.horizon import follow_up_to
from squeezy._math.families import FAMILIES
from squeezy._math.outcome import Outcome
from squeezy._model import outcomes
from squeezy._model.codata import resolve_codata
from squeezy._model.features import Features
from squeezy.evaluation import validate

DAYS = np.array([7, 14.5, 21, 35, 70, 140])
EVENT = np.array([1, 0, 1, 1, 1, 0])
X = np.arange(12.0).reshape(6, 2)
SPANS = pd.Series(pd.to_timedelta(DAYS, unit="D"))
STAMPS = pd.Timestamp("2013-06-12") + SPANS
DURATIONS = {
    "series": SPANS,
    "hours": SPANS.to_numpy().astype("timedelta64[h]"),
    "list": [datetime.timedelta(days=days) for days in DAYS],
}
DATES = {
    "series": STAMPS,
    "days": STAMPS.to_numpy().astype("datetime64[D]"),
    "zoned": STAMPS.dt.tz_localize("UTC"),
    "periods": STAMPS.dt.to_period("D"),
    "list": list(STAMPS.dt.date),
}
READERS = {
    "y": outcomes.numbers,
    "survival": lambda time: outcomes.survival(pd.DataFrame({"t": time, "e": EVENT}))[:, 0],
    "exposure": lambda exposure: np.exp(outcomes.log_exposure(exposure, 6)),
    "times": outcomes.times,
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", DURATIONS)
def test_durations_are_days(reader, form):
    with pytest.warns(UserWarning, match="read as days"):
        np.testing.assert_allclose(READERS[reader](DURATIONS[form]), DAYS)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", DATES)
def test_dates_are_refused(reader, form):
    with pytest.raises(ValueError, match="holds dates"):
        READERS[reader](DATES[form])


def test_missing_durations_and_months_are_refused():
    with pytest.warns(UserWarning, match="days"), pytest.raises(ValueError, match="finite"):
        outcomes.numbers(SPANS.where(EVENT == 1))
    with pytest.raises(ValueError, match="months"):
        outcomes.numbers(np.arange(6).astype("timedelta64[M]"))


@pytest.mark.parametrize("times", [SPANS.to_numpy(), STAMPS.to_numpy()], ids=["spans", "stamps"])
def test_neither_is_a_feature_or_a_weight(times):
    with pytest.raises(ValueError, match="dates or durations"):
        SqueezyRegressor().fit(np.column_stack([times, times[::-1]]), DAYS)
    with pytest.raises(ValueError, match="dates or durations"):
        SqueezyRegressor().fit(X, DAYS, sample_weight=times)


def test_validate_refuses_durations_as_fit_does():
    table = pd.DataFrame({"wait": DAYS**0.5, "gene": EVENT + 0.5})
    model = SqueezyRegressor(l1_ratio=0).fit(table, DAYS)
    with pytest.raises(ValueError, match="dates or durations"):
        validate(model, table.assign(wait=SPANS), DAYS, n_bootstrap=0)


def test_polars():
    pl = pytest.importorskip("polars", reason="is not a dependency")
    table = pl.DataFrame({"time": DURATIONS["list"], "event": EVENT})
    with pytest.warns(UserWarning, match="read as days"):
        np.testing.assert_array_equal(outcomes.survival(table), np.column_stack([DAYS, EVENT]))
    with pytest.raises(ValueError, match="dates or durations"):
        SqueezyRegressor().fit(table, DAYS)


@pytest.mark.parametrize("horizon", [pd.Timedelta(weeks=4), np.timedelta64(4, "W")])
def test_horizon(horizon):
    outcome = Outcome(FAMILIES["cox"], np.column_stack([DAYS, EVENT]))
    with pytest.warns(UserWarning, match="read as days"):
        assert follow_up_to(horizon, outcome).times[-1] == 28


def test_codata():
    with pytest.warns(UserWarning, match="read as days"):
        (source,) = resolve_codata(pd.DataFrame({"half-life": SPANS}), Features(6))
    np.testing.assert_array_equal(source.values, DAYS)
    with pytest.raises(ValueError, match="holds dates"):
        resolve_codata(pd.DataFrame({"found": pd.date_range("2001", periods=50)}), Features(50))
    with pytest.raises(ValueError, match="holds dates"):
        quantile_groups(STAMPS, 2)
