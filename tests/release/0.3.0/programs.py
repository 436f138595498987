"""Programs written against what the docs of release 0.3.0 add to those of 0.2.0.

They return numbers for stored models and for what the mathematics fixes, and otherwise a layout.
Not fixed are the intervals, cross-validated scores, and new fits with covariates or prior effects.
"""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor
from squeezy.baselines import Problem, load_method
from squeezy.datasets import DataUnavailableError, fetch_study
from squeezy.evaluation import evaluate, validate
from squeezy.solver import elastic_net_cv, make_splits

HERE = Path(__file__).parent
INPUTS = HERE / "inputs"
SAVED = HERE / "saved"
first = SimpleNamespace(**runpy.run_path(str(HERE.parent / "0.1.0" / "programs.py")))
GENES = first.GENES
MODELS = {
    "gaussian": SqueezyRegressor(normalize="log"),
    "binomial": SqueezyClassifier(normalize="clr", min_prevalence=0.1, l1_ratio="auto"),
    "poisson": SqueezyPoisson(normalize="logcpm", max_features=5),
    "cox": SqueezyCox(normalize="logcpm", l1_ratio="auto"),
}
FIT = (
    "counts.csv --samples samples.csv --outcome binomial --covariates age,sex --cv 3 "
    "--normalize logcpm --min-prevalence 0.1"
)
NO_DATA = {"SQUEEZY_DATA": "", "SQUEEZY_CACHE": "absent"}


def prepare():
    """Write the inputs, and the models that a user of this release may have kept."""
    INPUTS.mkdir()
    X = first.read("x")
    np.exp(X + 5).round().astype(int).to_csv(INPUTS / "counts.csv")
    t = (10 * X.corrwith(first.read("samples")["gaussian"])).round(2).rename_axis("gene")
    pd.DataFrame({"logFC": (t / 7).round(2), "t": t}).to_csv(INPUTS / "limma.csv")

    SAVED.mkdir()
    for family in MODELS:
        X, y, extra = data(family)
        model = estimator(family).fit(X, y, **extra)
        (SAVED / f"{family}.pickle").write_bytes(pickle.dumps(model))
        squeezy.save(model, SAVED / f"{family}.json")
    run(f"fit {FIT} --prior-effects limma.csv --out '{SAVED / 'folder'}'")
    for name in ("report.html", "coefficients.tsv", "groups.tsv"):
        (SAVED / "folder" / name).unlink()


def read(name):
    return pd.read_csv(INPUTS / f"{name}.csv", index_col=0)


def data(family):
    X, y, extra = first.data(family)
    return read("counts").assign(age=X["age"]), y, extra


def estimator(family, **settings):
    usual = {"covariates": ["age"], "prior_effects": read("limma"), "cv": 3}
    return clone(MODELS[family]).set_params(**usual | settings)


def kept(family, suffix="json"):
    path = SAVED / f"{family}.{suffix}"
    return squeezy.load(path) if suffix == "json" else pickle.loads(path.read_bytes())


def run(line):
    for name in ("counts.csv", "limma.csv"):
        line = line.replace(name, f"'{INPUTS / name}'")
    first.run(line)


def state(model, family):
    X, _, extra = data(family)
    names = ("coef_", "intercept_", "required_features_")
    names += ("prior_effects_weight_", "prior_effects_share_")
    result = {name: getattr(model, name) for name in names}
    result["summary"] = model.summary()
    result["normalized"] = np.asarray(model.normalized(X[:2]))
    result["predict"] = model.predict(X, **extra)[:4]
    if family == "binomial":
        result["at a threshold"] = model.predict(X, threshold=0.9)[:10]
    return result


def open_model(family, suffix):
    model = kept(family, suffix)
    squeezy.save(model, "again.json")
    found = state(model, family)
    assert str(state(squeezy.load("again.json"), family)) == str(found)
    return found


def open_folder():
    files = f"'{SAVED / 'folder'}' counts.csv --samples samples.csv"
    run(f"predict {files} --threshold 0.9 --out p.tsv")
    return first.table("p.tsv")[:5]


def refit_kept(family):
    """A kept model still knows its data, and gives a panel."""
    X, y, extra = data(family)
    with warnings.catch_warnings(action="error", category=UserWarning):
        panel = kept(family).refit(X, y, max_features=3, **extra)
    return np.count_nonzero(panel.coef_)


def fit_new(family):
    X, y, extra = data(family)
    model = estimator(family).fit(X, y, **extra)
    return np.asarray(model.normalized(X[:2])), model.prior_effects_weight_ > 0.9


def forms_of_prior_effects():
    X, y, _ = data("gaussian")
    t = read("limma")["t"]
    source = kept("binomial")
    forms = [
        t,
        t.to_dict(),
        t.to_numpy(),
        np.exp(t).to_frame("HR"),
        source,
        FrozenEstimator(source),
    ]
    fits = [estimator("gaussian", prior_effects=form).fit(X, y) for form in forms]
    return [fit.prior_effects_weight_ > 0.9 for fit in fits]


def evaluation():
    X, y, _ = data("binomial")
    scaler = StandardScaler().set_output(transform="pandas")
    pipeline = make_pipeline(scaler, estimator("binomial", normalize=None, min_prevalence=None))
    result = evaluate(pipeline, X, y, folds=2, repeats=1, threshold=0.5)
    intervals = result.intervals
    names = [dict.fromkeys(intervals[column]) for column in ("model", "metric")]
    return first.layout(intervals), names


def open_validation():
    X, y, _ = data("binomial")
    result = validate(kept("binomial"), X[30:], y[30:], threshold=0.5, n_bootstrap=0)
    shares = result.summary.loc[["AUC", "sensitivity", "specificity"], "estimate"]
    alone = result.summary.loc["AUC", "covariates only"]
    return shares, alone, first.layout(result.differences)


def commands():
    run(f"fit {FIT} --prior-effects limma.csv --prior-effects-column logFC --out out")
    flags = "--threshold 0.5 --out out"
    run(f"evaluate {FIT} --prior-effects '{SAVED / 'folder'}' --folds 2 --repeats 1 {flags}")
    run(f"validate out counts.csv --samples samples.csv --bootstrap 5 {flags}")
    return {file.name: first.layout(first.table(file)) for file in Path("out").glob("*.tsv")}


def solver_and_methods():
    X = first.read("x").to_numpy()
    y = first.read("samples")["gaussian"].to_numpy()
    path = elastic_net_cv(X, y, cv=3, n_lambdas=5, tol=1e-14)
    known = {"prior_effects": read("limma")["t"].to_numpy(), "covariates": np.arange(18) == 17}
    problem = Problem(X, y, "gaussian", {"all": np.arange(17)}, make_splits(3, y), **known)
    fits = [
        load_method("estimator").fit(problem, 0.5, prior_effects="shuffled"),
        load_method("estimator").fit(problem, 0.5, shrink_covariates=False),
        load_method("en").fit(problem, 1.0, glmnet=False, max_features=3, recalibrate=True),
    ]
    return path.lambdas, path.cv_mean, [fit.coef.shape for fit in fits]


def data_sets():
    names = ["crc_feng", "crc_vogtmann", "ibd", "mek_lung", "infants"]
    for name in names:  # Their files are not at hand everywhere.
        with patch.dict(os.environ, NO_DATA), pytest.raises(DataUnavailableError):
            fetch_study(name, download=False)
    return names


def workflow():
    """The new config keys are accepted, and a rule makes each new output."""
    pytest.importorskip("snakemake", reason="the workflow extra is not installed")
    repository = Path(squeezy.__file__).parents[1]
    for folder in (first.INPUTS, INPUTS):
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    Path("mine.py").write_text('FAMILIES = ("binomial",)\n')
    names = ["differences", "comparison_simulation_mine", "set_own_studies_overall"]
    command = [sys.executable, "-m", "snakemake", "all", "--dry-run", "--cores", "1"]
    command += ["--snakefile", repository / "workflow" / "Snakefile"]
    command += ["--configfile", HERE / "new_keys.yaml"]
    environment = {**os.environ, **NO_DATA, "PYTHONPATH": str(repository)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {name: f"out/tables/{name}.tsv" in done.stdout + done.stderr for name in names}


def _each(name, program, *arguments):
    return {f"{name}-{family}": partial(program, family, *arguments) for family in MODELS}


_SINGLE = (
    *(open_folder, open_validation, forms_of_prior_effects, evaluation, commands),
    *(solver_and_methods, data_sets, workflow),
)
# A name that starts with "open" marks results that come from a file, and so are exact.
PROGRAMS = {
    **_each("open-file", open_model, "json"),
    **_each("open-pickle", open_model, "pickle"),
    **_each("refit", refit_kept),
    **_each("fit", fit_new),
    **{program.__name__: program for program in _SINGLE},
}
