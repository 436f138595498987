import os
import subprocess
import sys
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from running import refusal, run, small_study, table, write_study
from sklearn import metrics

import squeezy
from squeezy.cli import _outputs as outputs


@pytest.fixture
def files(tmp_path):
    return write_study(tmp_path, *small_study())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_command_gives_the_estimators_answers(tmp_path, files, family):
    X, sheet, groups = small_study()
    X = X.assign(age=sheet["age"])
    estimator, y, flags = {
        "gaussian": (squeezy.SqueezyRegressor, sheet["score"], ["score"]),
        "binomial": (squeezy.SqueezyClassifier, sheet["response"], ["response"]),
        "poisson": (squeezy.SqueezyPoisson, sheet["count"], ["count", "--exposure", "years"]),
        "cox": (squeezy.SqueezyCox, sheet[["time", "event"]], ["time", "--event", "event"]),
    }[family]
    exposure = {"exposure": sheet["years"]} if family == "poisson" else {}
    model = estimator(groups=groups, unpenalized=["age"]).fit(X, y, **exposure)
    assert np.count_nonzero(model.coef_) > 2

    out = tmp_path / "out"
    printed = run("fit", *files, "--outcome", *flags, "--unpenalized", "age", "--out", out).stdout
    assert f"Family: {family}" in printed
    coefficients = table(out / "coefficients.tsv")["coefficient"]
    np.testing.assert_allclose(coefficients[X.columns], model.coef_, atol=1e-6)
    assert list(table(out / "groups.tsv")["size"]) == [4, 8]
    assert "No plot" not in (out / "report.html").read_text(encoding="utf-8")

    X.iloc[::-1, -2::-1].T.to_csv(tmp_path / "new.tsv", sep="\t")  # transposed and reordered
    times = ["--times", "0.5,2"] if family == "cox" else []
    run("predict", out, tmp_path / "new.tsv", *files[1:3], *times, "--out", tmp_path / "p.tsv")
    predicted = table(tmp_path / "p.tsv").loc[X.index]
    if family == "binomial":
        assert list(predicted.pop("prediction")) == list(model.predict(X))
        expected = model.predict_proba(X)[:, 1:]
    elif family == "cox":
        expected = np.c_[model.predict(X), model.predict_survival_function(X, times=[0.5, 2])]
    else:
        expected = model.predict(X, **exposure)[:, None]
    np.testing.assert_allclose(predicted, expected, atol=1e-4)


def test_flags_reach_the_estimator(tmp_path, files):
    flags = "--l1-ratio 0.9 --shrink none --no-restricted --no-standardize --no-fit-intercept"
    flags += " --recalibrate --cv 4 --seed 7 --n-jobs 1 --outcome score"
    run("fit", *files, *flags.split(), "--out", tmp_path)
    expected = {"l1_ratio": 0.9, "shrink": None, "restricted": False, "standardize": False}
    expected |= {
        "fit_intercept": False,
        "recalibrate": True,
        "cv": 4,
        "random_state": 7,
        "n_jobs": 1,
    }
    parameters = squeezy.load(tmp_path).get_params()
    assert {name: parameters[name] for name in expected} == expected


def test_positive_class_turns_the_signs(tmp_path, files):
    for positive in ("yes", "no"):
        arguments = "--outcome", "response", "--positive", positive, "--no-recalibrate"
        result = run("fit", *files, *arguments, "--out", tmp_path / positive)
        assert f"Positive class: '{positive}'" in result.stdout
    yes, no = (squeezy.load(tmp_path / positive).coef_ for positive in ("yes", "no"))
    assert yes[0] > 0
    np.testing.assert_allclose(yes, -no, atol=1e-4)


def test_panel_needs_only_its_own_features(tmp_path, files):
    X, *_ = small_study()
    run("fit", *files, "--outcome", "score", "--max-features", "2", "--out", tmp_path)
    model = squeezy.load(tmp_path)
    panel = list(X.columns[model.coef_ != 0])
    assert len(panel) == 2
    new, out = tmp_path / "new.csv", tmp_path / "p.csv"
    X[panel][:1].to_csv(new)
    run("predict", tmp_path, new, "--out", out)
    np.testing.assert_allclose(pd.read_csv(out)["prediction"], model.predict(X[:1]))
    X.drop(columns=panel).to_csv(new)
    message = refusal("predict", tmp_path, new, "--out", out)
    assert f"lacks 2 features that the model needs: {panel[0]!r}, {panel[1]!r}" in message


def test_codata_effects_are_written_and_never_left_stale(tmp_path, files):
    codata = pd.DataFrame({"p": np.geomspace(1e-12, 1, 12), "kind": list("ab") * 6})
    codata.set_axis(small_study()[0].columns).to_csv(tmp_path / "codata.csv")
    arguments = "fit", *files, "--outcome", "score", "--out", tmp_path
    run(*arguments, "--codata", tmp_path / "codata.csv")
    assert {"p", "kind"} <= set(table(tmp_path / "codata_effects.tsv").index)
    assert "Co-data effects" in (tmp_path / "report.html").read_text(encoding="utf-8")
    run(*arguments)
    assert not (tmp_path / "codata_effects.tsv").exists()


def test_prediction_imputes_the_training_medians(tmp_path, files):
    X, *_ = small_study()
    run("fit", *files, "--outcome", "score", "--out", tmp_path)
    new = (X[:3] + 100).assign(g0=[np.nan, 100, 100])
    new.to_csv(tmp_path / "new.csv")
    arguments = "predict", tmp_path, tmp_path / "new.csv", "--out", tmp_path / "p.tsv"
    assert "sample 's0', feature 'g0'" in refusal(*arguments)
    assert "prepared in the same way" in run(*arguments, "--impute").stderr
    expected = squeezy.load(tmp_path).predict(new.fillna(X.median()))
    np.testing.assert_allclose(table(tmp_path / "p.tsv")["prediction"], expected)


def test_covariates_are_needed_and_coded_as_in_the_fit(tmp_path, files):
    X, sheet, _ = small_study()
    run("fit", *files, "--outcome", "score", "--unpenalized", "age,sex", "--out", tmp_path)
    arguments = "predict", tmp_path, tmp_path / "new.csv", "--out", "-"
    X.to_csv(tmp_path / "new.csv")
    assert "needs 'age', 'sex'" in refusal(*arguments)
    everyone = run(*arguments, *files[1:3]).stdout.splitlines()
    for sex in "fm":  # a file with one level only, in another case
        part = X.join(sheet)[sheet["sex"] == sex].assign(sex=sex.upper())
        part.to_csv(tmp_path / "new.csv")
        name, value = run(*arguments).stdout.splitlines()[1].split()
        expected = dict(line.split() for line in everyone)[name]
        assert float(value) == pytest.approx(float(expected))
    part.assign(sex="x").to_csv(tmp_path / "new.csv")
    assert "'x' is not among the model's categories" in refusal(*arguments)


@pytest.mark.parametrize("duplicates", ["keep", "mean"])
def test_repeated_names_cannot_be_swapped_unnoticed(tmp_path, duplicates):
    X, sheet, _ = small_study()
    X = X.rename(columns={"g1": "g0"})
    files = write_study(tmp_path, X, sheet, {"set": ["g0", "g2"]})
    run("fit", *files, "--outcome", "score", "--duplicates", duplicates, "--out", tmp_path)
    run("predict", tmp_path, files[0], "--out", tmp_path / "p.tsv")
    X.iloc[:, ::-1].to_csv(tmp_path / "new.csv")
    arguments = "predict", tmp_path, tmp_path / "new.csv", "--out", tmp_path / "q.tsv"
    if duplicates == "keep":
        assert "in the order of the fit" in refusal(*arguments)
    else:
        run(*arguments)
        pd.testing.assert_frame_equal(table(tmp_path / "p.tsv"), table(tmp_path / "q.tsv"))


def test_model_saved_from_python_predicts(tmp_path, files):
    X, sheet, _ = small_study()
    model = squeezy.SqueezyClassifier().fit(X, sheet["response"])
    squeezy.save(model, tmp_path / "m.json")
    run("predict", tmp_path / "m.json", files[0], "--out", tmp_path / "p.xlsx")
    predicted = pd.read_excel(tmp_path / "p.xlsx")["probability_yes"]
    np.testing.assert_allclose(predicted, model.predict_proba(X)[:, 1])


def test_failure_leaves_earlier_results_untouched(tmp_path, files, monkeypatch):
    out = tmp_path / "out"
    run("fit", *files, "--outcome", "score", "--out", out)
    before = contents(out)
    assert "no column 'grade'" in refusal("fit", *files, "--outcome", "grade", "--out", out)
    assert "--l1-ratio" in refusal("fit", *files, "--l1-ratio", "2", "--out", out)
    assert "No such option" in refusal("--fit")
    assert "No such file" in refusal("fit", tmp_path / "absent.csv", "--out", out)

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(outputs, "write_table", full_disk)
    assert "No space" in refusal("fit", *files, "--outcome", "count", "--out", out)
    assert contents(out) == before


def test_inputs_are_never_overwritten(tmp_path, files):
    groups = files[-1].rename(tmp_path / "groups.tsv")
    assert "is an input" in refusal(
        "fit", *files[:-1], groups, "--outcome", "score", "--out", tmp_path
    )
    (tmp_path / "samples.csv").write_text("mine")
    assert "would be overwritten" in refusal("example", tmp_path)
    assert (tmp_path / "samples.csv").read_text() == "mine"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_names_stay_text(tmp_path):
    X, sheet, _ = small_study()
    names = ["<script>alert(1)</script>", "=1+1", r"$\nonsense$ {{ 7*7 }} 基因", "@x;=2"]
    X.columns = [*names, *X.columns[4:]]
    X.index = sheet.index = "+" + X.index
    sheet["response"] = sheet["response"].map({"yes": "=<b>", "no": "-no"})
    files = write_study(tmp_path, X, sheet, {"=<iframe>$^$": names})
    run("fit", *files, "--outcome", "response", "--out", tmp_path)
    run(
        "evaluate", *files, "--outcome", "response", "--folds", 2, "--repeats", 1, "--out", tmp_path
    )
    run("predict", tmp_path, files[0], "--out", tmp_path / "p.tsv")
    for name in ("evaluation.html", "report.html"):
        page = Page(tmp_path / name)
        assert not page.tags & {"script", "iframe", "b", "link"}
        assert page.links
        assert all(link.startswith("data:image/") for link in page.links)
    assert all(name in page.text for name in names[:3])
    for path in tmp_path.glob("*.tsv"):
        text = pd.read_csv(path, sep="\t").select_dtypes(exclude="number").fillna("")
        assert not [cell for cell in text.to_numpy().ravel() if cell.startswith(tuple("=+-@"))]
    assert "'=1+1" in table(tmp_path / "coefficients.tsv").index


def test_help_and_version_import_nothing_heavy():
    script = (
        "import sys; from squeezy.cli import main\n"
        "for words in (['--version'], ['--help'], ['fit', '--help']):\n"
        "    main(words, standalone_mode=False)\n"
        "assert not {'numpy', 'pandas', 'sklearn', 'numba'} & sys.modules.keys()"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert f"squeezy {squeezy.__version__}" in output
    assert "--l1-ratio" in output


def test_progress_shows_on_a_terminal_only(tmp_path, files):
    termios = pytest.importorskip("termios", reason="needs a Unix terminal")
    arguments = ["evaluate", *files, "--outcome", "score", "--repeats", "1"]
    assert run(*arguments).stderr == ""
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "squeezy.cli", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while chunk := terminal.read(1024):
                shown += chunk
    assert process.returncode == 0
    assert b"Cross-validating" in shown


def test_leukemia_files_unedited(tmp_path):
    folder = Path(os.environ.get("SQUEEZY_DATA", "absent")) / "leukemia"
    if not folder.is_dir():
        pytest.skip("needs GSEA's leukemia example in $SQUEEZY_DATA/leukemia")
    data = folder / "Leukemia_hgu95av2.trim.txt"
    inputs = (
        data,
        "--samples",
        folder / "Leukemia.cls",
        "--groups",
        folder / "h.all.v7.0.symbols.gmt",
    )
    printed = run("fit", *inputs, "--out", tmp_path).stdout
    assert "match 4,603 features, through the matrix's 'Gene'" in printed
    run("predict", tmp_path, data, "--out", tmp_path / "p.tsv")
    predicted = table(tmp_path / "p.tsv")["prediction"]
    assert list(predicted) == ["ALL"] * 24 + ["AML"] * 24
    run("evaluate", *inputs, "--folds", 3, "--repeats", 1, "--out", tmp_path)
    assert table(tmp_path / "evaluation.tsv").loc["AUC", "with co-data"] > 0.9


@pytest.mark.parametrize("outcome", ["score", "response", "time,event"])
def test_whole_weights_are_repeated_rows(tmp_path, outcome):
    X, sheet, groups = small_study()
    sheet["w"] = np.arange(40) % 3
    rows = np.repeat(np.arange(40), sheet["w"])
    copies = (t.iloc[rows].set_axis([f"c{i}" for i in range(len(rows))]) for t in (X, sheet))
    tables = []
    for study, flags in (((X, sheet), ["--weights", "w"]), (copies, [])):
        files = write_study(tmp_path, *study, groups)
        run("fit", *files, "--outcome", outcome, "--no-recalibrate", *flags, "--out", tmp_path)
        tables.append(table(tmp_path / "coefficients.tsv")[["coefficient", "per_sd"]].sort_index())
    assert tables[0]["per_sd"]["g0"] > 0
    pd.testing.assert_frame_equal(*tables, atol=1e-4)


def test_strata_and_ties_reach_fit_predict_and_validate(tmp_path):
    X, sheet, groups = small_study()
    sheet = sheet.assign(time=sheet["time"].round(1))
    files, y = write_study(tmp_path, X, sheet, groups), sheet[["time", "event"]]
    flags = "--outcome", "time,event", "--strata", "sex", "--ties", "efron", "--out", tmp_path
    run("fit", *files, *flags)
    model = squeezy.SqueezyCox(groups=groups, ties="efron").fit(X, y, strata=sheet["sex"])
    expected = model.predict_survival_function(X, [0.5], strata=sheet["sex"])[0.5]
    assert list(squeezy.load(tmp_path).strata_) == ["f", "m"]
    assert "--ties does not apply" in refusal("fit", *files, "--outcome", "score", *flags[4:])

    predict = "predict", tmp_path, files[0], "--times", 0.5, "--out", tmp_path / "p.tsv"
    assert "needs each sample's stratum" in refusal(*predict)
    run(*predict, *files[1:3])
    np.testing.assert_allclose(table(tmp_path / "p.tsv")["survival_0.5"], expected, atol=1e-6)
    men = sheet.query("sex == 'm'")
    men.to_csv(files[2])
    run("validate", tmp_path, *files[:3], "--horizon", 0.5, "--bootstrap", 0, "--out", tmp_path)
    validated = table(tmp_path / "validation_predictions.tsv")["model: survival"]
    np.testing.assert_allclose(validated, expected[men.index], atol=1e-6)


def test_three_classes_from_fit_to_validation(tmp_path):
    X, sheet, groups = small_study(n=60)
    sheet["kind"] = np.array(["luminal", "basal", "her2"])[X.iloc[:, :3].to_numpy().argmax(axis=1)]
    files = write_study(tmp_path, X, sheet, groups)
    flags = "--outcome", "kind", "--unpenalized", "age", "--cv", 3, "--out", tmp_path
    assert "Family: multinomial" in run("fit", *files, *flags).stdout
    X = X.assign(age=sheet["age"])
    model = squeezy.SqueezyClassifier(groups=groups, unpenalized=["age"], cv=3).fit(
        X, sheet["kind"]
    )
    coefficients = table(tmp_path / "coefficients.tsv").pivot(columns="class", values="coefficient")
    np.testing.assert_allclose(coefficients.loc[X.columns].T, model.coef_, atol=1e-5)
    assert "No plot" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert list(squeezy.load(tmp_path).predict(X)) == list(model.predict(X))

    run("predict", tmp_path, *files[:3], "--out", tmp_path / "p.tsv")
    predicted, probabilities = table(tmp_path / "p.tsv"), model.predict_proba(X)
    assert list(predicted.pop("prediction")) == list(model.predict(X))
    np.testing.assert_allclose(predicted, probabilities, atol=1e-5)
    run("validate", tmp_path, *files[:3], "--bootstrap", 5, "--out", tmp_path)
    expected = {
        "log loss": metrics.log_loss(sheet["kind"], probabilities),
        "Brier score": metrics.brier_score_loss(sheet["kind"], probabilities),
        "AUC": metrics.roc_auc_score(sheet["kind"], probabilities, multi_class="ovr"),
    }
    assert dict(table(tmp_path / "validation.tsv")["estimate"][:3]) == pytest.approx(
        expected, abs=1e-4
    )

    run("evaluate", *files, *flags, "--folds", 3, "--repeats", 1)
    assert table(tmp_path / "evaluation.tsv").loc["AUC", "with co-data"] > 0.85
    signs = table(tmp_path / "evaluation_stability.tsv").pivot(columns="class", values="sign")
    assert [signs["luminal"]["g0"], signs["basal"]["g1"], signs["her2"]["g2"]] == [1, 1, 1]


@pytest.mark.parametrize(
    ("flags", "parameters", "said"),
    [
        (["--recalibrate"], {"recalibrate": True}, "chosen by cross-validation."),
        (["--recalibrate", "1se"], {"recalibrate": "1se"}, "one-standard-error rule"),
        (["--recalibrate=1se"], {"recalibrate": "1se"}, "one-standard-error rule"),
        (["--l1-ratio", "auto"], {"l1_ratio": "auto"}, "few large effects (α = 0.5)."),
        (
            ["--l1-ratio=auto", "--max-features=2"],
            {"l1_ratio": "auto", "max_features": 2},
            "most 2",
        ),
    ],
)
def test_ways_to_choose_the_model_with_data_after_the_flag(
    tmp_path, files, flags, parameters, said
):
    X, sheet, groups = small_study()
    run("fit", *flags, *files, "--outcome", "score", "--out", tmp_path)
    expected = squeezy.SqueezyRegressor(groups=groups, **parameters).fit(X, sheet["score"])
    assert expected.coef_.any()
    np.testing.assert_allclose(squeezy.load(tmp_path).coef_, expected.coef_, atol=1e-6)
    assert said in (tmp_path / "report.html").read_text(encoding="utf-8")
