"""Ways to run the workflow: resumed, as a module, with conda, and through a cluster's commands."""

import os
import re
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import pytest

pytest.importorskip("snakemake", reason="the workflow extra is not installed")
import yaml

REPOSITORY = Path(__file__).parents[2]
GENERIC = REPOSITORY / "workflow/profiles/cluster-generic"
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
MINIATURE = yaml.safe_load(Path(__file__).with_name("miniature.yaml").read_text())
WITHOUT_DATA = MINIATURE | {"datasets": None}


def read(path):
    return yaml.safe_load((REPOSITORY / path).read_text(encoding="utf-8"))


def snakemake(folder, *arguments):
    run = subprocess.run([*SNAKEMAKE, *arguments], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout + run.stderr


def stand_ins(folder, **scripts):
    """An environment in which these shell scripts are the first commands of their names."""
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}:{os.defpath}"}


def test_the_plain_command_resumes_after_a_kill(tmp_path):
    (tmp_path / "mine.yaml").write_text(yaml.safe_dump(WITHOUT_DATA))
    batch = tmp_path / "results/replicates/simulation/informative/main/1-4.tsv"
    arguments = [batch.relative_to(tmp_path), "--snakefile", REPOSITORY / "Snakefile"]
    arguments += ["--configfile", "mine.yaml", "--cores", "2", "--nolock"]
    with subprocess.Popen([*SNAKEMAKE, *arguments], cwd=tmp_path, start_new_session=True) as run:
        while run.poll() is None and not any(tmp_path.glob("results/logs/**/1-4.log")):
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGKILL)
    batch.write_text("half a table")
    assert "reason: Forced execution" in snakemake(tmp_path, *arguments, "--dry-run")


def test_the_default_profile_is_the_local_one_without_its_cores():
    local = read("workflow/profiles/local/config.yaml")
    del local["cores"]  # They would limit a cluster too.
    assert read("profiles/default/config.yaml") == local
    assert read("workflow/profiles/default/config.yaml") == local


def test_the_workflow_is_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module squeezy:\n    snakefile: {str(REPOSITORY / 'workflow/Snakefile')!r}\n"
        f"    config: {WITHOUT_DATA | {'results': 'out'}}\n    prefix: 'moved'\n"
        "use rule * from squeezy as squeezy_*\n"
        "rule mine:\n    input: rules.squeezy_all.input\n    default_target: True\n"
    )
    arguments = ["--profile", REPOSITORY / "workflow/profiles/slurm", "--dry-run"]
    plan = snakemake(tmp_path, *arguments, "--set-resources", "squeezy_cross_validate:mem_mb=16000")
    jobs = re.findall(r"^rule (\w+):\n((?: .*\n)+)", plan, re.MULTILINE)
    assert "moved/out/tables/claims.tsv" in dict(jobs)["squeezy_write_report"]
    exclusive = [name for name, details in jobs if "--exclusive" in details]
    assert exclusive == ["squeezy_time_fits"] * 2


def test_a_snakefile_that_includes_the_workflow_runs_the_paper(tmp_path):
    (tmp_path / "Snakefile").write_text(f"include: {str(REPOSITORY / 'workflow/Snakefile')!r}\n")
    plan = snakemake(tmp_path, "figure2", "--dry-run", "--cores", "1", "--config", "seed=1")
    assert plan.count("rule simulate_and_fit:") == 5


def test_the_conda_environment_names_no_file_and_pins_what_jobs_import():
    def name(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    needed = project["dependencies"]
    for extra in ("snakemake", "workflow", "h5ad", "parquet"):
        needed += extras[extra]
    needed = {name(each) for each in needed if "snakemake" not in each} | {"pyyaml"}
    upper_ends = re.sub(">=.*<=", "==", (REPOSITORY / "constraints.txt").read_text())
    lines = re.findall(r"^[\w-]+==[\w.]+", upper_ends, re.M)
    pinned = {f"{name(line)}=={line.split('==')[1]}" for line in lines}
    listed = read("workflow/envs/study.yaml")["dependencies"][-1]["pip"]
    assert set(map(name, listed)) == needed
    assert set(listed) <= pinned


@pytest.mark.parametrize("file", ["environment.yml", "workflow/envs/study.yaml"])
def test_conda_is_given_one_channel(file):
    assert read(file)["channels"] == ["conda-forge"]


FINISHED = 'test "$1" = -x && echo "job_state = F Exit_status = {}" || echo "7 Job has finished"'


@pytest.mark.parametrize(
    ("command", "script", "status"),
    [
        ("qstat", "echo 'job_state = R'", "running"),
        ("qstat", FINISHED.format(0), "success"),
        ("qstat", FINISHED.format(271), "failed"),
        ("qstat", FINISHED.format(-29), "failed"),
        ("qstat", "echo 'job_state = C exit_status = 1'", "failed"),
        ("qstat", "echo 'qstat: Unknown Job Id 7' >&2; exit 153", "success"),
        ("qstat", "echo 'cannot connect to server' >&2; exit 1", "running"),
        ("bjobs", "echo PEND", "running"),
        ("bjobs", "echo DONE", "success"),
        ("bjobs", "echo EXIT", "failed"),
        ("bjobs", "echo 'Job <7> is not found' >&2", "success"),
        ("qconf", "echo 'job_number: 7'", "running"),
        ("qconf", "echo 'error reason 1: no such directory'", "failed"),
        ("qconf", "echo 'Following jobs do not exist:' >&2; exit 1", "success"),
        ("squeue", "echo COMPLETING", "running"),
        ("squeue", "echo COMPLETED", "success"),
        ("squeue", "echo OUT_OF_MEMORY", "failed"),
        ("squeue", "echo 'Invalid job id specified' >&2; exit 1", "success"),
        ("squeue", "echo 'Unable to contact slurm controller' >&2; exit 1", "running"),
    ],
)
def test_the_status_command_finds_and_reads_the_scheduler(tmp_path, command, script, status):
    grid_engine = {"qstat": script, "qdel": "echo deleted"} if command == "qconf" else {}
    stand_ins(tmp_path, **{command: script}, **grid_engine)
    only = {"PATH": str(tmp_path)}
    assert (
        subprocess.check_output([GENERIC / "status.sh", "7"], env=only, text=True) == f"{status}\n"
    )


@pytest.mark.parametrize(
    ("file", "command", "answer"),
    [
        ("lsf.yaml", "bsub", "Queue 1 is busy.\nJob <71> is submitted to queue <q2>."),
        ("slurm.yaml", "sbatch", "71;cluster2"),
    ],
)
def test_a_submit_command_prints_an_id_that_can_be_cancelled(tmp_path, file, command, answer):
    submit = re.sub(r"\{[\w.]+\}", "1", read(GENERIC / file)["cluster-generic-submit-cmd"])
    script = f'for last; do :; done; test "$last" = "a job.sh" && echo "{answer}"'
    options = {"shell": True, "text": True, "env": stand_ins(tmp_path, **{command: script})}
    assert subprocess.check_output(f'{submit} "a job.sh"', **options) == "71\n"
    assert subprocess.call(f"{submit} refused.sh", **options) != 0
