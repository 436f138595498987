"""Finding, downloading and verifying the studies' files."""

import re

import pytest

from squeezy.datasets import DataUnavailableError, fetch_mirna, fetch_study
from squeezy.datasets._files import SOURCES
from squeezy.datasets._studies import FARKAS_DESIGN_FILES, STUDIES, locate_study

FILES = STUDIES["mirna"].files
DATA, CODATA, _ = FILES


@pytest.fixture
def source(source):
    for file in FILES:
        source.publish(file, file)
    return source


def test_every_file_is_pinned_to_a_commit_and_a_hash():
    used = {file for study in STUDIES.values() for file in study.files}
    assert used | set(FARKAS_DESIGN_FILES) == set(SOURCES)
    for file, row in SOURCES.items():
        assert re.fullmatch("[0-9a-f]{64}", row["sha256"])
        assert re.fullmatch(f"https://.*/[0-9a-f]{{40}}/.*/?{file.split('/')[1]}", row["url"])


def test_a_download_is_cached_and_a_damaged_copy_replaced(source):
    paths = locate_study("mirna")
    assert paths == [source.cache / file for file in FILES]
    (source.cache / CODATA).write_text("damaged")
    locate_study("mirna")
    assert (source.cache / CODATA).read_text() == CODATA
    source.stop()
    assert locate_study("mirna") == paths


def test_supplied_files_come_first_and_must_be_authentic(source, monkeypatch):
    locate_study("mirna")
    monkeypatch.setenv("SQUEEZY_DATA", str(source.folder))
    assert locate_study("mirna") == [source.folder / file for file in FILES]
    (source.folder / CODATA).write_text("other data")
    with pytest.raises(DataUnavailableError, match="not the authors' file"):
        locate_study("mirna")


@pytest.mark.parametrize("by_argument", [False, True])
def test_a_mirror_replaces_the_source(source, monkeypatch, by_argument):
    (source.folder / "mirna").rename(source.folder / "mirror")
    mirror = f"{source.url}/mirror"
    monkeypatch.setenv("SQUEEZY_MIRNA_URL", f"{source.url}/absent" if by_argument else mirror)
    paths = locate_study("mirna", url=f"{mirror}/" if by_argument else None)
    assert tuple(path.read_text() for path in paths) == FILES


def test_a_wrong_download_is_refused_and_not_kept(source):
    (source.folder / DATA).write_text("other data")
    with pytest.raises(DataUnavailableError, match="another SHA-256"):
        fetch_mirna()
    assert list((source.cache / "mirna").iterdir()) == []


def test_missing_files_come_with_instructions(source):
    (source.folder / DATA).unlink()
    with pytest.raises(DataUnavailableError, match="HTTP status 404"):
        fetch_mirna()
    with pytest.raises(DataUnavailableError, match="turned off"):
        fetch_mirna(download=False)
    with pytest.raises(DataUnavailableError, match="not an http or https address"):
        fetch_mirna(url=str(source.folder))
    source.stop()
    with pytest.raises(
        DataUnavailableError, match=r"wheat\.RData .*DIR/wheat/ and set SQUEEZY_DATA"
    ):
        fetch_study("wheat")


def test_an_unknown_study_lists_the_known():
    with pytest.raises(ValueError, match=r"one of mirna, farkas, .*got 'weat'"):
        fetch_study("weat", download=False)
