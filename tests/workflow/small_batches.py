"""One batch of fits on a small data set, without Snakemake."""

import numpy as np
import workflow_runs  # noqa: F401  It skips without the workflow's extra.

from squeezy_workflow.fitting.dataset import Dataset, members_of

from fit_batch import fit_batch
from squeezy.baselines import Problem
from squeezy.datasets import simulate

EN = {"name": "EN", "file": "en", "options": {"glmnet": False}}
SQUEEZY = {"name": "squeezy", "file": "estimator", "options": {}}


def cross_validated(data, family, methods, subsamples=None, **fields):
    rows = np.arange(len(data.X))
    splits = [(rows[rows % 3 != k], rows[rows % 3 == k]) for k in range(3)]
    whole = Problem(data.X, data.y, family, members_of(data.groups), splits, **fields)
    spec = {"labels": {"study": "datasets", "case": "a", "run": "main"}, "alphas": [0.5]}
    spec |= {"methods": methods, "seed": 0, "inner_folds": 3, "solver": "squeezy"}
    return fit_batch(spec, range(1, 4), Dataset(whole, 3, subsamples=subsamples or {}))


def small(family):
    return simulate(n=90, p=20, group_variances=[0.001, 0.15], family=family)
