# For `snakemake --sdm conda`. It is built from a copy of this file, so it can name no other:
# the versions repeat constraints.txt. A job imports the squeezy of the checkout.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - anndata==0.12.19
      - click==8.5.1
      - jinja2==3.1.6
      - joblib==1.6.0
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==2.3.3
      - pooch==1.9.0
      - psutil==7.2.2
      - pyarrow==25.0.1
      - python-glmnet==2.6.1
      - pyyaml==6.0.5
      - rdata==1.1.0
      - scikit-learn==1.9.1
      - scipy==1.17.1
      - seaborn==0.13.2
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
