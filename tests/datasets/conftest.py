import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import pytest

from squeezy.datasets._files import SOURCES


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A loopback server in place of every address. `publish` pins a stand-in for a file."""
    served = tmp_path / "served"
    served.mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    for file, row in SOURCES.items():
        monkeypatch.setitem(row, "url", f"{url}/{file}")
        monkeypatch.delenv(f"SQUEEZY_{file.split('/')[0].upper()}_URL", raising=False)
    monkeypatch.delenv("SQUEEZY_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SQUEEZY_CACHE", str(tmp_path / "cache"))

    def publish(file, text):
        (served / file).parent.mkdir(exist_ok=True)
        (served / file).write_bytes(text.encode())
        monkeypatch.setitem(SOURCES[file], "sha256", hashlib.sha256(text.encode()).hexdigest())

    def stop():
        server.shutdown()
        server.server_close()

    cache = tmp_path / "cache"
    yield SimpleNamespace(url=url, folder=served, cache=cache, publish=publish, stop=stop)
    stop()
