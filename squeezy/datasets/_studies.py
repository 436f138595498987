"""Public omics studies whose co-data does not come from their own outcomes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from squeezy.datasets import _mirna, _recipes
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


STUDIES = {
    "mirna": Study("binomial", _mirna.prepare, _mirna.FILES),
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
}


def fetch_study(name: str, *, url: str | None = None, download: bool = True) -> "Bunch":
    """Load a public study with its co-data.

    Each file is looked up in `$SQUEEZY_DATA`, then in the user's cache (`$SQUEEZY_CACHE` moves
    it), and is then downloaded into the cache. All are checked against their SHA-256.

    Parameters
    ----------
    name : "mirna", "farkas", "cervical", "platelets", "p53", "leukemia", "kostic" (two classes);
        "riboflavin", "wheat", "scd14" (a number); "gse1992", "gse3143", "gse4335" (survival); or
        "subtypes" (three classes).
    url : address of a mirror's folder that holds the study's files; by default their sources.
    download : if False, never use the network.

    Returns
    -------
    Bunch with `data` (DataFrame, samples × features, without gaps or constant features), `target`,
    `family`, `groups` and `codata` (as the estimators take them), `subjects` (a label per sample),
    `clinical` (DataFrame of covariates, which may have gaps) and `citation`. What a study lacks
    is None.

    Raises
    ------
    DataUnavailableError if a file cannot be had or is not the source's.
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
        codata=fields["codata"].loc[data.columns] if "codata" in fields else None,
        subjects=fields.get("subjects"),
        clinical=fields.get("clinical"),
        citation=CITATIONS[name],
    )


def locate_study(name: str, *, url: str | None = None, download: bool = True) -> list[Path]:
    """The verified files of a study, without reading them."""
    if not isinstance(name, str) or name not in STUDIES:
        raise ValueError(f"name must be one of {', '.join(STUDIES)}; got {name!r}.")
    return locate_files(STUDIES[name].files, url=url, download=download)


def _restrict(groups: Any, features: pd.Index, kept: pd.Index) -> Any:
    """Sets of members, or a label per feature, for the kept features alone."""
    if isinstance(groups, dict):
        return {name: [each for each in held if each in kept] for name, held in groups.items()}
    return None if groups is None else pd.Series(groups, features).loc[kept]


def fetch_farkas_design(*, url: str | None = None, download: bool = True) -> "Bunch":
    """What the journal version's authors drew for the farkas study, as positions from 0.

    `folds` holds 10 draws of the test samples of 10 folds. `subsamples` maps 20,000 and 5,000 to
    that many features; the 5,000 were drawn with replacement.
    """
    from sklearn.utils import Bunch

    paths = locate_files(FARKAS_DESIGN_FILES, url=url, download=download)
    draws, *subsamples = (next(iter(read_r(path).values())) for path in paths)
    return Bunch(
        folds=[[np.asarray(fold, int) - 1 for fold in draw] for draw in draws],
        subsamples={len(features): np.asarray(features, int) - 1 for features in subsamples},
    )
