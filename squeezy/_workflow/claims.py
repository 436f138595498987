"""The claims of the paper's Data examples section, each with a verdict computed from a run.

A claim bounds one or more paired estimates, and holds if every interval is within its bounds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import exp, sqrt

import numpy as np
import pandas as pd

from squeezy._workflow.comparisons import UNSCALED, Comparisons
from squeezy._workflow.evidence import CONTRADICTED, SHOWN, Finding, jointly, weigh
from squeezy._workflow.results import FAILS, HOLDS, NOT_RUN, Estimate, NotRunError, Results

SINGLE, SINGLE_CV = "squeezy (single)", "squeezy (single+reCV)"
MULTI, MULTI_CV = "squeezy (multi)", "squeezy (multi+reCV)"
EN, FWEN, IPF, GREN, ECPC = "EN", "fwEN (groups)", "ipf", "gren", "ecpcEN squeezy"
SINGLES, MULTIS, BASELINES = (SINGLE, SINGLE_CV), (MULTI, MULTI_CV), (EN, FWEN, IPF, ECPC)
SETTINGS = ("no_groups", "weak", "informative")
ALPHA, SECOND_ALPHA = 0.3, 0.8
# However clear, a smaller gain in AUC or relative MSE is none, and a smaller factor in time.
_LEAST_GAIN, _LEAST_TIME_FACTOR = 0.001, 1.1
_OUTCOME = ("measured", "verdict", "evidence")
Claim = Callable[[Comparisons], Finding]


def claims(results: Results) -> pd.DataFrame:
    """A row per claim: its outcome as the authors ran it and, unless it is about time, also with
    all methods on one footing."""
    rows, published, level = [], Comparisons(results), Comparisons(results, one_footing=True)
    for text, claim in _CLAIMS.items():
        is_timed = text.endswith(("(Figure 4)", "(Table 1)"))
        fair = ("", "", "") if is_timed else _outcome(claim, level)
        rows.append((text, *_outcome(claim, published), *fair))
    return pd.DataFrame(rows, columns=["claim", *_OUTCOME, *(f"one_footing_{c}" for c in _OUTCOME)])


def _outcome(claim: Claim, run: Comparisons) -> tuple[str, str, str]:
    try:
        found = claim(run)
    except NotRunError as reason:
        return str(reason), NOT_RUN, ""
    return found.measured, HOLDS if found.evidence == SHOWN else FAILS, found.evidence


def _all_within(kind: str, estimates: Mapping[str, Estimate], **bound: float) -> Finding:
    """Several named estimates against one bound. Of more than three, the weakest is quoted."""
    evidence = {name: weigh(estimate, **bound) for name, estimate in estimates.items()}
    joint, every = jointly(evidence.values()), list(evidence.values())
    if len(estimates) <= 3:
        return Finding("; ".join(f"{kind} of {n} = {e:.3f}" for n, e in estimates.items()), joint)

    def weakness(name: str) -> tuple[float, float]:
        found = estimates[name]
        sign, end = (1, found.upper) if "at_most" in bound else (-1, found.lower)
        return sign * np.nan_to_num(end), sign * found.value

    weakest = max((name for name in estimates if evidence[name] == joint), key=weakness)
    return Finding(
        f"of {len(every)} comparisons {every.count(SHOWN)} are shown and "
        f"{every.count(CONTRADICTED)} contradicted; the weakest is "
        f"{kind} of {weakest} = {estimates[weakest]:.3f}",
        joint,
    )


def _lower_mse(
    run: Comparisons, case: str, winners: Sequence[str], rivals: Sequence[str], alpha: float = ALPHA
) -> Finding:
    ratios = {
        f"{winner} / {run.simulated(rival)}": run.mse_ratio(case, winner, rival, alpha)
        for winner, rival in product(winners, rivals)
    }
    return _all_within("MSE", ratios, at_most=1 - _LEAST_GAIN)


def _recalibration_gains_little(run: Comparisons) -> Finding:
    ratio = run.mse_ratio("informative", MULTI_CV, MULTI, alpha=None)
    return Finding(
        f"MSE with / without reCV, over all α = {ratio:.3f}",
        weigh(ratio, at_least=1 - run.margins["mse_margin"]),
    )


def _scaling_explains_en(run: Comparisons) -> Finding:
    run, margin = replace(run, one_footing=False), run.margins["mse_margin"]  # its own control
    gain, rest = (run.mse_ratio("no_groups", UNSCALED[EN], m, ALPHA) for m in (EN, SINGLE_CV))
    gains = weigh(gain, at_most=1 - _LEAST_GAIN)
    return Finding(
        f"MSE of {UNSCALED[EN]} / {EN} = {gain:.3f}, and / {SINGLE_CV} = {rest:.3f}",
        jointly([gains, weigh(rest, at_least=1 - margin, at_most=1 + margin)]),
    )


def _alike_when_weak(run: Comparisons) -> Finding:
    weak, strong = (run.mse_ratio(case, MULTI, SINGLE, ALPHA) for case in SETTINGS[1:])
    near, far = _distance_from_one(weak), _distance_from_one(strong)
    closer = Estimate(far.value - near.value, far.lower - near.upper, far.upper - near.lower)
    return Finding(
        f"MSE of multi / single = {weak:.3f} with weak and {strong:.3f} with informative groups",
        weigh(closer, at_least=_LEAST_GAIN),
    )


def _distance_from_one(ratio: Estimate) -> Estimate:
    ends = np.array([ratio.lower, ratio.upper])
    nearest = np.clip(1, *ends)
    return Estimate(abs(ratio.value - 1), abs(nearest - 1), np.abs(ends - 1).max())


def _evidence_beats_moments(run: Comparisons) -> Finding:
    ratios = {case: run.mse_ratio(case, MULTI_CV, ECPC, ALPHA) for case in SETTINGS}
    listed = ", ".join(f"{ratio:.3f} ({case})" for case, ratio in ratios.items())
    return Finding(
        f"MSE of {MULTI_CV} / {run.simulated(ECPC)} = {listed}",
        jointly(weigh(ratio, at_most=1 - _LEAST_GAIN) for ratio in ratios.values()),
    )


def _lead_shrinks(run: Comparisons) -> Finding:
    def lead(alpha: float) -> pd.Series:
        """By replicate and over the settings, the baselines' mean MSE relative to multi's."""
        pairs = product(SETTINGS, BASELINES)
        ratios = [run.mse(case, m, alpha) / run.mse(case, MULTI, alpha) for case, m in pairs]
        return pd.concat(ratios, axis="columns").dropna().mean(axis="columns")

    first, second = lead(ALPHA).align(lead(SECOND_ALPHA), join="inner")
    change, ahead = run.mean(second - first), run.mean(first)
    return Finding(
        f"the baselines' MSE is {ahead:.3f} times multi's at α = {ALPHA} and "
        f"{second.mean():.3f} at {SECOND_ALPHA}; change {change:.3f}",
        jointly([weigh(ahead, at_least=1 + _LEAST_GAIN), weigh(change, at_most=-_LEAST_GAIN)]),
    )


def _larger_grid_is_costly(run: Comparisons) -> Finding:
    time, error = (
        run.ratio(run.timed("ipf2", metric), run.timed(IPF, metric))
        for metric in ("seconds", "mse")
    )
    return Finding(
        f"time of ipf2 / ipf = {time:.1f}, for an MSE ratio of {error:.3f}",
        weigh(time, at_least=run.margins["time_factor"]),
    )


def _adaptive_is_slower(run: Comparisons) -> Finding:
    ratios = {
        f"{adaptive} / {plain}": run.ratio(run.timed(adaptive), run.timed(plain))
        for adaptive, plain in product((IPF, ECPC, *MULTIS), (EN, *SINGLES))
    }
    return _all_within("time", ratios, at_least=_LEAST_TIME_FACTOR)


def _scales_better_in_groups(run: Comparisons) -> Finding:
    counts = run.timing["vary"].get("n_groups", [])
    if len(set(counts)) < 2:
        raise NotRunError("the config does not vary n_groups")
    ipf, ours = (
        np.log(run.timed(method, n_groups=max(counts)) / run.timed(method, n_groups=min(counts)))
        for method in (IPF, MULTI_CV)
    )
    logged = run.mean(ipf - ours)
    ratio = Estimate(exp(logged.value), exp(logged.lower), exp(logged.upper))
    return Finding(
        f"from G = {min(counts)} to {max(counts)} time grows by a factor {exp(ipf.mean()):.1f} for "
        f"ipf and {exp(ours.mean()):.1f} for {MULTI_CV}; ratio {ratio:.1f}",
        weigh(ratio, at_least=run.margins["time_factor"]),
    )


def _auc(run: Comparisons) -> str:
    return "AUC within folds" if run.one_footing else "AUC"


def _recalibration_helps(run: Comparisons) -> Finding:
    gain = run.auc_gain(MULTI_CV, MULTI, "sweep")
    return Finding(
        f"{_auc(run)} with − without reCV, over all α = {gain:.3f}",
        weigh(gain, at_least=_LEAST_GAIN),
    )


def _as_good(run: Comparisons, method: str, rivals: Sequence[str]) -> Finding:
    gains = {f"{method} − {rival}": run.auc_gain(method, rival) for rival in rivals}
    return _all_within(_auc(run), gains, at_least=-run.margins["auc_margin"])


def _three_are_best(run: Comparisons) -> Finding:
    rivals = (EN, FWEN, "fwEN (continuous)", IPF, *SINGLES, MULTI)
    gains = {
        f"{winner} − {rival}": run.auc_gain(winner, rival)
        for winner, rival in product((MULTI_CV, GREN, ECPC), rivals)
    }
    return _all_within(_auc(run), gains, at_least=_LEAST_GAIN)


def _times_as_fast(run: Comparisons, fast: str, slow: str, stated: float) -> Finding:
    """Within the config's factor of the stated speed-up, and nearer to it than to none."""
    ratio, factor = run.speed_up(fast, slow), run.margins["time_factor"]
    return Finding(
        f"time of {slow} / {fast} = {ratio:.2f}",
        weigh(ratio, at_least=max(stated / factor, sqrt(stated)), at_most=stated * factor),
    )


_CLAIMS: dict[str, Claim] = {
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
        _lower_mse,
        case="informative",
        winners=(MULTI,),
        rivals=BASELINES + SINGLES,
        alpha=SECOND_ALPHA,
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
