"""Finding, downloading and verifying the public files that `sources.tsv` lists."""

import csv
import hashlib
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

with Path(__file__).with_name("sources.tsv").open(encoding="utf-8") as _table:
    SOURCES = {row["file"]: row for row in csv.DictReader(_table, delimiter="\t")}
_TIMEOUT_SECONDS = 5


class DataUnavailableError(OSError):
    """The files of a data set are neither on this machine nor to be downloaded.

    `fetch_mirna` and `fetch_study` also raise it for a supplied or downloaded file whose SHA-256
    is not the expected one. The message says how to supply the file.
    """


def locate_files(
    files: Iterable[str], *, url: str | None = None, download: bool = True
) -> list[Path]:
    """The verified path of each "folder/name": supplied, cached, or downloaded into the cache.

    `url` is a mirror's folder, which holds the files under their names alone.
    """
    return [_locate(file, url, download) for file in files]


def _locate(file: str, mirror: str | None, download: bool) -> Path:
    import pooch

    folder, name = file.split("/")
    sha256 = SOURCES[file]["sha256"]
    variable = f"SQUEEZY_{folder.upper()}_URL"
    mirror = mirror or os.environ.get(variable)
    address = f"{mirror.rstrip('/')}/{name}" if mirror else SOURCES[file]["url"]

    def unavailable(cause: str) -> DataUnavailableError:
        return DataUnavailableError(
            f"The {folder} data are not available: {cause}. Copy {address} into a folder "
            f"DIR/{folder}/ and set SQUEEZY_DATA=DIR, or set {variable} to a mirror."
        )

    def is_authentic(path: Path) -> bool:
        return hashlib.sha256(path.read_bytes()).hexdigest() == sha256

    supplied = os.environ.get("SQUEEZY_DATA")
    if supplied:
        path = Path(supplied).expanduser() / file
        if path.is_file():
            if not is_authentic(path):
                raise unavailable(f"{path} is not the authors' file (its SHA-256 differs)")
            return path

    cache = os.environ.get("SQUEEZY_CACHE") or pooch.os_cache("squeezy")
    path = Path(cache).expanduser() / file
    if path.is_file() and is_authentic(path):
        return path

    absent = f"{name} is in neither {supplied or '$SQUEEZY_DATA'}/{folder} nor {path.parent}"
    if not download:
        raise unavailable(f"{absent}, and downloading is turned off")
    if not address.lower().startswith(("http://", "https://")):
        raise unavailable(f"{absent}, and the mirror {mirror} is not an http or https address")
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        pooch.retrieve(address, sha256, name, path.parent, downloader=downloader)
    except OSError as error:
        raise unavailable(f"{absent}, and its download failed ({_reason(error)})") from error
    except ValueError as error:
        raise unavailable(f"{absent}, and the download has another SHA-256") from error
    return path


def _reason(error: OSError) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"HTTP status {response.status_code}"
    return error.strerror or type(error).__name__


def read_r(path: Path, *, classes: bool = True) -> dict[str, Any]:
    """The objects of an R data file. Without `classes`, a data frame is a plain dictionary."""
    import rdata

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        return rdata.read_rda(path) if classes else rdata.read_rda(path, constructor_dict={})
