"""`max_features` with a numeric `l1_ratio`: the largest fit on the path within that size.

elastic_net.py defines the scale c. The panels of `l1_ratio="auto"` are in panel.py.
"""

from dataclasses import replace

import numpy as np

from squeezy._math.folds import inner_folds
from squeezy._math.linalg import Array, Indices, in_use
from squeezy._model.design import Intercept
from squeezy._model.elastic_net import Coefficients, ElasticNet
from squeezy._model.parameters import Settings
from squeezy._model.warning import warn_user
from squeezy.solver import Path, elastic_net_path

_LONG_PATH_FITS = 200
_BISECTIONS = 20
_CHECKED_FITS = 15  # on the cross-validated path from the empty model to the panel


def largest_within(net: ElasticNet, max_features: int) -> Coefficients:
    """The largest fit that selects at most `max_features` penalised features.

    Identical features enter the path together. If they would pass the limit, the first one stands
    for them all, and the path goes on without the others.
    """
    if not net.penalized.any():
        return net.fit()
    while True:
        fit, tied = _largest_and_next(net, max_features)
        if len(tied) < 2:
            return fit
        penalties = net.penalties.copy()
        penalties[tied[1:]] = np.inf
        net = replace(net, penalties=penalties)


def warn_if_overfitted(net: ElasticNet, panel: Coefficients, settings: Settings) -> None:
    """Warn if a smaller fit has less held-out deviance, by over a standard error."""
    if net.size(panel) == 0:
        return
    try:
        splits = inner_folds(settings.cv, net.design.outcome, settings.random_state)
    except ValueError:  # The panel itself needs no folds, and these samples allow none.
        return
    path = net.default_path
    panel_lambda = path.lambdas[0] * panel.penalty_scale / net.scales(path)[0]
    lambdas = np.geomspace(path.lambdas[0], panel_lambda, _CHECKED_FITS)
    curve = net.curve(net.tune(splits, settings.n_jobs, lambdas))
    deviance = curve["mean_deviance"]
    best = deviance.argmin()
    if deviance[-1] > deviance[best] + curve["se_deviance"][best]:
        warn_user(
            f"The panel of up to {settings.max_features} features is overfitted: it lies far past "
            "the cross-validated fit, which is smaller and predicts clearly better. Use "
            "recalibrate=True to make max_features only an upper limit."
        )


def _largest_and_next(net: ElasticNet, max_features: int) -> tuple[Coefficients, Indices]:
    """The largest fit within the limit and, if it has room, the features that enter next."""
    path = _path_up_to(net, max_features)
    index, fit = _largest_on_path(net, path, max_features)

    # Several features may enter between two path values.
    scales = net.scales(path)
    too_large = np.flatnonzero((net.sizes(path) > max_features) & (scales < scales[index]))
    if len(too_large) == 0:
        return fit, too_large
    start = (path.coef_at(index), path.intercept[index])
    return _bisect(net, fit, scales[too_large[0]], start, max_features)


def _path_up_to(net: ElasticNet, max_features: int) -> Path:
    """The default path; or one down to c = 1, if it ends above that with too few features."""
    path = net.default_path
    last_scale = net.scales(path)[-1]
    if last_scale > 1.0 and net.sizes(path)[-1] < max_features:
        lambda_at_scale_one = path.lambdas[-1] / last_scale
        lambdas = np.geomspace(path.lambdas[0], lambda_at_scale_one, _LONG_PATH_FITS)
        return net.solve_path(elastic_net_path, lambdas=lambdas)
    return path


def _largest_on_path(net: ElasticNet, path: Path, max_features: int) -> tuple[int, Coefficients]:
    """The position and exact fit of the largest size allowed; of equals, nearest to c = 1."""
    sizes = net.sizes(path)
    distances_from_one = np.abs(np.log(net.scales(path)))
    for index in np.lexsort((distances_from_one, -sizes)):  # The last key sorts first.
        if sizes[index] <= max_features:
            fit = net.fit_at(path, index, sizes[index])
            if net.size(fit) <= max_features:  # It may select more than the path did.
                return index, fit
    raise ValueError(
        f"No fit at l1_ratio={net.l1_ratio} has as few as max_features={max_features} "
        "features. Raise l1_ratio."
    )


def _bisect(
    net: ElasticNet,
    fit: Coefficients,
    low_scale: float,
    start: tuple[Array, Intercept],
    max_features: int,
) -> tuple[Coefficients, Indices]:
    """Bisect log c between `fit` and `low_scale`, which selects more than `max_features`.

    Also returns the features that enter all at once, if that keeps the fit below the limit.
    """
    too_large = fit
    for _ in range(_BISECTIONS):
        if net.size(fit) == max_features:
            return fit, np.empty(0, np.intp)
        middle_scale = float(np.sqrt(low_scale * fit.penalty_scale))
        middle = net.fit(middle_scale, start)
        if net.size(middle) > max_features:
            low_scale = middle_scale
            too_large = middle
        else:
            fit = middle
    entering = net.features & in_use(too_large.coef) & ~in_use(fit.coef)
    return fit, np.flatnonzero(entering)
