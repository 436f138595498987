"""The miRNA data of Neerincx et al. (2018), with the co-data of Neerincx et al. (2015)."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from squeezy.datasets._files import locate_files, read_r

if TYPE_CHECKING:
    from sklearn.utils import Bunch

FILES = ("mirna/miRNA_data.Rdata", "mirna/miRNA_codata.txt", "mirna/foldsmiRNA.Rdata")
_N_GROUPS = 8
_FDR_IF_UNLISTED = 0.5


def fetch_mirna(*, url: str | None = None, download: bool = True) -> "Bunch":
    """Load the paper's data on therapy response in colorectal cancer.

    Each file is looked up in `$SQUEEZY_DATA/mirna/`, then in the user's cache (`$SQUEEZY_CACHE`
    moves it), and is then downloaded into the cache. All are checked against their SHA-256.

    Parameters
    ----------
    url : str, optional
        The address of a mirror's folder; by default `$SQUEEZY_MIRNA_URL`, else the authors'.
    download : bool, default=True
        If False, never use the network.

    Returns
    -------
    sklearn.utils.Bunch
        data : DataFrame of shape (88, 2114)
            The standardised expression of each miRNA in each patient.
        target : ndarray of shape (88,)
            1 for clinical benefit, 0 for progression.
        fdr : ndarray of shape (2114,)
            Each miRNA's false discovery rate in another study; 0.5 if that does not list it.
        groups : ndarray of shape (2114,)
            Labels from 0 to 7 by `fdr`, where 0 is the group with the smallest.
        folds : list of ndarray
            The positions of the test samples in each of the paper's 10 folds.
        clinical : DataFrame
            The patients' covariates.

    Raises
    ------
    DataUnavailableError
        If a file cannot be had or is not the authors'.
    """
    return prepare(*locate_files(FILES, url=url, download=download))


def prepare(data_file: Path, codata_file: Path, folds_file: Path) -> "Bunch":
    from sklearn.utils import Bunch

    study = read_r(data_file)
    expression = study["mirnormcen_resp"].T.rename(index=str, columns=str)
    fdr = _fdr_of(expression.columns, pd.read_csv(codata_file, sep="\t"))
    rank = np.argsort(np.argsort(fdr, kind="stable"))
    group_size = fdr.size // _N_GROUPS
    groups = np.minimum(rank // group_size, _N_GROUPS - 1)  # The last takes the remainder.
    folds = read_r(folds_file)["folds2"]
    return Bunch(
        data=(expression - expression.mean()) / expression.std(ddof=1),
        target=np.asarray(study["resp"] == "TherBenefit", dtype=int),
        fdr=fdr,
        groups=groups,
        folds=[np.asarray(fold, dtype=int) - 1 for fold in folds],
        clinical=study["datfr"].rename(columns=str).set_axis(expression.index),
    )


def _fdr_of(features: pd.Index, codata: pd.DataFrame) -> np.ndarray:
    """The FDR of each feature, named "miRNA number"; a repeated miRNA gets the geometric mean."""
    by_name = codata.groupby("miRNA")["BFDR_PNminP"]
    geometric_mean = by_name.prod() ** (1 / by_name.size())
    names = features.str.rsplit(" ", n=1).str[0]
    return geometric_mean.reindex(names).fillna(_FDR_IF_UNLISTED).to_numpy(float)
