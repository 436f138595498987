import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pytest

from squeezy.datasets import DataUnavailableError, _mirna, fetch_mirna


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server with three stand-in files, whose hashes the loader is told to expect."""
    served = tmp_path / "served" / "mirna"
    served.mkdir(parents=True)
    for name in _mirna.SHA256:
        (served / name).write_text(name)
        monkeypatch.setitem(_mirna.SHA256, name, hashlib.sha256(name.encode()).hexdigest())
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("SQUEEZY_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SQUEEZY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("SQUEEZY_MIRNA_URL", f"http://127.0.0.1:{server.server_port}")

    def stop():
        server.shutdown()
        server.server_close()

    yield SimpleNamespace(folder=served, cache=tmp_path / "cache" / "mirna", stop=stop)
    stop()


def test_a_download_is_cached_and_a_damaged_copy_replaced(mirror):
    paths = _mirna.locate_files()
    assert paths == {name: mirror.cache / name for name in _mirna.SHA256}
    paths["miRNA_codata.txt"].write_text("damaged")
    assert _mirna.locate_files()["miRNA_codata.txt"].read_text() == "miRNA_codata.txt"
    mirror.stop()
    assert _mirna.locate_files() == paths


def test_supplied_files_come_first_and_must_be_authentic(mirror, monkeypatch):
    monkeypatch.setenv("SQUEEZY_DATA", str(mirror.folder.parent))
    assert {path.parent for path in _mirna.locate_files().values()} == {mirror.folder}
    (mirror.folder / "miRNA_codata.txt").write_text("other data")
    with pytest.raises(DataUnavailableError, match="not the authors' file"):
        _mirna.locate_files()


def test_a_wrong_download_is_refused_and_not_kept(mirror):
    (mirror.folder / "miRNA_data.Rdata").write_text("other data")
    with pytest.raises(DataUnavailableError, match="another SHA-256"):
        fetch_mirna()
    assert list(mirror.cache.iterdir()) == []


def test_missing_files_come_with_instructions(mirror):
    (mirror.folder / "miRNA_data.Rdata").unlink()
    with pytest.raises(DataUnavailableError, match="HTTP status 404"):
        fetch_mirna()
    with pytest.raises(DataUnavailableError, match="turned off"):
        fetch_mirna(download=False)
    mirror.stop()
    with pytest.raises(DataUnavailableError, match="set SQUEEZY_DATA"):
        fetch_mirna()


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
