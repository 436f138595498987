import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from reference_files import REFERENCE

# numba writes its cache without a lock, so parallel workers each get their own.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    shared = os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).parents[1] / ".snakemake" / "numba"
    os.environ["NUMBA_CACHE_DIR"] = str(Path(shared, worker))


@pytest.fixture(autouse=True, scope="session")
def _silent_compilation():
    """What a command prints must not depend on which test happens to compile the solver."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("squeezy.solver._compile._Announcer.on_start", lambda *_: None)
        yield


@pytest.fixture(scope="session")
def from_r():
    """The answers of glmnet and coxph that reference/weights_strata_classes.R wrote."""
    records = json.loads((REFERENCE / "weights_strata_classes.json").read_text())
    del records["versions"]
    return {
        name: SimpleNamespace(**{key: np.array(values) for key, values in record.items()})
        for name, record in records.items()
    }


@pytest.fixture(scope="session")
def reference():
    """The 60 x 120 synthetic data set on which the R packages were run."""
    samples = pd.read_csv(REFERENCE / "samples.csv")
    fold = samples["fold"].to_numpy()
    return SimpleNamespace(
        X=pd.read_csv(REFERENCE / "x.csv").to_numpy(),
        samples=samples,
        features=pd.read_csv(REFERENCE / "features.csv"),
        y={
            "gaussian": samples["linear"].to_numpy(float),
            "binomial": samples["binary"].to_numpy(float),
            "poisson": samples["count"].to_numpy(float),
            "cox": samples[["time", "event"]].to_numpy(float),
        },
        splits=[(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)],
    )
