"""Programs written against the docs of release 0.1.0.

They return numbers where those are fixed, and otherwise a layout. Not fixed are the intervals, and
new fits that learn from co-data how strongly to shrink.
"""

import os
import pickle
import shlex
import shutil
import subprocess
import sys
from functools import partial
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import sparse
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import squeezy
from squeezy import SqueezyClassifier, SqueezyCox, SqueezyPoisson, SqueezyRegressor, plots
from squeezy.cli import main
from squeezy.datasets import fetch_mirna, simulate
from squeezy.diagnostics import compare_aic, normality_check, penalty_intervals
from squeezy.solver import CVPath, elastic_net_cv, elastic_net_path

HERE = Path(__file__).parent
INPUTS, SAVED = HERE / "inputs", HERE / "saved"
ESTIMATORS = {
    "gaussian": SqueezyRegressor,
    "binomial": SqueezyClassifier,
    "poisson": SqueezyPoisson,
    "cox": SqueezyCox,
}
OUTCOME_FLAGS = {
    "gaussian": "--outcome gaussian --family linear",
    "binomial": "--outcome binomial --family logistic --positive yes",
    "poisson": "--outcome poisson --exposure years",
    "cox": "--outcome time --event event",
}
GENES = [f"g{j:02}" for j in range(18)]
SETS = {"strong": GENES[:7], "weak": GENES[6:13]}
PAPER = {"shrink": None, "restricted": False, "standardize": False, "recalibrate": False}
ATTRIBUTES = (
    *("coef_", "intercept_", "group_names_", "group_sizes_", "group_n_selected_"),
    *("group_variances_", "ridge_penalties_", "group_penalties_", "feature_variances_"),
    *("feature_penalties_", "penalty_scale_", "cv_results_", "dispersion_", "log_evidence_"),
    *("aic_", "shrinkage_", "codata_effects_", "n_features_in_", "feature_names_in_"),
)


def prepare():
    """Write the inputs, and the models that a user of this release may have kept."""
    write_inputs()
    SAVED.mkdir()
    for family in ESTIMATORS:
        model = rich_estimator(family)
        (SAVED / f"{family}-unfitted.pickle").write_bytes(pickle.dumps(model))
        X, y, extra = data(family)
        model.fit(X, y, **extra)
        (SAVED / f"{family}.pickle").write_bytes(pickle.dumps(model))
        squeezy.save(model, SAVED / f"{family}.json")
        flags = f"--groups sets.gmt --unpenalized age,sex --cv 3 {OUTCOME_FLAGS[family]}"
        run(f"fit x.csv --samples samples.csv {flags}", "--out", str(SAVED / family))
        (SAVED / family / "report.html").unlink()


def write_inputs():
    INPUTS.mkdir()
    rng, n = np.random.default_rng(1), 70
    names = pd.Index([f"s{i}" for i in range(n)], name="sample")
    X = pd.DataFrame(rng.standard_normal((n, len(GENES))).round(2), names, GENES)
    size = np.repeat([0.9, 0.6, 0.5], 6)
    eta = X @ (size * rng.choice([-1, 1], len(GENES)))
    years = rng.integers(1, 5, n)
    samples = {
        "gaussian": (eta + rng.standard_normal(n)).round(2),
        "binomial": np.where(eta + rng.logistic(size=n) / 2 > 0, "yes", "no"),
        "poisson": rng.poisson(years * np.exp(eta / 3)),
        "time": (rng.exponential(np.exp(-eta / 2)) + 0.1).round(1),
        "event": rng.binomial(1, 0.8, n),
        "years": years,
        "age": rng.integers(40, 80, n),
        "sex": rng.choice(["f", "m"], n),
        "site": rng.integers(1, 3, n),
        "patient": np.arange(n) // 2,
    }
    X.to_csv(INPUTS / "x.csv")
    pd.DataFrame(samples, names).to_csv(INPUTS / "samples.csv")
    p = (np.exp(-4 * size) * rng.uniform(0.5, 1.5, len(GENES))).round(4)
    features = {"gene": GENES, "p": p, "kind": ["a", "b", "c"] * 6}
    pd.DataFrame(features).to_csv(INPUTS / "features.csv", index=False)
    lines = ["\t".join([name, "-", *members]) + "\n" for name, members in SETS.items()]
    (INPUTS / "sets.gmt").write_text("".join(lines))
    awkward = X.T.rename_axis("gene").reset_index()
    awkward.insert(0, "probe", [f"é{j}" for j in range(len(GENES))])
    awkward["note"], awkward.loc[2, "s3"] = "text", -999
    awkward.to_csv(INPUTS / "awkward.csv", sep=";", decimal=",", index=False, encoding="latin-1")


def read(name):
    return pd.read_csv(INPUTS / f"{name}.csv", index_col=0)


def data(family):
    """X, y and the further arguments of `fit`."""
    samples = read("samples")
    y = samples[["time", "event"] if family == "cox" else family]
    extra = {"exposure": samples["years"]} if family == "poisson" else {}
    return read("x").assign(age=samples["age"]), y, extra


def rich_estimator(family):
    settings = {"unpenalized": ["age"], "recalibrate": True, "cv": KFold(3)}
    return ESTIMATORS[family](groups=SETS, codata=read("features"), **settings)


def layout(value):
    if isinstance(value, pd.DataFrame | dict):
        return {name: layout(value[name]) for name in value}
    return np.ndim(value)


def state(model, family):
    """Every documented attribute, and what the documented methods give."""
    X, y, extra = data(family)
    own = {"binomial": ["classes_"], "cox": ["event_times_", "cumulative_hazard_"]}.get(family, [])
    result = {name: getattr(model, name) for name in (*ATTRIBUTES, *own)}
    result |= {"summary": model.summary(), "score": model.score(X, y, **extra)}
    result |= {"predict": model.predict(X[:4]), "aic": compare_aic(model)}
    if family == "binomial":
        for method in ("predict_proba", "predict_log_proba", "decision_function"):
            result[method] = getattr(model, method)(X[:4])
    if family == "poisson":
        result["counts"] = model.predict(X[:4], exposure=extra["exposure"][:4])
    if family == "cox":
        result["survival"] = model.predict_survival_function(X[:4], times=[0.5, 2])
        result["times"] = model.predict_survival_function(X[:1]).columns
    result["intervals"] = layout(penalty_intervals(model, level=0.9))
    result["normality"] = layout(vars(normality_check(model, X, n_draws=20, random_state=1)))
    if model.cv_results_ is not None:
        result["cv_results_"] = {name: curve[:30:6] for name, curve in model.cv_results_.items()}
    return result


def refits(model, family):
    X, y, extra = data(family)
    return {
        "l1_ratio": model.refit(X, y, l1_ratio=0.9, **extra).coef_,
        "max_features": model.refit(X, y, max_features=4, **extra).coef_,
    }


def parameters(model):
    return model.get_params() | {"cv": repr(model.cv)}


def open_model(family, suffix):
    path = SAVED / f"{family}.{suffix}"
    return squeezy.load(path) if suffix == "json" else pickle.loads(path.read_bytes())


def open_and_save_again(family, suffix):
    model = open_model(family, suffix)
    squeezy.save(model, "again.json")
    copies = model, squeezy.load("again.json"), pickle.loads(pickle.dumps(model))
    first, *others = (state(copy, family) for copy in copies)
    for other in others:
        np.testing.assert_equal(*({k: str(v) for k, v in s.items()} for s in (first, other)))
    return {**first, "parameters": parameters(model), "clone": parameters(clone(model))}


def refit_kept(family, suffix):
    return refits(open_model(family, suffix), family)


def fit_unfitted_pickle(family):
    model = pickle.loads((SAVED / f"{family}-unfitted.pickle").read_bytes())
    X, y, extra = data(family)
    given = parameters(clone(model))
    model.fit(X, y, **extra)
    return given, {name: layout(getattr(model, name)) for name in ATTRIBUTES}


def fit_new(family, settings):
    X, y, extra = data(family)
    model = ESTIMATORS[family](unpenalized=["age"], **settings).fit(X, y, **extra)
    return state(model, family), refits(model, family)


def defaults():
    return {family: estimator().get_params() for family, estimator in ESTIMATORS.items()}


def forms_of_input():
    X, y, _ = data("gaussian")
    X, labels = X[GENES], squeezy.quantile_groups(read("features")["p"], n_groups=2)
    patient = read("samples")["patient"]
    forms = {
        "labels": (X.to_numpy(), {"groups": list(labels), "fit_intercept": False, "verbose": True}),
        "series": (X, {"groups": labels[::-1], "l1_ratio": 1}),
        "positions": (sparse.csr_array(X), {"groups": {"a": [0, 1, 2]}, "unpenalized": [17]}),
        "mask": (X.astype("float32"), {"groups": {"a": labels.to_numpy() == 0}, "l1_ratio": 0}),
        "splits": (X, {"recalibrate": True, "cv": list(GroupKFold(3).split(X, groups=patient))}),
    }
    fits = {name: SqueezyRegressor(shrink=None, **s).fit(x, y) for name, (x, s) in forms.items()}
    return labels, {name: (fit.group_names_, fit.coef_) for name, fit in fits.items()}


def in_scikit_learn():
    X, y, _ = data("gaussian")
    pipeline = make_pipeline(StandardScaler(), SqueezyRegressor())
    search = GridSearchCV(pipeline, {"squeezyregressor__l1_ratio": [0.1, 0.9]}, cv=2).fit(X, y)
    X, y, extra = data("poisson")
    with config_context(enable_metadata_routing=True):
        model = SqueezyPoisson(recalibrate=False).set_fit_request(exposure=True)
        counts = GridSearchCV(model.set_score_request(exposure=True), {"l1_ratio": [0.5]}, cv=2)
        counts.fit(X, y, **extra)
    return search.cv_results_["mean_test_score"], counts.best_score_


def every_plot():
    model, (X, y, _) = open_model("binomial", "json"), data("binomial")
    samples, y = read("samples"), (y == "yes").astype(int)
    predictions = {"model": model.predict_proba(X)[:, 1]}
    calls = [
        partial(plots.plot_group_penalties, model, most=2),
        partial(plots.plot_codata_effect, model, source="p"),
        partial(plots.plot_coefficients, model, X=X, most=5, aliases={"g00": "first"}),
        partial(plots.plot_cv_curve, model, chosen=1.0),
        partial(plots.plot_normality, model, X=X, n_draws=20),
        partial(plots.plot_roc, y, predictions),
        partial(plots.plot_roc, y, probabilities=predictions),
        partial(plots.plot_calibration, y, predictions, bins=3),
        partial(plots.plot_calibration, y, probabilities=predictions),
        partial(plots.plot_predictions, y=y, predictions=predictions),
        partial(
            plots.plot_risk_groups, time=samples["time"], event=samples["event"], risk=X["g00"]
        ),
        partial(plots.plot_paired_scores, scores=X[GENES[:2]][:3], metric="AUC"),
    ]
    axes = [Figure().subplots() for _ in calls]
    return [call(ax=ax) is ax and ax.has_data() for call, ax in zip(calls, axes, strict=True)]


def plain_elastic_net(family):
    X, y, extra = data(family)
    X, y = X[GENES].to_numpy(), np.asarray(y == "yes" if family == "binomial" else y, float)
    given = {"family": family, "l1_ratio": 0.7, "penalty_factors": np.arange(1, 19), "tol": 1e-14}
    given |= {"offset": np.log(extra["exposure"]) if extra else None, "standardize": True}
    path = elastic_net_path(X, y, scale_y=False, fit_intercept=True, **given)
    given |= {"lambdas": path.lambdas[:40:8], "measure": "deviance"}
    cv = elastic_net_cv(X, y, cv=3, random_state=2, n_jobs=2, **given)
    assert isinstance(cv, CVPath)
    assert isinstance(cv.path, squeezy.solver.Path)
    names = ("lambdas", "cv_mean", "cv_se", "index_min", "index_1se", "coef", "intercept")
    return (
        {name: getattr(cv, name) for name in names},
        {name: getattr(path, name)[20] for name in ("lambdas", "coef", "intercept", "n_selected")},
        (path.coef_at(30), path.penalty_factors, path.decision_function(X[:2])[:, 30]),
    )


def data_sets():
    given = {"n": 3, "p": 4, "n_test": 2, "group_variances": [0.1, 1], "group_sizes": [1, 3]}
    given |= {"shuffle_groups": True, "score_effect": 1, "n_blocks": 2, "block_variance": 0.2}
    given |= {"noise_variance": 1, "distribution": "normal", "zero_share": 0.1, "random_state": 3}
    signature(fetch_mirna).bind()  # Its files are not at hand everywhere.
    drawn = {family: vars(simulate(family=family, **given)) for family in ESTIMATORS}
    return drawn, simulate().y[:3]


def run(line, *more):
    """Run a command whose input files lie in inputs/."""
    inputs = {file.name: str(file) for file in INPUTS.iterdir()}
    result = CliRunner().invoke(main, [*(inputs.get(w, w) for w in shlex.split(line)), *more])
    assert result.exit_code == 0, result.output


def table(path):
    return pd.read_csv(path, sep="\t")


def open_folder(family):
    times = "--times 0.5,2" if family == "cox" else ""
    folder = shlex.quote(str(SAVED / family))
    run(f"predict {folder} x.csv --samples samples.csv {times} --out p.tsv")
    return table("p.tsv")[:5], squeezy.load(SAVED / family).summary()


def fit_and_evaluate(family):
    flags = f"x.csv --samples samples.csv {OUTCOME_FLAGS[family]} --groups sets.gmt --out out"
    flags += " --shrink none --cv 3 --seed 1"
    run(f"fit {flags} --unpenalized age,sex")
    run(f"evaluate {flags} --folds 2 --repeats 2 --no-recalibrate")
    groups = table("out/groups.tsv")
    return {
        "files": dict.fromkeys(os.listdir("out")),
        "coefficients": table("out/coefficients.tsv"),
        "groups": (layout(groups), groups[["group", "size", "variance", "penalty", "selected"]]),
        "evaluation": layout(table("out/evaluation.tsv")),
        "folds": layout(table("out/evaluation_folds.tsv")),
        "predictions": table("out/evaluation_predictions.tsv")[:5],
    }


def every_flag():
    reading = "awkward.csv --samples samples.csv --samples-in columns --sample-id sample --impute"
    reading += " --feature-id probe --ignore note --missing=-999 --decimal , --encoding latin-1"
    fitting = f"{reading} --outcome poisson --family poisson --exposure years --subject patient"
    fitting += " --unpenalized age --unpenalized site --categorical site --duplicates mean"
    fitting += " --match-on gene --l1-ratio 0.4 --cv 3 --random-state 5 --n-jobs 2 --verbose"
    binned = "--groups features.csv --group-column p --bins 2 --shrink 0.5 --out a"
    binned += " --recalibrate --no-restricted --no-standardize --no-fit-intercept"
    smooth = "--codata features.csv --codata-columns p,kind --shrink auto --max-features 5 --out b"
    smooth += " --no-recalibrate --restricted --standardize --fit-intercept"
    run(f"fit {fitting} {binned}")
    run(f"fit {fitting} {smooth}")
    run(f"evaluate {fitting} {smooth} --folds 2 --repeats 1")
    for out in ("p.csv", "p.xlsx", "-"):
        run(f"predict a {reading} --exposure years --out {out}")
    run("fit x.csv --samples samples.csv --outcome time,event --no-recalibrate --out c")
    run("example demo")
    return {
        "predictions": [pd.read_csv("p.csv")[:5], pd.read_excel("p.xlsx")[:5]],
        "effects": layout(table("b/codata_effects.tsv")),
        "cox": table("c/coefficients.tsv")["coefficient"],
        "example": dict.fromkeys(os.listdir("demo")),
    }


def workflow():
    """Every config key, in a copy of the project to which a method has been added."""
    pytest.importorskip("snakemake", reason="the workflow extra is not installed")
    repository = Path(squeezy.__file__).parents[1]
    for folder in ("squeezy", "workflow", "config"):
        shutil.copytree(repository / folder, folder)
    shutil.copy(repository / "Snakefile", ".")
    shutil.copy(HERE / "plugin.py", "squeezy/baselines")
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    environment = {**os.environ, "PYTHONPATH": os.getcwd()}
    environment |= {"SQUEEZY_DATA": "", "SQUEEZY_CACHE": "absent", "NUMBA_CACHE_DIR": "numba"}

    def snakemake(*arguments):
        command = [sys.executable, "-m", "snakemake", *arguments, "--cores", "1"]
        command += ["--configfile", HERE / "every_key.yaml"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    figures = ["figure1", "figure2", "figure3", "figure4", "figureB1", "accuracy_own", "times_own"]
    forms = ("out/figures/{}.png", "out/figures/{}.pdf", "out/tables/{}.tsv")
    snakemake("out/report.html", *(form.format(f) for f in figures for form in forms), "--dry-run")
    names = ["fits", "summary", "datasets", "predictions", "problems", "claims", "targets"]
    snakemake(*(f"out/tables/{name}.tsv" for name in names))
    tables = {name: table(f"out/tables/{name}.tsv") for name in names}
    fits = tables["fits"].set_index(["case", "run", "method", "alpha", "replicate"])
    fixed = fits.query("method in ['mine', 'plugin', 'oracle', 'binned', 'squeezy (multi)']")
    return {
        "columns": layout(tables),
        "status": fits["status"].to_dict(),
        "scores": fixed[["mse", "log_loss", "concordance"]].stack().dropna().to_dict(),
    }


def _each_family(name, program, *arguments):
    return {f"{name}-{family}": partial(program, family, *arguments) for family in ESTIMATORS}


_TUNED = {"groups": SETS, "shrink": 0.5, "l1_ratio": 0.8, "cv": 4, "random_state": 3, "n_jobs": 2}
_SINGLE = (defaults, forms_of_input, in_scikit_learn, every_plot, data_sets, every_flag, workflow)
# A name that starts with "open" marks results that come from a file, and so are exact.
PROGRAMS = {
    **_each_family("open-file", open_and_save_again, "json"),
    **_each_family("open-pickle", open_and_save_again, "pickle"),
    **_each_family("open-folder", open_folder),
    **_each_family("refit-file", refit_kept, "json"),
    **_each_family("refit-pickle", refit_kept, "pickle"),
    **_each_family("unfitted-pickle", fit_unfitted_pickle),
    **_each_family("default", fit_new, {}),
    **_each_family("paper", fit_new, {"groups": SETS, **PAPER}),
    **_each_family("tuned", fit_new, _TUNED),
    **_each_family("path", plain_elastic_net),
    **_each_family("commands", fit_and_evaluate),
    **{program.__name__: program for program in _SINGLE},
}
