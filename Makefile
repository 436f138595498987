# Every target first sets up .venv. PYTHON must be 3.11 or newer.
PYTHON ?= $(if $(WINDOWS),python,python3)
CORES ?= all
# More arguments for snakemake or pytest, such as: make paper ARGS=--dry-run
ARGS ?=
WORKERS = --numprocesses $(subst all,logical,$(CORES)) --maxprocesses 4 --dist loadfile

WINDOWS := $(filter Windows_NT,$(OS))
BIN := .venv/$(if $(WINDOWS),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --compile --prefer-binary -c constraints.txt
SITE_PACKAGES := $$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
INSTALLED := .venv/.installed
SNAKEMAKE := $(BIN)/snakemake --profile workflow/profiles/local --cores $(CORES)

# Without bytecode every job would spend seconds on its imports.
unexport PYTHONDONTWRITEBYTECODE
# One place for the compiled solver, whichever folder a test runs the workflow in.
export NUMBA_CACHE_DIR ?= $(CURDIR)/.snakemake/numba

.PHONY: help install demo paper studies journal extensions test test-cluster test-conda test-versions test-lowest test-newest test-wheels lint bench docs

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/make \1:\2/p' Makefile | awk -F: '{printf "%-19s%s\n", $$1, $$2}'

install: $(INSTALLED) ## only set up .venv

demo: $(INSTALLED) ## a small run of the whole workflow, to results/demo/report.html
	$(SNAKEMAKE) --configfile config/demo.yaml $(ARGS)

paper: $(INSTALLED) ## the paper's experiments, to results/report.html
	$(SNAKEMAKE) $(ARGS)

extensions: $(INSTALLED) ## the study of what goes beyond the paper, to results/extensions/report.html
	$(SNAKEMAKE) --configfile config/extensions.yaml $(ARGS)

studies: $(INSTALLED) ## squeezy against other methods on real studies, to results/studies/report.html
	$(SNAKEMAKE) --configfile config/studies.yaml $(ARGS)

journal: $(INSTALLED) ## the journal version's further experiments, to results/journal/report.html
	$(SNAKEMAKE) --configfile config/journal.yaml $(ARGS)

test: $(INSTALLED) ## run the tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(WORKERS) $(ARGS)

test-cluster: $(INSTALLED) ## run the workflow on a temporary one-node SLURM (Debian, as root)
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/cluster/run.sh

test-conda: $(INSTALLED) ## run a small config by both conda routes (asks conda-forge and the package index)
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/conda/run.sh

test-versions: test-lowest test-newest ## run the release tests on the lowest and the newest dependencies (asks the package index)

test-lowest test-newest: test-%: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python tests/versions.py $*

test-wheels: $(INSTALLED) ## check that no platform needs a compiler (asks the package index)
	$(BIN)/python tests/wheels.py

lint: $(INSTALLED) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules

docs: $(INSTALLED) ## build the manual, to build/docs/index.html; any warning is an error
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . build/docs

bench: $(INSTALLED) ## time squeezy against glmnet and other peers
	$(BIN)/python -m benchmarks $(ARGS)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=/path/to/python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
# Snakemake's immutables has no wheel for Python 3.14. That for 3.13 runs there, in pure Python.
	$(INSTALL) --only-binary :all: immutables 2>/dev/null || \
		$(INSTALL) --only-binary :all: --python-version 3.13 --target "$(SITE_PACKAGES)" immutables
	$(INSTALL) -e '.[snakemake,h5ad,parquet,docs,dev]'
	$(INSTALL) --only-binary :all: python-glmnet 2>/dev/null || \
		echo "python-glmnet could not be installed, so EN will run on squeezy's solver."
	$(BIN)/python -m compileall -q squeezy workflow/scripts/squeezy_workflow
	touch $@
