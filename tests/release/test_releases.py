"""Programs, model files and pickles of earlier releases keep working. See record.py."""

import json

import numpy as np
import pytest
from record import HERE, plain, source

RELEASES = {
    file.parent.name: (source(file.parent.name)["PROGRAMS"], json.loads(file.read_text()))
    for file in sorted(HERE.glob("*/expected.json"))
}
# What a file holds comes back as it was; a new fit ends within its solvers' tolerances.
STORED, FITTED = 1e-10, 1e-3


def assert_holds(actual, expected, tolerance, where):
    """`actual` has all that `expected` has. Mappings may have grown."""
    if isinstance(expected, dict):
        assert expected.keys() <= actual.keys(), where
        for key, entry in expected.items():
            assert_holds(actual[key], entry, tolerance, f"{where}/{key}")
    elif are_floats(expected):
        smallest = np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).mean() / 10
        np.testing.assert_allclose(
            np.array(actual, float), expected, tolerance, tolerance * smallest, err_msg=where
        )
    elif isinstance(expected, list):
        assert len(actual) == len(expected), where
        for position, pair in enumerate(zip(actual, expected, strict=True)):
            assert_holds(*pair, tolerance, f"{where}/{position}")
    else:
        assert actual == expected, where


def are_floats(value):
    entries = value if isinstance(value, list) else [value]
    return {type(entry) for entry in entries} == {float}


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, (_, expected) in RELEASES.items() for name in expected],
)
def test_a_program_gives_what_its_release_gave(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    programs, expected = RELEASES[release]
    tolerance = STORED if name.startswith("open") else FITTED
    assert_holds(plain(programs[name]()), expected[name], tolerance, name)
