"""Public omics studies whose co-data does not come from their own outcomes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from squeezy.datasets import _mirna, _pairs, _recipes
from squeezy.datasets._citations import CITATIONS
from squeezy.datasets._files import locate_files, read_r

if TYPE_CHECKING:
    from sklearn.utils import Bunch


@dataclass(frozen=True)
class Study:
    """`prepare` takes the paths of `files`, in their order."""

    family: str
    prepare: Callable[..., dict[str, Any]]
    files: tuple[str, ...]


_HALLMARKS = "leukemia/h.all.v7.0.symbols.gmt"
_COHORTS = ("gse1992", "gse3143", "gse4335")
FARKAS_DESIGN_FILES = (
    "farkas/BfoldsFarkas.Rdata",
    "farkas/subsampleVars.Rdata",
    "farkas/subsampleVars2.Rdata",
)


def _breast_cohort(name: str) -> Study:
    cohorts = (name, *(other for other in _COHORTS if other != name))
    files = tuple(f"breast/{cohort}.csv" for cohort in cohorts)
    return Study("cox", _recipes.breast_cohort, files)


def _colorectal_cohort(target: str, earlier: str) -> Study:
    prepare = partial(_pairs.colorectal, target=target, earlier=earlier)
    return Study("binomial", prepare, ("colorectal/CRC_abd.RData", "colorectal/CRC_meta.RData"))


_IBD_FILES = tuple(
    f"ibd/FranzosaE_2019_{cohort}Curated{table}.RData"
    for cohort in ("Validation_", "")
    for table in ("SpeciesProfile", "Metabolome", "Metadata")
)
_INFANT_FILES = tuple(
    f"infants_{cohort}/{table}.tsv"
    for cohort in ("kostic", "he")
    for table in ("genera", "metadata")
)

STUDIES = {
    "mirna": Study("binomial", _recipes.mirna, _mirna.FILES),
    "farkas": Study("binomial", _recipes.farkas, ("farkas/dataFarkas.rda",)),
    "cervical": Study("binomial", _recipes.cervical, ("cervical/dataCervical.RData",)),
    "platelets": Study("binomial", _recipes.platelets, ("platelets/dataWurdinger.rda", _HALLMARKS)),
    "p53": Study("binomial", _recipes.p53, ("p53/pathway.dat.RData",)),
    "leukemia": Study(
        "binomial",
        _recipes.leukemia,
        ("leukemia/Leukemia_hgu95av2.trim.txt", "leukemia/Leukemia.cls", _HALLMARKS),
    ),
    "kostic": Study("binomial", _recipes.kostic, ("kostic/task.txt", "kostic/taxatable.txt")),
    "riboflavin": Study("gaussian", _recipes.riboflavin, ("riboflavin/riboflavin.RData",)),
    "wheat": Study("gaussian", _recipes.wheat, ("wheat/wheat.RData",)),
    "scd14": Study("gaussian", _recipes.scd14, ("scd14/sCD14.rda",)),
    "gse1992": _breast_cohort("gse1992"),
    "gse3143": _breast_cohort("gse3143"),
    "gse4335": _breast_cohort("gse4335"),
    "subtypes": Study("multinomial", _recipes.subtypes, ("subtypes/breast.TCGA.rda",)),
    "crc_feng": _colorectal_cohort("FengQ", earlier="ZellerG"),
    "crc_vogtmann": _colorectal_cohort("VogtmannE", earlier="YuJ"),
    "ibd": Study("binomial", _pairs.ibd, _IBD_FILES),
    "mek_lung": Study("gaussian", _pairs.mek_lung, ("gdsc/exampleGDSC.rda",)),
    "infants": Study("gaussian", _pairs.infants, _INFANT_FILES),
}


def fetch_study(name: str, *, url: str | None = None, download: bool = True) -> "Bunch":
    """Load a public study with its co-data.

    Each file is looked up in `$SQUEEZY_DATA`, then in the user's cache (`$SQUEEZY_CACHE` moves
    it), and is then downloaded into the cache. All are checked against their SHA-256.

    Parameters
    ----------
    name : str
        With two classes: "mirna", "farkas", "cervical", "platelets", "p53", "leukemia", "kostic",
        "crc_feng", "crc_vogtmann", "ibd". With a number: "riboflavin", "wheat", "scd14",
        "mek_lung", "infants". With survival: "gse1992", "gse3143", "gse4335". With three
        classes: "subtypes".
    url : str, optional
        The address of a mirror's folder that holds the study's files; by default
        `$SQUEEZY_<FOLDER>_URL`, such as `$SQUEEZY_MIRNA_URL`, else their sources.
    download : bool, default=True
        If False, never use the network.

    Returns
    -------
    sklearn.utils.Bunch
        With these fields, of which those that a study lacks are None.

        data : DataFrame of shape (n_samples, n_features)
            Gaps are filled with medians, and constant features are dropped.
        target : array-like
            The outcome; for survival, a DataFrame with the columns time and event.
        family : {"gaussian", "binomial", "multinomial", "cox"}
            The kind of outcome.
        groups : Series, dict or None
            A label per feature, or the features of each set, as the estimators take them.
        codata : DataFrame or None
            A row per feature, as the estimators take it.
        prior_effects : Series or None
            Each feature's association with the outcome in an earlier cohort, as a signed normal
            score; NaN if that cohort lacks the feature. `codata` then holds its p-value.
        subjects : ndarray or None
            A label per sample. Folds must keep a subject's samples together.
        clinical : DataFrame or None
            Covariates as the source has them. They may have gaps.
        covariates : DataFrame or None
            The main ones of those as numbers, with gaps filled by medians, to be joined to `data`.
        citation : str
            Whom to credit for the study and its files.

    Raises
    ------
    ValueError
        If there is no study of this name.
    DataUnavailableError
        If a file cannot be had or is not the source's.
    """
    from sklearn.utils import Bunch

    paths = locate_study(name, url=url, download=download)
    fields = STUDIES[name].prepare(*paths)
    data = _recipes.tidy(fields["data"])
    return Bunch(
        data=data,
        target=fields["target"],
        family=STUDIES[name].family,
        groups=_restrict(fields.get("groups"), fields["data"].columns, data.columns),
        codata=_rows(fields.get("codata"), data.columns),
        prior_effects=_rows(fields.get("prior_effects"), data.columns),
        subjects=fields.get("subjects"),
        clinical=fields.get("clinical"),
        covariates=fields.get("covariates"),
        citation=CITATIONS[name],
    )


def locate_study(name: str, *, url: str | None = None, download: bool = True) -> list[Path]:
    """The verified files of a study, without reading them."""
    if not isinstance(name, str) or name not in STUDIES:
        raise ValueError(f"name must be one of {', '.join(STUDIES)}; got {name!r}.")
    return locate_files(STUDIES[name].files, url=url, download=download)


def _rows(table: Any, kept: pd.Index) -> Any:
    return None if table is None else table.loc[kept]


def _restrict(groups: Any, features: pd.Index, kept: pd.Index) -> Any:
    """Sets of members, or a label per feature, for the kept features alone."""
    if groups is None:
        return None
    if not isinstance(groups, dict):
        return pd.Series(groups, features).loc[kept]
    restricted = {}
    for name, members in groups.items():
        restricted[name] = [member for member in members if member in kept]
    return restricted


def fetch_farkas_design(*, url: str | None = None, download: bool = True) -> "Bunch":
    """What the journal version's authors drew for the farkas study, as positions from 0.

    `folds` holds 10 draws of the test samples of 10 folds. `subsamples` maps 20,000 and 5,000 to
    that many features; the 5,000 were drawn with replacement.
    """
    from sklearn.utils import Bunch

    paths = locate_files(FARKAS_DESIGN_FILES, url=url, download=download)
    draws, *subsamples = map(_first_object, paths)
    return Bunch(
        folds=[list(map(_from_zero, folds)) for folds in draws],
        subsamples={len(features): _from_zero(features) for features in subsamples},
    )


def _first_object(path: Path) -> Any:
    return next(iter(read_r(path).values()))


def _from_zero(r_positions: Any) -> np.ndarray:
    return np.asarray(r_positions, int) - 1
