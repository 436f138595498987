"""Studies that come with an earlier cohort, whose associations are their prior effects."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from squeezy.datasets._files import read_r
from squeezy.datasets._recipes import Fields, as_numbers, r_matrix, tidy, with_prior_effects

_TAXON_PREVALENCE = 0.05
_METABOLITE_PREVALENCE = 0.2
_LEAST_ABUNDANCE = 1e-5
_GDSC_ANNOTATIONS = 20  # Drug responses and tissues come before the features.


def colorectal(abundances: Path, metadata: Path, *, target: str, earlier: str) -> Fields:
    """`target` and `earlier` are what the cohorts' `studyID` starts with."""
    species = r_matrix(read_r(abundances)["CRC_abd"]).T
    samples = read_r(metadata)["CRC_meta"].rename(index=str, columns=str)

    def cohort(name: str) -> Fields:
        own = samples[samples["studyID"].str.startswith(name)]
        clinical = own[["age", "gender", "BMI"]]
        is_male = clinical["gender"].map({"female": 0, "male": 1})
        return {
            "data": _log_abundances(species.loc[own.index]),
            "target": (own["study_condition"] == "CRC").to_numpy(int),
            "clinical": clinical,
            "covariates": as_numbers({"age": own["age"], "male": is_male, "BMI": own["BMI"]}),
        }

    return _pair(cohort(target), cohort(earlier))


def ibd(*files: Path) -> Fields:
    """The species, metabolites and metadata of the target, and then those of the earlier cohort."""
    return _pair(_ibd_cohort(*files[:3]), _ibd_cohort(*files[3:]))


def _ibd_cohort(species: Path, metabolites: Path, metadata: Path) -> Fields:
    samples = _by_sample(metadata)
    percentages = _by_sample(species).loc[samples.index].astype(float)
    intensities = _by_sample(metabolites).loc[samples.index].astype(float)
    features = [_log_abundances(percentages / 100), _log_intensities(intensities)]
    return {
        "data": pd.concat(features, axis=1),
        "target": (samples["diseaseCat"] != "Control").to_numpy(int),
        "clinical": samples[["Age"]],
        "covariates": as_numbers({"age": samples["Age"]}),
    }


def _by_sample(file: Path) -> pd.DataFrame:
    (table,) = read_r(file).values()
    return table.rename(columns=str).set_index("X").rename(index=str).rename_axis(None)


def mek_lung(file: Path) -> Fields:
    """The response to the MEK inhibitor PD-0325901, in lung cell lines and in all others."""
    lines = r_matrix(read_r(file)["exampleGDSC"]["data"])

    def cohort(own: pd.DataFrame) -> Fields:
        return {"data": own.iloc[:, _GDSC_ANNOTATIONS:], "target": own["PD-0325901"].to_numpy()}

    is_lung = lines["lung"] == 1
    return _pair(cohort(lines[is_lung]), cohort(lines[~is_lung]))


def infants(*files: Path) -> Fields:
    """The genera and metadata of the target, and then those of the earlier cohort."""
    return _pair(_infant_cohort(*files[:2]), _infant_cohort(*files[2:]))


def _infant_cohort(genera: Path, metadata: Path) -> Fields:
    samples = pd.read_csv(metadata, sep="\t", index_col="Sample").rename_axis(None)
    fractions = pd.read_csv(genera, sep="\t", index_col=0).loc[samples.index]
    return {
        "data": _log_abundances(fractions),
        "target": samples["Age"].to_numpy(float),
        "subjects": samples["Subject"].to_numpy(str),
    }


def _pair(target: Fields, earlier: Fields) -> Fields:
    return with_prior_effects(target, correlation_scores(tidy(earlier["data"]), earlier["target"]))


def correlation_scores(data: pd.DataFrame, outcome: np.ndarray) -> pd.Series:
    """Each feature's t-test of its correlation with the outcome, as a signed normal score."""
    test = stats.pearsonr(data.to_numpy(), np.asarray(outcome, float)[:, None], axis=0)
    sizes = -special.ndtri(test.pvalue / 2)
    return pd.Series(np.sign(test.statistic) * sizes, data.columns)


def _log_abundances(fractions: pd.DataFrame) -> pd.DataFrame:
    return np.log10(_prevalent(fractions, _TAXON_PREVALENCE) + _LEAST_ABUNDANCE)


def _log_intensities(intensities: pd.DataFrame) -> pd.DataFrame:
    """A zero becomes half the feature's least positive value."""
    kept = _prevalent(intensities, _METABOLITE_PREVALENCE)
    floors = kept[kept > 0].min() / 2
    return np.log2(kept.clip(lower=floors, axis=1))


def _prevalent(table: pd.DataFrame, least_share: float) -> pd.DataFrame:
    return table.loc[:, (table > 0).mean() >= least_share]
