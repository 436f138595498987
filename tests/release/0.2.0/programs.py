"""Programs written against what the docs of release 0.2.0 add to those of 0.1.0.

They return numbers for stored models and for fits that the mathematics fixes, and otherwise a
layout. Not fixed are the intervals, cross-validated scores, and new fits with `l1_ratio="auto"`,
with several classes, or that learn how strongly to shrink.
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
import rdata
from matplotlib.figure import Figure
from sklearn import config_context
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import cross_val_predict, cross_validate

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor, plots
from squeezy.baselines import Fit, NotApplicableError, Problem, load_method, method_files
from squeezy.datasets import DataUnavailableError, Simulation, fetch_study, simulate
from squeezy.diagnostics import NormalityCheck, normality_check, relative_variances
from squeezy.evaluation import Evaluation, Validation, evaluate, validate
from squeezy.solver import elastic_net_cv, elastic_net_path, make_splits

HERE = Path(__file__).parent
INPUTS, SAVED = HERE / "inputs", HERE / "saved"
# The first release's inputs and tools never change either.
first = SimpleNamespace(**runpy.run_path(str(HERE.parent / "0.1.0" / "programs.py")))
GENES, SETS, layout, table = first.GENES, first.SETS, first.layout, first.table
MODELS = {
    "auto": SqueezyClassifier(l1_ratio="auto"),
    "weights": SqueezyRegressor(recalibrate="1se", max_features=12),
    "exposure": SqueezyPoisson(exposure_column="years"),
    "strata": SqueezyCox(ties="efron"),
    "classes": SqueezyClassifier(),
}
COMMANDS = {
    "strata": "--outcome death,last_seen --event event --strata centre --ties efron "
    "--weights weight --l1-ratio auto --max-features 6",
    "classes": "--outcome subtype --family multinomial --recalibrate 1se",
}
FILES = "x.csv --samples samples.csv --samples more.csv"
NO_DATA = {"SQUEEZY_DATA": "", "SQUEEZY_CACHE": "absent"}
STUDIES = (
    *("mirna", "farkas", "cervical", "platelets", "p53", "leukemia", "kostic", "riboflavin"),
    *("wheat", "scd14", "gse1992", "gse3143", "gse4335", "subtypes"),
)
TABLES = ("summary", "predictions", "calibration_groups", "decision_curve", "over_time")


def prepare():
    """Write the inputs, and the models that a user of this release may have kept."""
    write_inputs()
    SAVED.mkdir()
    for kind in MODELS:
        X, y, extra = data(kind)
        model = estimator(kind).fit(X, y, **extra)
        (SAVED / f"{kind}.pickle").write_bytes(pickle.dumps(model))
        squeezy.save(model, SAVED / f"{kind}.json")
    for kind, flags in COMMANDS.items():
        run(f"fit {FILES} {flags} --groups sets.gmt --cv 3", "--out", str(SAVED / kind))
        for name in ("report.html", "coefficients.tsv", "groups.tsv"):
            (SAVED / kind / name).unlink()


def write_inputs():
    INPUTS.mkdir()
    rng, X, samples = np.random.default_rng(2), first.read("x"), first.read("samples")
    scores = 2 * X[GENES[:3]].to_numpy() + rng.gumbel(size=(len(X), 3))
    more = {
        "subtype": np.array(["basal", "her2", "luminal"])[scores.argmax(axis=1)],
        "weight": rng.choice([0.5, 1, 2], len(X)),
        "centre": rng.choice(["north", "south"], len(X)),
        "death": samples["time"].where(samples["event"] == 1),
        "last_seen": samples["time"].where(samples["event"] == 0),
    }
    pd.DataFrame(more, X.index).to_csv(INPUTS / "more.csv")
    rdata.write_rds(INPUTS / "x.rds", X.rename_axis(None))
    rdata.write_rda(INPUTS / "work.RData", {"expr": X.rename_axis(None), "other": X[:2]})


def data(kind):
    """X, y and the further arguments of `fit`."""
    samples = first.read("samples").join(pd.read_csv(INPUTS / "more.csv", index_col=0))
    X = first.read("x").join(samples[["age", "years"] if kind == "exposure" else "age"])
    outcome = {"auto": "binomial", "weights": "gaussian", "exposure": "poisson"}
    outcome |= {"strata": ["time", "event"], "classes": "subtype"}
    extra = {} if kind == "auto" else {"sample_weight": samples["weight"]}
    if kind == "strata":
        extra["strata"] = samples["centre"]
    return X, samples[outcome[kind]], extra


def estimator(kind, **settings):
    return clone(MODELS[kind]).set_params(groups=SETS, unpenalized=["age"], cv=3, **settings)


def kept(kind, suffix="json"):
    path = SAVED / f"{kind}.{suffix}"
    return squeezy.load(path) if suffix == "json" else pickle.loads(path.read_bytes())


def run(line, *more):
    """Run a command whose input files lie in either release's inputs/."""
    first.run(line.replace("more.csv", f"'{INPUTS / 'more.csv'}'"), *more)


def state(model, kind):
    """The documented attributes, and what the documented methods give."""
    X, y, extra = data(kind)
    own = {"auto": ["blend_weights_", "classes_"], "classes": ["classes_"]}
    own["strata"] = ["strata_", "event_times_", "cumulative_hazard_"]
    names = [name for name in first.ATTRIBUTES if name != "cv_results_"]
    result = {name: getattr(model, name) for name in (*names, *own.get(kind, []))}
    result |= {"summary": model.summary(), "predict": model.predict(X[:4])}
    result |= {"score": model.score(X, y, **extra), "penalty": model.penalty}
    if model.shrink == "auto":
        result["codata_weight_"] = model.codata_weight_
    if kind in ("auto", "classes"):
        result |= {"proba": model.predict_proba(X[:4]), "eta": model.decision_function(X[:4])}
    if kind == "exposure":
        result["rate"] = model.predict(X[:4], exposure=1)
    if kind == "strata":
        survival = partial(model.predict_survival_function, X[:4], times=[0.5, 2])
        result["survival"] = survival(strata=extra["strata"][:4]), survival(strata="south")
    result["relative"] = layout(relative_variances(model, level=0.9))
    return result


def open_model(kind, suffix):
    model = kept(kind, suffix)
    squeezy.save(model, "again.json")
    found = state(model, kind)
    assert str(state(squeezy.load("again.json"), kind)) == str(found)
    return found | {"parameters": clone(model).get_params()}


def open_folder(kind):
    times = "--times 0.5,2 --strata centre" if kind == "strata" else ""
    run(f"predict '{SAVED / kind}' {FILES} {times} --out p.tsv")
    return table("p.tsv")[:5]


def refit_kept(kind):
    """A kept model still knows its data, and gives a panel."""
    X, y, extra = data(kind)
    with warnings.catch_warnings(action="error", category=UserWarning):
        panel = kept(kind).refit(X, y, l1_ratio="auto", max_features=4, **extra)
    assert 0 < np.atleast_2d(panel.coef_)[:, : len(GENES)].any(axis=0).sum() <= 4
    return panel.max_features, panel.coef_.shape, sum(panel.blend_weights_.values())


def fit_new(kind):
    X, y, extra = data(kind)
    model = estimator(kind, shrink=None).fit(X, y, **extra)
    if kind in ("auto", "classes"):
        return model.classes_, model.coef_.shape, np.shape(model.intercept_)
    return model.coef_, model.intercept_, model.group_variances_


def in_scikit_learn():
    X, y, extra = data("strata")
    with config_context(enable_metadata_routing=True):
        model = SqueezyCox(recalibrate=False).set_fit_request(strata=True)
        model.set_score_request(strata=True)
        scores = cross_validate(model, X, y, cv=2, params={"strata": extra["strata"]})
    X, y, _ = data("exposure")
    counts = cross_val_predict(SqueezyPoisson(exposure_column=19, recalibrate=False), X, y, cv=2)
    selector = SelectFromModel(kept("weights"), prefit=True, threshold=1e-300)
    return scores["test_score"], counts[:4], selector.get_support()


def survival_curves():
    """After a scikit-survival array, the table of curves iterates as that library expects."""
    X, y, _ = data("strata")
    y = np.rec.fromarrays([y["event"] == 1, y["time"]], names="event,time")
    model = SqueezyCox(recalibrate=False).fit(X, y)
    return [float(curve(1.0)) for curve in model.predict_survival_function(X[:3])]


def polars_tables():
    polars = pytest.importorskip("polars")
    X, y, _ = data("weights")
    X, y = polars.DataFrame(X.to_dict("list")), polars.Series(y.tolist())
    return SqueezyRegressor(unpenalized=["age"]).fit(X, y).predict(X[:4])


def tables(result, *names):
    found = {name: getattr(result, name) for name in (*TABLES, *names)}
    return {name: layout(frame) for name, frame in found.items() if frame is not None}


def evaluation(kind):
    X, y, extra = data(kind)
    extra |= {"horizon": 2} if kind == "strata" else {}
    given = {"folds": 2, "repeats": 1, "subjects": np.arange(len(X)) // 2, "random_state": 1}
    model = estimator(kind, l1_ratio=0.5, recalibrate=False)
    result = evaluate(model, X, y, **given, **extra)
    assert isinstance(result, Evaluation)
    own = tables(result, "differences", "scores", "calibration", "stability")
    return own, dict.fromkeys(result.summary.index), result.horizon


def validation(kind):
    X, y, extra = data(kind)
    # On all the training samples, a calibration intercept would be rounding error.
    X, y, extra = X[10:], y[10:], {name: values[10:] for name, values in extra.items()}
    given = {"subjects": np.arange(len(X)) // 2, "n_bootstrap": 5, "random_state": 1}
    with pytest.warns(UserWarning, match="g00"):
        result = validate(kept(kind), X.drop(columns="g00"), y, standardize=True, **given, **extra)
    assert isinstance(result, Validation)
    return {
        "tables": tables(result, "features"),
        "estimates": result.summary["estimate"].to_dict(),
        "difference": dict.fromkeys(result.difference.index),
        "missing": list(result.missing),
        "horizon": result.horizon,
    }


def reports_and_plots():
    X, y, extra = first.data("poisson")
    model = SqueezyPoisson(recalibrate=False).fit(X, y, **extra)
    counts = evaluate(model, X, y, folds=2, repeats=1, report="evaluation.html", **extra)
    validate(model, X, y, n_bootstrap=0, report="validation.html", **extra)
    X, y, _ = data("auto")
    binary = validate(kept("auto"), X, y, n_bootstrap=0)
    X, times, extra = data("strata")
    survival = validate(kept("strata"), X, times, horizon=2, n_bootstrap=0, **extra)
    weights = {"sample_weight": extra["sample_weight"]}
    calls = [
        partial(plots.plot_calibration_groups, table=binary.calibration_groups),
        partial(plots.plot_decision_curve, table=binary.decision_curve),
        partial(plots.plot_over_time, table=survival.over_time, metric="Brier score"),
        partial(plots.plot_stability, table=counts.stability, most=5, aliases={"g00": "first"}),
        partial(plots.plot_roc, (y == "yes").astype(int), {"model": X["g00"]}, **weights),
        partial(plots.plot_risk_groups, times["time"], times["event"], X["g00"], **weights),
        partial(plots.plot_coefficients, kept("classes")),
    ]
    axes = [Figure().subplots() for _ in calls]
    assert isinstance(normality_check(kept("weights"), X, n_draws=5), NormalityCheck)
    drawn = [call(ax=ax) is ax and ax.has_data() for call, ax in zip(calls, axes, strict=True)]
    return drawn, dict.fromkeys(os.listdir())


def plain_elastic_net(kind, family, **given):
    X, y, extra = data(kind)
    X, y = X[GENES].to_numpy(), y.to_numpy()
    given |= {"family": family, "lambdas": [0.2, 0.1, 0.05], "tol": 1e-14, **extra}
    path = elastic_net_path(X, y, **given)
    cv = elastic_net_cv(X, y, cv=make_splits(3, y, family, 1), stop_early=True, **given)
    return path.coef_at(2), path.intercept, path.decision_function(X[:2]), cv.cv_mean


def data_sets():
    given = {"n": 3, "p": 6, "n_test": 1, "n_blocks": 2, "group_variances": [0, 0], "twins": 1}
    drawn = simulate(effects=[{"group": 1, "count": 2, "size": 1.5}], twin_correlation=0.5, **given)
    assert isinstance(drawn, Simulation)
    for name in STUDIES:  # Their files are not at hand everywhere.
        with patch.dict(os.environ, NO_DATA), pytest.raises(DataUnavailableError):
            fetch_study(name, url="file:///absent", download=False)
    return vars(drawn)


def commands():
    Path("shared.txt").write_text("\n".join(GENES[:12]))
    flags = f"{FILES} --groups sets.gmt --cv 3 --features-of shared.txt --out out"
    run(f"fit {flags} {COMMANDS['classes']}")
    run(f"evaluate {flags} {COMMANDS['strata']} --horizon 2 --folds 2 --repeats 1")
    flags = "--outcome time --event event --positive 1 --strata centre --weights weight"
    flags += " --subject patient --standardize --horizon 2 --bootstrap 5 --seed 1 --out out"
    run(f"validate '{SAVED / 'strata'}' {FILES} {flags}")
    return {
        "files": dict.fromkeys(os.listdir("out")),
        "columns": {file.name: layout(table(file)) for file in Path("out").glob("*.tsv")},
        "features": table("out/coefficients.tsv")["feature"].nunique(),
        "validation": table("out/validation.tsv").set_index("metric")["estimate"].to_dict(),
    }


def write_long_table():
    long = first.read("x").reset_index().melt("sample", var_name="gene", value_name="level")
    long.to_csv("long.csv", index=False)


def predictions(matrix):
    run(f"predict '{SAVED / 'classes'}' {matrix} --out p.tsv")
    return table("p.tsv")[:2]


def open_formats():
    """One matrix in the new formats."""
    write_long_table()
    wide = first.read("x").T.rename_axis("Protein IDs")
    wide.add_prefix("iBAQ ").join(2 * wide.add_prefix("Intensity ")).to_csv("wide.txt", sep="\t")
    files = ["long.csv --values level", "wide.txt --values iBAQ"]
    files += [f"'{INPUTS / name}'" for name in ("x.rds", "work.RData::expr")]
    return [predictions(file) for file in files]


def open_optional_formats():
    anndata, _ = pytest.importorskip("anndata"), pytest.importorskip("pyarrow")
    X = first.read("x")
    X.to_parquet("x.parquet")
    anndata.AnnData(2 * X, layers={"counts": X.to_numpy()}).write_h5ad("x.h5ad")
    return predictions("x.parquet"), predictions("x.h5ad::counts")


def codata_files():
    """Gene sets in columns, and a table without a header."""
    sets = pd.DataFrame({name: ["na", *members] for name, members in SETS.items()})
    sets.to_csv("sets.gmx", sep="\t", index=False)
    first.read("features").to_csv("bare.txt", sep="\t", header=False)
    sizes = []
    for groups in ("sets.gmx", "bare.txt --group-column 3"):
        run(f"fit {FILES} --outcome gaussian --groups {groups} --out out")
        sizes.append(table("out/groups.tsv").set_index("group")["size"].to_dict())
    return sizes


def methods():
    """The compared methods' new options, and what one's own method gets and returns."""
    X, y, extra = data("weights")
    X, y, weights = X[GENES].to_numpy(), y.to_numpy(), extra["sample_weight"].to_numpy()
    given = {"groups": {"a": np.arange(6), "b": np.arange(6, 18)}, "splits": make_splits(3, y)}
    plain = Problem(X, y, "gaussian", **given, codata=None, offset=None, strata=None, seed=1)
    weighted = Problem(X, y, "gaussian", **given, weights=weights)
    fits = {name: load_method(name).fit(plain, 0.3, scale_y=False) for name in ("fwen", "ecpc")}
    fits["ipf"] = load_method("ipf").fit(weighted, 0.3, scale_y=False)
    fits["en"] = load_method("en").fit(weighted, 1.0, glmnet=False, max_features=3)
    others = [
        load_method("forest").fit(plain, 0.3, trees=5),
        load_method("estimator").fit(plain, "auto", shuffle=True),
        Fit(np.ones(18), 0.0, predict=lambda X: X[:, 0]),
    ]
    with pytest.raises(NotApplicableError):
        load_method("fwen").fit(plain, 0.3, continuous=True)
    return {
        "coef": {name: fit.coef for name, fit in fits.items()},
        "others": [fit.decision_function(X).shape for fit in others],
        "files": dict.fromkeys(method_files()),
        "takes": dict.fromkeys(load_method("en").TAKES),
    }


def workflow():
    """The new config keys are accepted, and a rule makes each new output."""
    pytest.importorskip("snakemake", reason="the workflow extra is not installed")
    repository = Path(squeezy.__file__).parents[1]
    for folder in (first.INPUTS, INPUTS):
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    write_long_table()
    names = ["studies", "studies_overall", "study_targets", "details", "metrics_studies_counts"]
    names += [f"{name}_simulation" for name in ("metrics", "penalties", "selection", "normality")]
    command = [sys.executable, "-m", "snakemake", "all", "--dry-run", "--cores", "1"]
    command += ["--snakefile", repository / "workflow" / "Snakefile"]
    command += ["--configfile", HERE / "new_keys.yaml"]
    environment = {**os.environ, **NO_DATA, "PYTHONPATH": str(repository)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {name: f"out/tables/{name}.tsv" in done.stdout + done.stderr for name in names}


def _each(name, program, kinds, *arguments):
    return {f"{name}-{kind}": partial(program, kind, *arguments) for kind in kinds}


_SINGLE = (
    *(first.defaults, in_scikit_learn, polars_tables, reports_and_plots, data_sets, commands),
    *(open_formats, open_optional_formats, codata_files, survival_curves, methods, workflow),
)
# A name that starts with "open" marks results that come from a file, and so are exact.
PROGRAMS = {
    **_each("open-file", open_model, MODELS, "json"),
    **_each("open-pickle", open_model, MODELS, "pickle"),
    **_each("open-folder", open_folder, COMMANDS),
    **_each("refit", refit_kept, MODELS),
    **_each("fit", fit_new, MODELS),
    **_each("evaluate", evaluation, MODELS),
    **_each("validate", validation, MODELS),
    "path-strata": partial(plain_elastic_net, "strata", "cox", ties="efron"),
    "path-classes": partial(plain_elastic_net, "classes", "multinomial"),
    **{program.__name__: program for program in _SINGLE},
}
