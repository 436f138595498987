#!/usr/bin/env bash
# Run a tiny config in the environment of environment.yml, and with `--sdm conda`. Both must give
# the tables of the environment that runs this script. Needs conda, or micromamba to install one.
set -euo pipefail

REPOSITORY=$(realpath "$(dirname "$0")/../..")
WORK=$(mktemp -d)
readonly REPOSITORY WORK
trap 'rm -rf "$WORK"' EXIT

refuse() {
    echo "test-conda: $1" >&2
    exit 1
}

logged() {
    local log=$WORK/$1.log
    shift
    "$@" >"$log" 2>&1 || {
        tail -n 40 "$log" >&2
        refuse "this failed: $*"
    }
}

# NAME, then the command that starts Snakemake.
run_workflow() {
    local name=$1
    shift
    mkdir "$WORK/$name"
    python "$REPOSITORY/tests/conda/write_data.py" "$WORK/$name"
    logged "$name" "$@" --cores 2 --snakefile "$REPOSITORY/Snakefile" --directory "$WORK/$name" \
        --configfile "$REPOSITORY/tests/conda/tiny.yaml"
}

# NAME, and the folder that holds the Python of all its jobs.
check_run() {
    local others
    others=$(grep -rh '^Python: ' "$WORK/$1/results/logs" | grep -vF "Python: $2/" || true)
    [ -z "$others" ] || refuse "jobs of the $1 run used another $others"
    python "$REPOSITORY/tests/workflow/same_tables.py" "$WORK/venv/results" "$WORK/$1/results"
}

check_channels() {
    local others
    others=$(conda list --prefix "$1" --explicit | grep / | grep -v '^#' | grep -v /conda-forge/ || true)
    [ -z "$others" ] || refuse "these packages are not from conda-forge: $others"
}

if ! command -v conda >/dev/null; then
    command -v micromamba >/dev/null || refuse "install conda or micromamba first."
    logged conda micromamba create --yes --prefix "$WORK/conda" --override-channels --channel conda-forge conda
    PATH="$PATH:$WORK/conda/bin"
fi
# Keep the temporary environments out of the user's list.
export CONDA_REGISTER_ENVS=false

run_workflow venv snakemake

logged create conda env create --yes --file "$REPOSITORY/environment.yml" --prefix "$WORK/squeezy"
check_channels "$WORK/squeezy"
run_workflow environment conda run --prefix "$WORK/squeezy" "$WORK/squeezy/bin/snakemake"
check_run environment "$WORK/squeezy"
echo "The environment of environment.yml gives the same tables."

run_workflow deployed snakemake --sdm conda --conda-prefix "$WORK/jobs"
check_run deployed "$WORK/jobs"
for python in "$WORK"/jobs/*/bin/python; do
    check_channels "$(dirname "$(dirname "$python")")"
    # A job can also reach Snakemake's libraries, which would hide what its own environment lacks.
    logged imports "$python" -I -c "import anndata, glmnet, pyarrow, seaborn, yaml"
done
echo "So does --sdm conda."
