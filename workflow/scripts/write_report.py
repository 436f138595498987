"""One self-contained page: a summary, then each figure with its claims and tables beneath it."""

import platform
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import yaml

from squeezy_workflow.analysis.estimates import SHOWN
from squeezy_workflow.drawing.readable import comparisons, with_intervals
from squeezy_workflow.job import Job, run
from squeezy_workflow.paper import MIRNA
from squeezy_workflow.planning.config import (
    DATASET_SECTIONS,
    Config,
    cases,
    datasets,
    reference_of_set,
    study_of,
)
from squeezy_workflow.tables import read_table, select

from squeezy import __version__
from squeezy._math.families import FAMILIES
from squeezy._report.page import Picture, render, save_page
from squeezy.datasets import CITATIONS

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

Tables = dict[str, pd.DataFrame]

TABLES = (
    *("fits", "problems", "summary", "differences", "datasets"),
    *("claims", "targets", "study_targets"),
)
PACKAGES = (
    *("numpy", "scipy", "numba", "scikit-learn", "pandas", "matplotlib", "seaborn"),
    *("python-glmnet", "snakemake"),
)
HEADINGS = {
    "alpha": "α",
    "auc": "AUC",
    "mse": "MSE",
    "brier": "Brier score",
    "fold_auc": "AUC per fold",
    "fold_mse": "MSE per fold",
    "n_folds_scored": "folds scored",
    "d2": "D²",
    "mean_d2": "mean D²",
    "d2_gain": "its gain",
    "d2_wins": "wins",
    "worst_d2_gain": "worst gain",
    "discrimination": "AUC or C",
    "mean_discrimination": "mean AUC or C",
    "discrimination_gain": "its gain",
    "n_selected": "features",
}


def main(job: Job) -> None:
    config = job.params.config
    unavailable = job.params.unavailable
    tables = {name: read_table(job.input[name]) for name in TABLES if job.input.get(name)}
    tables |= {Path(file).stem: read_table(file) for file in job.input.get("of_studies", [])}
    fits = tables["fits"]
    claims = tables.get("claims", pd.DataFrame(columns=["figure"])).fillna("")
    files = zip(job.params.figures, job.input.figures, job.input.captions, strict=True)
    figures = [
        figure | embed(png, caption) | beneath(figure, claims, tables, config)
        for figure, png, caption in files
    ]
    has_figure = claims["figure"].isin([figure["name"] for figure in figures])
    not_applicable = select(fits, status="not applicable")
    study_targets = tables.get("study_targets")
    page = render(
        Path(job.input.template),
        figures=figures,
        headings=HEADINGS,
        claims=claims,
        claims_without_figure=claims[~has_figure].to_dict("records"),
        study_targets=None if study_targets is None else verdict_first(study_targets),
        n_fits=len(fits) - len(not_applicable),
        problems=tables["problems"].drop(columns=["family", "repeat"]),
        not_applicable=not_applicable[["case", "method", "message"]].drop_duplicates(),
        without_glmnet=fits.filter(["without_glmnet"]).count().sum(),
        unavailable=unavailable,
        limited=limited_methods(fits),
        subsamples=list(subsamples(config, unavailable)),
        sources=citations(config, unavailable),
        level=f"{100 * config['verdicts']['level']:g}",
        tie_margin=config["verdicts"]["tie_margin"],
        config=yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        versions=versions(),
    )
    save_page(page, job.output[0])


def embed(png: str, caption: str) -> dict[str, Any]:
    image = Path(png).read_bytes()
    width = int.from_bytes(image[16:20]) // 2  # from the PNG header; half size keeps it sharp
    text = " ".join(Path(caption).read_text(encoding="utf-8").split())
    return {
        "picture": Picture.embed(image, "png", width),
        "caption": f"{text} Data: tables/{Path(png).stem}.tsv.",
    }


def beneath(figure: Config, claims: pd.DataFrame, tables: Tables, config: Config) -> dict[str, Any]:
    """What stands under a figure: its claims, its tables, and its cases' means and differences."""
    section = figure["section"]
    by_case = []
    for case in figure["cases"]:
        entry = cases(config, section)[case]
        summary = select(tables["summary"], study=section, case=case)
        differences = select(tables["differences"], study=section, case=case)
        is_real = "folds" in entry
        runs = comparisons(summary, differences, is_real, config["verdicts"]["tie_margin"])
        by_case.append((entry["title"], describe(entry) + own_alphas(entry, config), list(runs)))
    return {
        "claims": select(claims, figure=figure["name"]).to_dict("records"),
        "tables": list(tables_of(figure, tables, config)),
        "comparisons": by_case,
    }


def describe(entry: Config) -> str:
    """A setting's sizes, or the folds of a data set."""
    if "folds" in entry:
        return f"{entry['folds']}-fold cross-validation; repeats: {entry['repeats']}."
    n_groups = entry.get("n_groups", len(entry["group_variances"]))
    family = FAMILIES[entry.get("family", "gaussian")]
    model = family.title[0].upper() + family.title[1:]
    return f"{model}: n = {entry['n']:,}, p = {entry['p']:,}, groups: {n_groups}."


def own_alphas(entry: Config, config: Config) -> str:
    """A sentence on the methods to which the α of a table does not apply, if there are any."""
    alphas = {name: config["methods"].get(name, {}).get("alpha") for name in entry["methods"]}
    own = [f"{name} has α = {alpha}" for name, alpha in alphas.items() if alpha is not None]
    return f" Some methods keep their own α throughout: {'; '.join(own)}." if own else ""


def tables_of(figure: Config, tables: Tables, config: Config) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each table that belongs to a figure, with a note on how to read it."""
    name = figure["name"]
    if figure["rule"] == "studies":
        study_set = (
            None if name == "studies" else name.removeprefix("set_").removesuffix("_studies")
        )
        note = (
            "Over the studies to which each method applies. Gains and wins are against "
            f"{reference_of_set(config, study_set)} on the same studies, which the intervals treat "
            "as a sample."
        )
        yield note, gains_with_intervals(tables[f"{name}_overall"])
    elif figure["rule"] == "studies_overall":
        by_study = tables[name.removesuffix("_overall")]
        yield "Each method in each study.", by_study.rename(columns={"case": "study"})
    elif name == "extensions_targets":
        note = (
            "A target is met if the estimate is within its bound. The evidence says whether its "
            "interval is too."
        )
        yield note, verdict_first(tables["targets"])
    elif name == "table1":
        yield pooled_metrics(tables["datasets"], "datasets", MIRNA)
    elif figure["rule"] == "accuracy":
        yield pooled_metrics(tables["datasets"], "datasets", name.removeprefix("accuracy_"))
    elif figure["rule"] == "comparison" and figure["section"] == "extensions":
        yield pooled_metrics(tables["datasets"], "extensions", figure["cases"][0])


def pooled_metrics(table: pd.DataFrame, section: str, case: str) -> tuple[str, pd.DataFrame]:
    note = (
        "Metrics of the held-out predictions of all folds together, unless they are per fold. "
        "D² is the share of the deviance that a model explains."
    )
    table = select(table, study=section, case=case, run="main")
    hidden = ["study", "case", "run", "family", "n_fits", "n_failed", "seconds", "seconds_sd"]
    return note, table.drop(columns=hidden, errors="ignore").dropna(axis="columns", how="all")


def gains_with_intervals(overall: pd.DataFrame) -> pd.DataFrame:
    table = overall.copy()
    for gain in ("d2_gain", "discrimination_gain"):
        lower = table.pop(f"{gain}_lower")
        upper = table.pop(f"{gain}_upper")
        table[gain] = with_intervals(table[gain], lower, upper)
    return table


def verdict_first(targets: pd.DataFrame) -> pd.DataFrame:
    """A target's row is wide, so its verdict goes where a narrow window still shows it."""
    targets = targets.dropna(axis="columns", how="all")
    targets = targets.replace({"evidence": {SHOWN: "significant"}})
    first = targets.filter(["verdict", "evidence"]).columns
    return targets[[*first, *targets.columns.drop(first)]]


def limited_methods(fits: pd.DataFrame) -> pd.DataFrame:
    """The methods that `max_replicates` kept from some replicates or folds of a case."""
    by_method = select(fits, run="main").groupby(["study", "case", "method"], sort=False)
    last = by_method["replicate"].max()
    table = pd.DataFrame({"first": last, "of": last.groupby(["study", "case"]).transform("max")})
    return table[table["first"] < table["of"]].reset_index().drop(columns="study")


def used_datasets(config: Config, unavailable: dict[str, str]) -> Iterator[tuple[str, Config]]:
    for section in DATASET_SECTIONS:
        for case, dataset in datasets(config, section).items():
            if case not in unavailable:
                yield case, dataset


def subsamples(config: Config, unavailable: dict[str, str]) -> Iterator[tuple[str, str, int]]:
    """The data set, method and number of features, where a method does not get them all."""
    for case, dataset in used_datasets(config, unavailable):
        for method, size in dataset.get("subsamples", {}).items():
            yield case, method, size


def citations(config: Config, unavailable: dict[str, str]) -> dict[str, str]:
    studies = [study_of(case, dataset) for case, dataset in used_datasets(config, unavailable)]
    return {study: CITATIONS[study] for study in studies if study}


def versions() -> pd.DataFrame:
    """squeezy's is that of the checkout, which the jobs ran, whichever copy is installed."""
    found = {"Python": platform.python_version(), "squeezy": __version__}
    for package in PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return pd.DataFrame(list(found.items()), columns=["package", "version"])


if __name__ == "__main__":
    run(main, snakemake)
