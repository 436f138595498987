"""Write the files that tiny.yaml reads: write_data.py FOLDER."""

import sys
from pathlib import Path

import anndata
import pandas as pd

from squeezy.datasets import simulate

folder = Path(sys.argv[1])
data = simulate(n=40, p=10, group_variances=[1])
X = pd.DataFrame(data.X).add_prefix("gene").rename(index="sample{}".format).rename_axis("id")
X.assign(y=data.y).to_parquet(folder / "tiny.parquet")
anndata.AnnData(X, obs=pd.DataFrame({"y": data.y}, X.index)).write_h5ad(folder / "tiny.h5ad")
