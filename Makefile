# Every target first sets up .venv. PYTHON must be 3.11 or newer.
PYTHON ?= python3
CORES ?= all
# More arguments for snakemake or pytest, such as: make paper ARGS=--dry-run
ARGS ?=

BIN := .venv/bin
INSTALLED := .venv/.installed
SNAKEMAKE := $(BIN)/snakemake --profile workflow/profiles/local --cores $(CORES)

# Without bytecode every job would spend seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE
# One place for the compiled solver, whichever folder a test runs the workflow in.
export NUMBA_CACHE_DIR ?= $(CURDIR)/.snakemake/numba

.PHONY: help install demo paper extensions test test-cluster lint bench

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1:\2/p' Makefile | awk -F: '{printf "%-19s%s\n", $$1, $$2}'

install: $(INSTALLED) ## only set up .venv

demo: $(INSTALLED) ## a small run of the whole workflow, to results/demo/report.html
	$(SNAKEMAKE) --configfile config/demo.yaml $(ARGS)

paper: $(INSTALLED) ## the paper's experiments, to results/report.html
	$(SNAKEMAKE) $(ARGS)

extensions: $(INSTALLED) ## the study of what goes beyond the paper, to results/extensions/report.html
	$(SNAKEMAKE) --configfile config/extensions.yaml $(ARGS)

test: $(INSTALLED) ## run the tests
	$(BIN)/python -m pytest $(ARGS)

test-cluster: $(INSTALLED) ## run the workflow on a temporary one-node SLURM (Debian, as root)
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/cluster/run.sh

lint: $(INSTALLED) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules

bench: $(INSTALLED) ## time squeezy against glmnet and other peers
	$(BIN)/python -m benchmarks $(ARGS)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=/path/to/python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --compile -c constraints.txt -e '.[workflow,h5ad,parquet,dev]'
	$(BIN)/python -m compileall -q squeezy
	touch $@
