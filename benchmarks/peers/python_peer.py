"""Time python-glmnet or adelie. This runs without squeezy, in the peer's environment.

adelie's own cross-validation takes neither folds nor path values, and python-glmnet's spends much
of its time in scikit-learn's scorers, so both get the same lean loop around their path functions.
"""

import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np


def glmnet_path(
    family: str, l1_ratio: float, lambdas: np.ndarray, X: np.ndarray, y: np.ndarray
) -> tuple[Any, np.ndarray]:
    import glmnet

    model = (glmnet.ElasticNet if family == "gaussian" else glmnet.LogitNet)(
        alpha=l1_ratio, lambda_path=lambdas, standardize=False, n_splits=0
    ).fit(X, y)
    return model.coef_path_.squeeze().T, model.intercept_path_.squeeze()


def adelie_path(
    family: str, l1_ratio: float, lambdas: np.ndarray, X: np.ndarray, y: np.ndarray
) -> tuple[Any, np.ndarray]:
    import adelie

    scale = y.std() if family == "gaussian" else 1.0  # glmnet scales y, which changes the L2 term
    if family == "cox":
        model = adelie.glm.cox(np.zeros(len(y)), *np.ascontiguousarray(y.T), tie_method="breslow")
    else:
        model = getattr(adelie.glm, family)(y / scale)
    state = adelie.grpnet(
        np.asfortranarray(X),
        model,
        alpha=l1_ratio,
        lmda_path=lambdas / scale,
        intercept=family != "cox",
        early_exit=False,
        progress_bar=False,
    )
    return state.betas * scale, state.intercepts * scale


def cross_validate(
    path: Any, family: str, X: np.ndarray, y: np.ndarray, folds: np.ndarray
) -> tuple[Any, np.ndarray, np.ndarray]:
    coef, intercept = path(X, y)
    eta = np.empty((intercept.size, len(y)))
    for fold in np.unique(folds):
        test = folds == fold
        fold_coef, fold_intercept = path(X.T.compress(~test, axis=1).T, y[~test])
        eta[:, test] = fold_coef @ X[test].T + fold_intercept[:, None]
    if family == "cox":  # not scored, which can only favour the peer
        return coef, intercept, eta
    losses = (y - eta) ** 2 if family == "gaussian" else 2 * (np.logaddexp(0, eta) - y * eta)
    return coef, intercept, losses.mean(axis=1)


def main(
    peer: str, folder: str, family: str, l1_ratio: str, repeats: str, limit: str = "0"
) -> None:
    X, y, folds, lambdas = (np.fromfile(Path(folder, f)) for f in ("X", "y", "folds", "lambdas"))
    X = X.reshape(-1, folds.size).T
    y = y.reshape(2, -1).T if family == "cox" else y
    path = partial(
        adelie_path if peer == "adelie" else glmnet_path, family, float(l1_ratio), lambdas
    )
    path(X[:, :20], y)  # imports the peer
    signal.setitimer(signal.ITIMER_PROF, float(limit))  # ends this process; 0 is no limit
    seconds = []
    for _ in range(int(repeats)):
        start = time.process_time()
        coef, intercept, _ = cross_validate(path, family, X, y, folds)
        seconds.append(time.process_time() - start)
    signal.setitimer(signal.ITIMER_PROF, 0)
    np.array(seconds).tofile(Path(folder, "seconds"))
    dense = coef.toarray() if peer == "adelie" else coef
    np.column_stack([intercept, dense]).tofile(Path(folder, "fits"))


if __name__ == "__main__":
    main(*sys.argv[1:])
