"""One self-contained page: verdicts, figures, tables, the config and the package versions."""

import platform
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pandas as pd
import yaml

from squeezy._io.atomic import atomic_path
from squeezy._report.page import Picture, render
from squeezy._workflow.config import DATASET_SECTIONS, datasets, study_of
from squeezy._workflow.results import Results
from squeezy._workflow.studies import by_study, overall
from squeezy._workflow.tables import read_table
from squeezy.datasets._citations import CITATIONS

_PACKAGES = (
    *("squeezy-glm", "numpy", "scipy", "numba", "scikit-learn", "pandas", "matplotlib"),
    *("seaborn", "python-glmnet", "snakemake"),
)
_BOXES = (
    "Accuracy on each replicate's test set. A box spans the quartiles; whiskers reach the last "
    "value within 1.5 box lengths."
)
_POOLED = (
    "Accuracy of the held-out predictions of all folds together. Pooling pushes the AUC of a "
    "nearly empty model below 0.5, because its intercept moves against the held-out fold."
)
_ONCE = "Methods with the same values, as with and without reCV, are drawn once."
_TIMES = "Mean and standard deviation of the time per fold, on one thread and without compilation."
_CAPTIONS = {
    "studies": (
        "Who wins where",
        "D² is the share of the held-out deviance that a model explains; 0 is the training mean. "
        "AUC and Harrell's C are means over the folds. A blank is a method that does not apply. "
        "A study to the right of the mean does not count in it.",
    ),
    "studies_overall": (
        "Calibration, size and time",
        "A dot per study and a bar at the median. A slope below 1 means predictions that are too "
        "extreme; slopes outside −0.5 to 2.5 are drawn at the edge.",
    ),
    "metrics": (
        "All metrics",
        "Over the replicates. On real data, accuracy has a value per repeat, from the pooled "
        "predictions, and size and time one per fold. Log loss is minus the mean log-likelihood.",
    ),
    "penalties": (
        "Group penalties",
        "Over the replicates or folds, before any recalibration. Values beyond 1,000 times the "
        "truth's range, or on real data 10,000 times the smallest penalty, are drawn at that edge; "
        f"so is a variance of 0, whose penalty is infinite. {_ONCE}",
    ),
    "selection": (
        "Selection",
        "Along the path that has a method's penalties as its factors: the mean over the "
        "replicates, with two standard errors. Beyond the end of its path a curve stays level.",
    ),
    "normality": (
        "Q-Q check",
        "Draws from the prior fitted to the first replicate or fold. They lie on the line if Xβ is "
        f"normal, as the marginal likelihood assumes. {_ONCE}",
    ),
    "figure1": (
        "Figure 1",
        "The elastic net penalty whose prior has the same variance as the ridge prior.",
    ),
    "figure2": ("Figure 2", "Test accuracy against α, as quantiles over the replicates."),
    "figure3": ("Figure 3", _BOXES),
    "figure4": (
        "Figure 4",
        "Mean time of a fit on one thread, without compilation, as one size varies at a time.",
    ),
    "figure5": ("Figure 5", _POOLED),
    "table1": ("Table 1", f"miRNA. {_TIMES} The paper timed the R packages on another machine."),
    "figureB1": ("Figure B1", f"Figure 3 at the second α, on its first replicates. {_BOXES}"),
    "extensions_targets": ("Targets", "Ratios of mean losses with paired intervals."),
    "extensions_accuracy": ("Accuracy in simulation", _BOXES),
    "accuracy": ("Accuracy", _POOLED),
    "times": ("Times", _TIMES),
}


def write_report(
    results: Results, figures: Iterable[str], verdicts: Iterable[str], path: str
) -> None:
    """`figures` are PNG files; `verdicts` are the tables of claims and of targets."""
    problems = results.table("problems")
    page = render(
        "workflow.html",
        verdicts={Path(table).stem: _verdicts(table) for table in verdicts},
        unavailable=results.unavailable,
        without_glmnet=results.fits.filter(["without_glmnet"]).count().sum(),
        n_fits=int((results.fits["status"] != "not applicable").sum()),
        problems=problems.drop(columns=["family", "repeat"]),
        not_applicable=results.select(results.fits, status="not applicable")[
            ["case", "method", "message"]
        ].drop_duplicates(),
        figures={Path(png).stem: _figure(Path(png)) for png in figures},
        studies=_studies(results),
        sources=_sources(results),
        limited=_limited(results),
        subsamples=_subsamples(results),
        datasets=_dataset_tables(results),
        reference=(results.config.get("studies") or {}).get("reference"),
        level=results.config["verdicts"]["level"],
        config=yaml.safe_dump(results.config, sort_keys=False, allow_unicode=True),
        versions=pd.DataFrame(
            [("Python", platform.python_version()), *((p, _version(p)) for p in _PACKAGES)],
            columns=["package", "version"],
        ),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _figure(png: Path) -> tuple[Picture, str]:
    name = png.stem
    if name in _CAPTIONS:
        title, caption = _CAPTIONS[name]
    else:
        kind, _, rest = name.partition("_")
        case = rest if kind in ("accuracy", "times") else rest.partition("_")[2]
        title, caption = _CAPTIONS[kind]
        title += f": {case}" if case else ""
    image = png.read_bytes()
    width = int.from_bytes(image[16:20]) // 2  # from the PNG header; half size keeps it sharp
    return Picture.embed(image, "png", width), f"{title}. {caption} Data: tables/{name}.tsv."


def _dataset_tables(results: Results) -> dict[str, pd.DataFrame]:
    table = results.select(results.table("datasets"), run="main")
    table = table[table["study"] != "studies"]
    hidden = ["study", "case", "run", "family", "n_fits", "n_failed", "seconds", "seconds_sd"]
    return {
        f"{case} ({section})" if section == "extensions" else case: _shown(
            part.drop(columns=hidden, errors="ignore")
        )
        for (section, case), part in table.groupby(["study", "case"], sort=False)
    }


def _studies(results: Results) -> dict[str, pd.DataFrame] | None:
    if not results.config.get("studies") or (table := by_study(results)).empty:
        return None
    return {"overall": overall(results), "each": table.rename(columns={"case": "study"})}


def _sources(results: Results) -> dict[str, str]:
    """The citation of each public study that was used."""
    return {
        study: CITATIONS[study]
        for section in DATASET_SECTIONS
        for case, dataset in datasets(results.config, section).items()
        if case not in results.unavailable and (study := study_of(case, dataset))
    }


def _limited(results: Results) -> pd.DataFrame:
    """The methods that `max_replicates` kept from some replicates or folds of a case."""
    fits = results.select(results.fits, run="main")
    counts = fits.groupby(["study", "case", "method"], sort=False)["replicate"].max()
    table = pd.DataFrame(
        {"first": counts, "of": counts.groupby(["study", "case"]).transform("max")}
    )
    return table[table["first"] < table["of"]].reset_index().drop(columns="study")


def _subsamples(results: Results) -> list[tuple[str, str, int]]:
    """The data set, method and number of features, where a method does not get them all."""
    return [
        (case, method, size)
        for section in DATASET_SECTIONS
        for case, dataset in datasets(results.config, section).items()
        if case not in results.unavailable
        for method, size in dataset.get("subsamples", {}).items()
    ]


def _verdicts(path: str) -> pd.DataFrame:
    """A target's row is wide, so its verdict comes first, where a narrow window still shows it."""
    table = _shown(read_table(path))
    first = [] if "claim" in table else table.filter(["verdict", "evidence"]).columns
    return table[[*first, *table.columns.drop(first)]]


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(axis="columns", how="all")


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"
