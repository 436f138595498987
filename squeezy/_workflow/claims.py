"""The claims of the paper's Data examples section, each with a verdict computed from a run.

"Better" holds if the paired interval excludes no difference; against several rivals, for each.
"Alike" holds if the estimate is within the config's margin.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import pandas as pd

from squeezy._workflow.config import MIRNA, datasets, point_name
from squeezy._workflow.results import FAILS, HOLDS, NOT_RUN, Estimate, NotRunError, Results

SINGLE, SINGLE_CV = "squeezy (single)", "squeezy (single+reCV)"
MULTI, MULTI_CV = "squeezy (multi)", "squeezy (multi+reCV)"
EN, CONTROL, FWEN, IPF, GREN = "EN", "EN (unscaled y)", "fwEN (groups)", "ipf", "gren"
ECPC = "ecpcEN squeezy"
SINGLES, MULTIS, BASELINES = (SINGLE, SINGLE_CV), (MULTI, MULTI_CV), (EN, FWEN, IPF, ECPC)
SETTINGS = ("no_groups", "weak", "informative")
Finding = tuple[str, bool]


def claims(results: Results) -> pd.DataFrame:
    """Columns `claim`, `measured` and `verdict`."""
    rows = []
    for claim, test in _CLAIMS.items():
        try:
            measured, holds = test(results)
            rows.append((claim, measured, HOLDS if holds else FAILS))
        except NotRunError as reason:
            rows.append((claim, str(reason), NOT_RUN))
    return pd.DataFrame(rows, columns=["claim", "measured", "verdict"])


def _mse(results: Results, case: str, method: str, run: str = "main") -> pd.Series:
    return results.values("simulation", case, run, method, "mse")


def _mse_ratio(results: Results, case: str, top: str, bottom: str, run: str = "main") -> Estimate:
    return results.ratio(_mse(results, case, top, run), _mse(results, case, bottom, run))


def _lower_mse(
    results: Results, case: str, winners: Sequence[str], rivals: Sequence[str], run: str = "main"
) -> Finding:
    ratios = {pair: _mse_ratio(results, case, *pair, run) for pair in product(winners, rivals)}
    (winner, rival), closest = max(ratios.items(), key=lambda item: item[1].upper)
    won = sum(ratio.upper < 1 for ratio in ratios.values())
    return (
        f"{won} of {len(ratios)} MSE ratios are clearly below 1; the least clear is "
        f"{winner} / {rival} = {closest:.3f}",
        closest.upper < 1,
    )


def _recalibration_gains_little(results: Results) -> Finding:
    ratio = _mse_ratio(results, "informative", MULTI_CV, MULTI, "sweep")
    margin = results.config["verdicts"]["mse_margin"]
    return f"MSE with / without reCV, over all α = {ratio:.3f}", ratio.value > 1 - margin


def _scaling_explains_en(results: Results) -> Finding:
    gain = _mse_ratio(results, "no_groups", CONTROL, EN)
    rest = _mse_ratio(results, "no_groups", CONTROL, SINGLE_CV)
    return (
        f"MSE of {CONTROL} / {EN} = {gain:.3f}, and / {SINGLE_CV} = {rest:.3f}",
        gain.upper < 1 and abs(rest.value - 1) < results.config["verdicts"]["mse_margin"],
    )


def _alike_when_weak(results: Results) -> Finding:
    weak, strong = (_mse_ratio(results, case, MULTI, SINGLE) for case in SETTINGS[1:])
    return (
        f"MSE of multi / single = {weak:.3f} with weak and {strong:.3f} with informative groups",
        max(1 - weak.lower, weak.upper - 1) < 1 - strong.upper,
    )


def _evidence_beats_moments(results: Results) -> Finding:
    ratios = {case: _mse_ratio(results, case, MULTI_CV, ECPC) for case in SETTINGS}
    listed = ", ".join(f"{ratio:.3f} ({case})" for case, ratio in ratios.items())
    return f"MSE of {MULTI_CV} / {ECPC} = {listed}", all(r.upper < 1 for r in ratios.values())


def _lead_shrinks(results: Results) -> Finding:
    def lead(run: str) -> pd.Series:
        """By replicate and over the settings, the baselines' mean MSE relative to multi's."""
        pairs = list(product(SETTINGS, BASELINES))
        ratios = [_mse(results, c, m, run) / _mse(results, c, MULTI, run) for c, m in pairs]
        return pd.concat(ratios, axis="columns", join="inner").mean(axis="columns")

    main, second = lead("main").align(lead("second"), join="inner")
    change = results.mean(second - main)
    return (
        f"the baselines' MSE is {main.mean():.3f} times multi's at the first α and "
        f"{second.mean():.3f} at the second; change {change:.3f}",
        change.upper < 0,
    )


def _timed(results: Results, method: str, metric: str = "seconds", **sizes: int) -> pd.Series:
    case = point_name({**_timing(results)["centre"], **sizes})
    return results.values("timing", case, "main", method, metric)


def _timing(results: Results) -> dict:
    if not results.config.get("timing"):
        raise NotRunError("the config has no timing study")
    return results.config["timing"]


def _larger_grid_is_costly(results: Results) -> Finding:
    time, error = (
        results.ratio(_timed(results, "ipf2", metric), _timed(results, IPF, metric))
        for metric in ("seconds", "mse")
    )
    return (
        f"time of ipf2 / ipf = {time:.1f}, for an MSE ratio of {error:.3f}",
        time.lower > results.config["verdicts"]["time_factor"],
    )


def _adaptive_is_slower(results: Results) -> Finding:
    ratios = {
        pair: results.ratio(*(_timed(results, method) for method in pair))
        for pair in product((IPF, ECPC, *MULTIS), (EN, *SINGLES))
    }
    (adaptive, plain), least = min(ratios.items(), key=lambda item: item[1].lower)
    slower = sum(ratio.lower > 1 for ratio in ratios.values())
    return (
        f"{slower} of {len(ratios)} time ratios are clearly above 1; the lowest is "
        f"{adaptive} / {plain} = {least:.3f}",
        least.lower > 1,
    )


def _scales_better_in_groups(results: Results) -> Finding:
    counts = _timing(results)["vary"].get("n_groups", [])
    if len(counts) < 2:
        raise NotRunError("the config does not vary n_groups")
    ipf, ours = (
        results.ratio(*(_timed(results, method, n_groups=G) for G in (max(counts), min(counts))))
        for method in (IPF, MULTI_CV)
    )
    return (
        f"from G = {min(counts)} to {max(counts)} time grows by a factor {ipf:.1f} for ipf and "
        f"{ours:.1f} for {MULTI_CV}",
        ipf.lower > results.config["verdicts"]["time_factor"] * ours.upper,
    )


def _auc_gain(results: Results, method: str, rival: str, run: str = "main") -> Estimate:
    ours, theirs = (results.pooled("datasets", MIRNA, run, m, "auc") for m in (method, rival))
    return results.percentiles(ours - theirs)


def _recalibration_helps(results: Results) -> Finding:
    gain = _auc_gain(results, MULTI_CV, MULTI, "sweep")
    return f"AUC with − without reCV, over all α = {gain:.3f}", gain.lower > 0


def _as_good(results: Results, method: str, rivals: Sequence[str]) -> Finding:
    gains = {rival: _auc_gain(results, method, rival) for rival in rivals}
    listed = "; ".join(f"AUC of {method} − {rival} = {gain:.3f}" for rival, gain in gains.items())
    margin = results.config["verdicts"]["auc_margin"]
    return listed, all(gain.value > -margin for gain in gains.values())


def _times_as_fast(results: Results, fast: str, slow: str, stated: float) -> Finding:
    alpha = datasets(results.config, "datasets").get(MIRNA, {}).get("alpha")
    ratio = results.ratio(
        *(results.values("datasets", MIRNA, "main", m, "seconds", alpha) for m in (slow, fast))
    )
    factor = results.config["verdicts"]["time_factor"]
    return f"time of {slow} / {fast} = {ratio:.2f}", 1 / factor < ratio.value / stated < factor


def _three_are_best(results: Results) -> Finding:
    rivals = (EN, FWEN, "fwEN (continuous)", IPF, *SINGLES, MULTI)
    gains = {pair: _auc_gain(results, *pair) for pair in product((MULTI_CV, GREN, ECPC), rivals)}
    (winner, rival), closest = min(gains.items(), key=lambda item: item[1].lower)
    return (
        f"of {len(gains)} AUC differences {sum(g.value > 0 for g in gains.values())} are above 0 "
        f"and {sum(g.lower > 0 for g in gains.values())} clearly so; the least clear is "
        f"{winner} − {rival} = {closest:.3f}",
        closest.lower > 0,
    )


_CLAIMS: dict[str, Callable[[Results], Finding]] = {
    "Linear model: reCV gains little (Figure 2)": _recalibration_gains_little,
    "No groups: squeezy (single), with or without reCV, beats the rest (Figure 3)": partial(
        _lower_mse, case="no_groups", winners=SINGLES, rivals=BASELINES + MULTIS
    ),
    "EN trails squeezy (single+reCV) because glmnet scales y (Figure 3)": _scaling_explains_en,
    "Informative groups: squeezy (multi), with or without reCV, beats the other methods "
    "(Figure 3)": partial(
        _lower_mse, case="informative", winners=MULTIS, rivals=BASELINES + SINGLES
    ),
    "Weak groups: squeezy (multi) and squeezy (single) are more alike (Figure 3)": _alike_when_weak,
    "Weak groups: both beat the other methods (Figure 3)": partial(
        _lower_mse, case="weak", winners=(SINGLE, MULTI), rivals=BASELINES
    ),
    "Marginal likelihood estimates beat moment estimates (Figure 3)": _evidence_beats_moments,
    "At α = 0.8 squeezy's lead is smaller (Figure B1)": _lead_shrinks,
    "At α = 0.8 squeezy (multi) still wins with informative groups (Figure B1)": partial(
        _lower_mse, case="informative", winners=(MULTI,), rivals=BASELINES + SINGLES, run="second"
    ),
    "A larger grid for ipf costs much more time (Figure 4)": _larger_grid_is_costly,
    "Group-adaptive methods are slower than those without co-data (Figure 4)": _adaptive_is_slower,
    "squeezy scales much better than ipf in the number of groups (Figure 4)": (
        _scales_better_in_groups
    ),
    "miRNA: reCV helps (Figure 5)": _recalibration_helps,
    "miRNA: squeezy (multi+reCV) is as accurate as gren (Figure 5)": partial(
        _as_good, method=MULTI_CV, rivals=(GREN,)
    ),
    "miRNA: squeezy (multi+reCV) is about 35 times as fast as gren (Table 1)": partial(
        _times_as_fast, fast=MULTI_CV, slow=GREN, stated=35
    ),
    "miRNA: ecpcEN squeezy is twice as fast as squeezy (multi+reCV) (Table 1)": partial(
        _times_as_fast, fast=ECPC, slow=MULTI_CV, stated=2
    ),
    "miRNA: ecpcEN squeezy is competitive with squeezy (multi+reCV) and gren (Figure 5)": partial(
        _as_good, method=ECPC, rivals=(MULTI_CV, GREN)
    ),
    "miRNA: those three methods beat the others (Figure 5)": _three_are_best,
}
