"""Read a data set once, cut it into folds and store it for the fitting jobs."""

import pickle
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from squeezy._io.atomic import atomic_path
from squeezy._math.families import FAMILIES
from squeezy._math.folds import Split, repeated_folds
from squeezy._math.outcome import Outcome
from squeezy._model.features import Features
from squeezy._model.groups import resolve_groups
from squeezy._workflow.config import Config
from squeezy._workflow.tasks import Dataset, members_of
from squeezy.baselines import Problem
from squeezy.datasets import fetch_mirna, fetch_study
from squeezy.datasets._studies import fetch_farkas_design


def prepare_dataset(spec: Config, path: str) -> None:
    """`spec` is that of `plan.dataset_spec`."""
    read = _own_files if "reading" in spec else _study if "study" in spec else _papers_mirna
    with atomic_path(path) as temporary:
        temporary.write_bytes(pickle.dumps(read(spec)))


def load_dataset(path: str) -> Dataset:
    """Read what `prepare_dataset` stored."""
    return pickle.loads(Path(path).read_bytes())


def _papers_mirna(spec: Config) -> Dataset:
    """A repeat has the paper's folds again, with other inner folds."""
    data = fetch_mirna(download=False)
    whole = Problem(
        data.data.to_numpy(),
        data.target.astype(float),
        "binomial",
        members_of(data.groups),
        _splits(data.folds, len(data.target)) * spec["repeats"],
        score=data.fdr,
    )
    return Dataset(whole, len(data.folds))


def _study(spec: Config) -> Dataset:
    study = fetch_study(spec["study"], download=False)
    X, per_class = study.data, FAMILIES[study.family].per_class
    y = np.asarray(pd.get_dummies(study.target) if per_class else study.target, dtype=float)
    whole = Problem(X.to_numpy(float), y, study.family, _groups(X, study.groups), [])
    whole = _with_codata(whole, study.codata)
    if not spec.get("published_design"):
        outcome = replace(whole.outcome, subjects=study.subjects)
        whole = replace(whole, splits=_draw_folds(spec, outcome))
        return Dataset(whole, spec["folds"], spec.get("standardize", True), study.subjects)
    design = fetch_farkas_design(download=False)
    folds = [fold for draw in design.folds[: spec["repeats"]] for fold in draw]
    whole = replace(whole, X=((X - X.mean()) / X.std()).to_numpy(), splits=_splits(folds, len(y)))
    subsamples = {name: design.subsamples[p] for name, p in spec.get("subsamples", {}).items()}
    return Dataset(whole, spec["folds"], subsamples=subsamples)


def _own_files(spec: Config) -> Dataset:
    from squeezy._io.cohort import read_cohort

    reading = dict(spec["reading"])
    standardize = reading.pop("standardize", True)
    if "positive" in reading:
        reading["positive"] = str(reading["positive"])
    cohort = read_cohort(reading.pop("data"), **reading)
    print(*cohort.log.notes, *cohort.log.warnings, sep="\n")
    counted = cohort.outcome.counts > 0
    X, outcome, values = cohort.X[counted], cohort.outcome[counted], cohort.group_values
    whole = Problem(
        X.to_numpy(float),
        outcome.y,
        cohort.family,
        _groups(X, cohort.groups, cohort.unpenalized or None),
        _draw_folds(spec, outcome, cohort.recipe.classes),
        score=None if values is None else values.reindex(X.columns).to_numpy(float),
        offset=outcome.offset,
        weights=outcome.weights,
        strata=outcome.strata,
    )
    codata = None if cohort.codata is None else cohort.codata.reindex(X.columns)
    return Dataset(_with_codata(whole, codata), spec["folds"], standardize, outcome.subjects)


def _groups(X: pd.DataFrame, groups: Any, unpenalized: Any = None) -> dict[str, np.ndarray]:
    """The groups as the estimators read them, so that they hold exactly the penalised columns."""
    features = Features(X.shape[1], X.columns.to_numpy(object), unpenalized)
    names, members = resolve_groups(groups, features)
    return dict(zip(map(str, names), members, strict=True))


def _with_codata(problem: Problem, codata: pd.DataFrame | None) -> Problem:
    """The first numeric column is also the score, for the methods that take just one."""
    if codata is None:
        return problem
    numeric = codata.select_dtypes("number")
    if problem.score is None and numeric.shape[1]:
        problem = replace(problem, score=numeric.iloc[:, 0].to_numpy(float, na_value=np.nan))
    return replace(problem, codata=codata.reset_index(drop=True))


def _draw_folds(spec: Config, outcome: Outcome, classes: Any = None) -> list[Split]:
    draws = repeated_folds(outcome, spec["folds"], spec["repeats"], spec["seed"], classes)
    return [split for draw in draws for split in draw]


def _splits(folds: list[np.ndarray], n: int) -> list[Split]:
    return [(np.delete(np.arange(n), test), test) for test in folds]
