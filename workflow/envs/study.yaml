# For `snakemake --sdm conda`, which builds it in .snakemake/conda/: two folders below the checkout.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c ../../constraints.txt
      - -e ../..[workflow]
