"""What depends on what, by dry runs: no result is stale, and none is made again for nothing."""

import os
import re
from contextlib import contextmanager

import pytest
from workflow_runs import REPOSITORY, copy_checkout, jobs_in, snakemake, yaml

from squeezy_workflow import SCRIPTS
from squeezy_workflow.planning.checksums import files_used_by, name_clash

SETTING = {"n": 30, "p": 10, "group_variances": [1], "replicates": 1}
CONFIG = {
    "methods": {"mine": {"file": "elsewhere/mine.py"}},
    "transformation": {"alphas": [1], "ridge_penalties": {"from": 1, "to": 2, "points": 2}},
    "simulation": {
        "defaults": SETTING,
        "settings": {
            "weak": {"methods": ["EN", "ipf"], "second_run": {"alpha": 1, "methods": ["EN"]}},
            "ours": {"methods": ["squeezy (multi)"]},
            "own": {"methods": ["mine"]},
        },
    },
    "datasets": {"real": {"data": "x.csv", "folds": 2, "methods": ["EN"]}},
}
ALL_BATCHES = {"weak/main", "weak/second", "ours/main", "own/main", "real/main"}


def dry_run(checkout, *arguments):
    arguments += ("--cores", "1", "--configfile", "mine.yaml")
    return snakemake(checkout, "--dry-run", *arguments, checkout=checkout)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the project, in which Snakemake has recorded empty files as a finished run."""
    folder = copy_checkout(tmp_path_factory.mktemp("checkout"))
    (folder / "mine.yaml").write_text(yaml.safe_dump(CONFIG))
    (folder / "x.csv").touch()
    (folder / "elsewhere").mkdir()
    (folder / "elsewhere/mine.py").write_text("import my_helper\nfrom squeezy import SqueezyCox\n")
    (folder / "elsewhere/my_helper.py").touch()
    for line in re.findall(r"^    output: (.*)", dry_run(folder), re.MULTILINE):
        for output in line.split(", "):
            (folder / output).parent.mkdir(parents=True, exist_ok=True)
            (folder / output).touch()
    arguments = ["--touch", "--forceall", "--cores", "4", "--configfile", "mine.yaml"]
    snakemake(folder, *arguments, checkout=folder)
    return folder


@contextmanager
def edited(checkout, *names, backdated=False):
    originals = {
        checkout / name: ((checkout / name).read_bytes(), (checkout / name).stat())
        for name in names
    }

    def restore_times():
        for path, (_, status) in originals.items():
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    for path, (content, _) in originals.items():
        path.write_bytes(content + b"\nEDITED = True\n")
    if backdated:
        restore_times()
    try:
        yield
    finally:
        for path, (content, _) in originals.items():
            path.write_bytes(content)
        restore_times()


@pytest.mark.parametrize(
    ("file", "batches"),
    [
        ("squeezy/baselines/ipf.py", {"weak/main"}),
        ("elsewhere/mine.py", {"own/main"}),
        ("elsewhere/my_helper.py", {"own/main"}),
        ("squeezy/_math/evidence/laplace.py", {"ours/main", "own/main"}),
        ("squeezy/solver/_segment.py", ALL_BATCHES),
        ("squeezy/_io/formats/delimited.py", {"real/main"}),
    ],
)
def test_an_edit_reruns_the_fits_that_use_the_code(checkout, file, batches):
    with edited(checkout, file, backdated=True):  # as by a copy that keeps the file's time
        printed = dry_run(checkout)
    assert set(re.findall(r"log: results/logs/\w+/(\w+/\w+)/\d", printed)) == batches
    assert {"fits", "summary", "write_report"} <= set(jobs_in(printed))


@pytest.mark.parametrize(
    ("file", "rules"),
    [
        ("workflow/scripts/figure3.py", {"figure3"}),
        (
            "workflow/scripts/squeezy_workflow/drawing/boxes.py",
            {"figure3", "figureB1", "comparison"},
        ),
        ("workflow/report/figure3.rst", set()),
    ],
)
def test_an_edit_of_a_figure_reruns_it_and_the_report(checkout, file, rules):
    with edited(checkout, file):
        assert set(jobs_in(dry_run(checkout))) == rules | {"write_report"}


def test_an_edit_of_the_command_line_or_the_docs_reruns_nothing(checkout):
    files = [*checkout.glob("squeezy/cli/*.py"), *checkout.glob("docs/*.md"), "config/README.md"]
    with edited(checkout, *files, "squeezy/_report/fit.py", "squeezy/_report/templates/fit.html"):
        assert "Nothing to be done" in dry_run(checkout)


def test_a_new_version_number_reruns_only_the_report(checkout):
    package = checkout / "squeezy/__init__.py"
    text = package.read_text(encoding="utf-8")
    with edited(checkout, package):
        package.write_text(text.replace('__version__ = "', '__version__ = "9'), encoding="utf-8")
        assert set(jobs_in(dry_run(checkout))) == {"write_report"}


def test_a_helper_that_another_file_would_hide_is_found(tmp_path):
    methods = [tmp_path / name / "method.py" for name in ("a", "b", "c")]
    for method, helper in zip(methods, ("utils", "utils", "metrics"), strict=True):
        method.parent.mkdir()
        method.write_text(f"import {helper}, squeezy.baselines")
        method.with_name(f"{helper}.py").touch()
    assert name_clash(methods[0], methods) == (tmp_path / "a/utils.py", tmp_path / "b/utils.py")
    assert name_clash(methods[2], methods) == (tmp_path / "c/metrics.py", SCRIPTS / "metrics.py")
    assert name_clash(methods[0], methods[::2]) is None


def test_every_rule_watches_the_script_that_it_runs():
    rules = "".join(
        file.read_text(encoding="utf-8") for file in REPOSITORY.glob("workflow/rules/*.smk")
    )
    scripts = re.findall(r'"\.\./scripts/(\w+\.py)"', rules)
    assert re.findall(r'code=code_of\("(.*?)"\)', rules) == scripts
    assert set(scripts) == {script.name for script in SCRIPTS.glob("*.py")}


def test_imports_are_followed_in_every_form(tmp_path):
    files = {
        "start.py": "import a.b\nfrom c import handed_on\ndef f():\n    import late, numpy",
        "a/__init__.py": "import unused",
        "a/b.py": "from . import sibling\nfrom .cousin import name",
        "a/sibling.py": "import start",
        "a/cousin.py": "",
        "c/__init__.py": "from c.origin import name as handed_on\nfrom c.other import more",
        "c/origin.py": "",
        "c/other.py": "",
        "late.py": "",
        "unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    used = {path.relative_to(tmp_path).as_posix() for path in files_used_by(tmp_path / "start.py")}
    assert used == files.keys() - {"c/other.py", "unused.py"}


@pytest.fixture
def another_squeezy(tmp_path, monkeypatch):
    """A copy that comes first on the path, as an installed one does for a job."""
    (tmp_path / "site/squeezy").mkdir(parents=True)
    (tmp_path / "site/squeezy/__init__.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    return tmp_path / "site"


def test_jobs_run_the_checkout_whatever_is_installed(checkout, tmp_path, another_squeezy):
    prior = checkout / "squeezy/_math/prior.py"
    with edited(checkout, prior):
        with prior.open("a") as file:
            file.write("def penalty_for_variance(variance, alpha): return 0 * variance + 42\n")
        snakemake(tmp_path, "figure1", "--cores", "1", checkout=checkout)
    assert (tmp_path / "results/tables/figure1.tsv").read_text().endswith("\t42\n")


def test_a_run_stops_if_another_copy_is_loaded_first(tmp_path, another_squeezy):
    (another_squeezy / "sitecustomize.py").write_text("import squeezy")
    printed = snakemake(tmp_path, "figure1", "--cores", "1", succeeds=False)
    assert f"squeezy was already imported from {another_squeezy}" in printed


@pytest.mark.parametrize(
    ("target", "jobs"),
    [
        ("results/figures/figure2.png", {"simulate_and_fit": 5, "figure2": 1}),
        ("timing", {"time_fits": 8, "figure4": 1, "timing": 1}),
        (
            "simulation",
            dict.fromkeys(["figure2", "figure3", "figureB1", "controls", "simulation"], 1)
            | {"simulate_and_fit": 23},
        ),
    ],
)
def test_a_target_plans_its_own_experiments_alone(tmp_path, target, jobs):
    printed = snakemake(tmp_path, target, "--dry-run", "--cores", "1")
    assert jobs_in(printed) == jobs
    assert "mirna" not in printed  # nor are its files looked up


def test_the_target_mirna_needs_its_data(tmp_path):
    arguments = [
        "mirna",
        "--dry-run",
        "--cores",
        "1",
        "--config",
        "datasets={mirna: {url: 'file:///none'}}",
    ]
    assert "set SQUEEZY_DATA" in snakemake(tmp_path, *arguments, succeeds=False)
    (tmp_path / "results/data/datasets").mkdir(parents=True)
    (tmp_path / "results/data/datasets/mirna.pickle").touch()
    jobs = jobs_in(snakemake(tmp_path, *arguments))
    assert jobs == {"cross_validate": 6, "figure5": 1, "table1": 1, "mirna": 1}
