# The conda route to the environment that `make` builds in .venv. From this folder:
#   conda env create -f environment.yml && conda activate squeezy
name: squeezy
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --prefer-binary
      - -c constraints.txt
      - -e .[workflow,h5ad,parquet,docs,dev]
