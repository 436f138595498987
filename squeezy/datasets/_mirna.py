"""The miRNA data of Neerincx et al. (2018), with the co-data of Neerincx et al. (2015)."""

import hashlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from sklearn.utils import Bunch

URL = (
    "https://raw.githubusercontent.com/Mirrelijn/squeezy/fdeeabd1e9d028d9265fb52b149564fde16640de/"
    "Data%20Examples/Application%20to%20predicting%20therapy%20response/"
)
SHA256 = {
    "miRNA_data.Rdata": "403700b4a858558e9f8b0e877fe9561ce41c3aad3016250a2a24fe5d9f420f10",
    "miRNA_codata.txt": "9a1d8c63917815fbe63e55a1e817eaeec54b863d43edcca1157042d45d7e2313",
    "foldsmiRNA.Rdata": "04d42e4344ce6a068f2beffcc3e32aff4d9b04ea2331fd710fda62cfabc36a58",
}
_N_GROUPS = 8
_FDR_IF_UNLISTED = 0.5
_TIMEOUT_SECONDS = 5


class DataUnavailableError(OSError):
    """The files of a data set are neither on this machine nor to be downloaded."""


def fetch_mirna(*, url: str | None = None, download: bool = True) -> "Bunch":
    """Load the paper's data on therapy response in colorectal cancer.

    Each file is looked up in `$SQUEEZY_DATA/mirna/`, then in the user's cache (`$SQUEEZY_CACHE`
    moves it), and is then downloaded into the cache. All are checked against their SHA-256.

    Parameters
    ----------
    url : address of a mirror's folder; by default `$SQUEEZY_MIRNA_URL`, else the authors'.
    download : if False, never use the network.

    Returns
    -------
    Bunch with `data` (DataFrame, 88 patients × 2,114 standardised miRNAs), `target` (1 for
    clinical benefit, 0 for progression), `fdr` and `groups` (per miRNA; 0 is the group with the
    smallest FDRs), `folds` (test positions of the paper's 10 folds) and `clinical` (DataFrame).

    Raises
    ------
    DataUnavailableError if a file cannot be had or is not the authors'.
    """
    import rdata
    from sklearn.utils import Bunch

    paths = locate_files(url=url, download=download)
    study = rdata.read_rda(paths["miRNA_data.Rdata"])
    expression = study["mirnormcen_resp"].T.rename(index=str, columns=str)
    fdr = _fdr_of(expression.columns, pd.read_csv(paths["miRNA_codata.txt"], sep="\t"))
    rank = np.argsort(np.argsort(fdr, kind="stable"))
    folds = rdata.read_rda(paths["foldsmiRNA.Rdata"])["folds2"]
    return Bunch(
        data=(expression - expression.mean()) / expression.std(ddof=1),
        target=np.asarray(study["resp"] == "TherBenefit", dtype=int),
        fdr=fdr,
        groups=np.minimum(rank // (fdr.size // _N_GROUPS), _N_GROUPS - 1),
        folds=[np.asarray(fold, dtype=int) - 1 for fold in folds],
        clinical=study["datfr"].rename(columns=str).set_axis(expression.index),
    )


def _fdr_of(features: pd.Index, codata: pd.DataFrame) -> np.ndarray:
    """The FDR of each feature, named "miRNA number"; a repeated miRNA gets the geometric mean."""
    by_name = codata.groupby("miRNA")["BFDR_PNminP"]
    geometric_mean = by_name.prod() ** (1 / by_name.size())
    names = features.str.rsplit(" ", n=1).str[0]
    return geometric_mean.reindex(names).fillna(_FDR_IF_UNLISTED).to_numpy(float)


def locate_files(*, url: str | None = None, download: bool = True) -> dict[str, Path]:
    """The path of each verified file, downloading those that are missing."""
    import pooch

    supplied = os.environ.get("SQUEEZY_DATA")
    cache = Path(os.environ.get("SQUEEZY_CACHE") or pooch.os_cache("squeezy")).expanduser()
    address = (url or os.environ.get("SQUEEZY_MIRNA_URL") or URL).rstrip("/") + "/"

    def unavailable(cause: str) -> DataUnavailableError:
        return DataUnavailableError(
            f"The miRNA data are not available: {cause}. Copy {', '.join(SHA256)} from {address} "
            "into a folder DIR/mirna/ and set SQUEEZY_DATA=DIR, or set SQUEEZY_MIRNA_URL to a "
            "mirror."
        )

    def locate(name: str) -> Path:
        if supplied and (path := Path(supplied).expanduser() / "mirna" / name).is_file():
            if not _is_authentic(path):
                raise unavailable(f"{path} is not the authors' file (its SHA-256 differs)")
            return path
        path = cache / "mirna" / name
        if path.is_file() and _is_authentic(path):
            return path
        absent = f"{name} is in neither {supplied or '$SQUEEZY_DATA'}/mirna nor {path.parent}"
        if not download:
            raise unavailable(f"{absent}, and downloading is turned off")
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
            pooch.retrieve(address + name, SHA256[name], name, path.parent, downloader=downloader)
        except OSError as error:
            raise unavailable(f"{absent}, and its download failed ({_reason(error)})") from error
        except ValueError as error:
            raise unavailable(f"{absent}, and the download has another SHA-256") from error
        return path

    return {name: locate(name) for name in SHA256}


def _is_authentic(path: Path) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == SHA256[path.name]


def _reason(error: OSError) -> str:
    response = getattr(error, "response", None)
    if response is not None:
        return f"HTTP status {response.status_code}"
    return error.strerror or type(error).__name__
