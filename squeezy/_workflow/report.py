"""One self-contained page: verdicts, figures, tables, the config and the package versions."""

import platform
from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pandas as pd
import yaml

from squeezy._io.atomic import atomic_path
from squeezy._report.page import Picture, render
from squeezy._workflow.results import Results
from squeezy._workflow.tables import read_table

_PACKAGES = (
    *("squeezy-glm", "numpy", "scipy", "numba", "scikit-learn", "pandas", "matplotlib"),
    *("python-glmnet", "snakemake"),
)
_BOXES = (
    "Accuracy on each replicate's test set. A box spans the quartiles; whiskers reach the last "
    "value within 1.5 box lengths."
)
_POOLED = (
    "Accuracy of the held-out predictions of all folds together. Pooling pushes the AUC of a "
    "nearly empty model below 0.5, because its intercept moves against the held-out fold."
)
_TIMES = "Mean and standard deviation of the time per fold, on one thread and without compilation."
_CAPTIONS = {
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
    "extensions_targets": ("Extensions: targets", "Ratios of mean losses with paired intervals."),
    "extensions_accuracy": ("Extensions: accuracy", _BOXES),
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
        verdicts={Path(table).stem: _shown(read_table(table)) for table in verdicts},
        unavailable=results.unavailable,
        without_glmnet=results.fits.filter(["without_glmnet"]).count().sum(),
        n_fits=int((results.fits["status"] != "not applicable").sum()),
        problems=problems.drop(columns=["family", "repeat"]),
        not_applicable=results.select(results.fits, status="not applicable")[
            ["case", "method", "message"]
        ].drop_duplicates(),
        figures=[_figure(Path(png)) for png in figures],
        datasets=_dataset_tables(results),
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
        kind, _, case = name.partition("_")
        title, caption = f"{_CAPTIONS[kind][0]}: {case}", _CAPTIONS[kind][1]
    image = png.read_bytes()
    width = int.from_bytes(image[16:20]) // 2  # from the PNG header; half size keeps it sharp
    return Picture.embed(image, "png", width), f"{title}. {caption} Data: tables/{name}.tsv."


def _dataset_tables(results: Results) -> dict[str, pd.DataFrame]:
    table = results.select(results.table("datasets"), run="main")
    hidden = ["study", "case", "run", "family", "n_fits", "n_failed", "seconds", "seconds_sd"]
    return {
        f"{case} ({section})" if section == "extensions" else case: _shown(
            part.drop(columns=hidden, errors="ignore")
        )
        for (section, case), part in table.groupby(["study", "case"], sort=False)
    }


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    return table.dropna(axis="columns", how="all")


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "not installed"
