"""A small cohort for the tests of what portals and instruments export."""

import numpy as np
import pandas as pd
from clean_study import write

from squeezy._io.cohort.new_samples import read_new_samples
from squeezy._io.options import ReadLog, ReadOptions

N = 24
RNG = np.random.default_rng(3)
NAMES = [f"S{i}" for i in range(1, N + 1)]
GENES = [f"GENE{j}" for j in range(1, 13)]
X = pd.DataFrame(RNG.normal(8, 1, (N, 12)).round(2), pd.Index(NAMES, name="sample"), GENES)
WIDE = X.T.rename_axis("gene").rename_axis(None, axis=1)
Y = np.arange(N) % 2
TIME = RNG.permutation(np.arange(30, 3000, 7))[:N]


def sheet(sample=NAMES, **columns):
    return pd.DataFrame({"sample": sample, "response": Y, **columns})[::-1]


def assert_plain(cohort):
    np.testing.assert_array_equal(cohort.X, X)
    np.testing.assert_array_equal(cohort.y, Y)


def warned(cohort):
    return " ".join(cohort.log.warnings)


def predicted(folder, cohort, content, **flags):
    """What a model that uses every column would be given for the samples in `content`."""
    coef, log = pd.Series(1.0, cohort.X.columns), ReadLog()
    cohort.recipe.medians = cohort.X.median().to_dict()
    new = write(folder / "new.txt", content)
    return read_new_samples(new, coef, cohort.recipe, ReadOptions(**flags), log).X
