"""The claims of the paper's Data examples section, each with a verdict computed from this run.

A claim bounds one or more paired estimates. It holds if every interval is within its bounds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import log, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from squeezy_workflow.analysis.comparisons import Comparisons
from squeezy_workflow.analysis.estimates import (
    CONTRADICTED,
    SHOWN,
    TIE,
    TOO_FEW,
    Estimate,
    jointly,
    weigh,
    weigh_gain,
)
from squeezy_workflow.analysis.results import NOT_RUN, NotAskedError, NotRunError, Results
from squeezy_workflow.job import Job, run
from squeezy_workflow.paper import (
    CONTROLS,
    ECPC,
    EN,
    FWEN,
    FWEN_CONTINUOUS,
    GREN,
    IPF,
    IPF2,
    MULTI,
    MULTI_CV,
    SETTINGS,
    SINGLE,
    SINGLE_CV,
)
from squeezy_workflow.tables import read_fits, read_predictions, save_table

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

SINGLES = (SINGLE, SINGLE_CV)
MULTIS = (MULTI, MULTI_CV)
BASELINES = (EN, FWEN, IPF, ECPC)
ALPHA = 0.3
SECOND_ALPHA = 0.8
TIED_TIMES = 1.1  # Times within this factor of each other are a tie.

VERDICTS = {SHOWN: "holds", CONTRADICTED: "does not hold", TIE: TIE, TOO_FEW: TOO_FEW}
PLACES = {
    "figure2": "Figure 2",
    "figure3": "Figure 3",
    "figureB1": "Figure B1",
    "figure4": "Figure 4",
    "figure5": "Figure 5",
    "table1": "Table 1",
}
ABOUT_TIME = ("figure4", "table1")
COLUMNS = [
    *("claim", "measured", "verdict", "evidence"),
    *("one_footing_measured", "one_footing_verdict", "one_footing_evidence", "figure"),
]


class Finding(NamedTuple):
    """The estimates in words, and what their intervals say."""

    measured: str
    evidence: str


class Claim(NamedTuple):
    """What the paper says of a figure, and how that is measured."""

    figure: str
    text: str
    measure: Callable[[Comparisons], Finding]


def main(job: Job) -> None:
    fits = read_fits(job.input.fits)
    predictions = read_predictions(job.input.predictions)
    results = Results(
        fits, predictions, job.params.verdicts, job.params.seed, job.params.unavailable
    )
    published = Comparisons(results, job.params.timing_centre, job.params.timing_grid)
    save_table(judge(CLAIMS, published), job.output[0])


def judge(claims: Sequence[Claim], published: Comparisons) -> pd.DataFrame:
    """A row per claim whose experiments the config asks for.

    It is judged as the authors ran it and, unless it is about time, again with the controls.
    """
    controlled = replace(published, controlled=True)
    rows = []
    for claim in claims:
        first = outcome(claim, published)
        if first is None:
            continue
        second = None if claim.figure in ABOUT_TIME else outcome(claim, controlled)
        text = f"{claim.text} ({PLACES[claim.figure]})"
        rows.append([text, *first, *(second or ["", "", ""]), claim.figure])
    return pd.DataFrame(rows, columns=COLUMNS)


def outcome(claim: Claim, compared: Comparisons) -> list[str] | None:
    """What was measured, the verdict and the evidence; None if it was not asked for."""
    try:
        found = claim.measure(compared)
    except NotAskedError:
        return None
    except NotRunError as reason:
        return [str(reason), NOT_RUN, ""]
    return [found.measured, VERDICTS[found.evidence], found.evidence]


def saving(ratio: Estimate) -> Estimate:
    """A ratio of losses as a gain: 0.9 saves 0.1."""
    return Estimate(1 - ratio.value, 1 - ratio.upper, 1 - ratio.lower)


def all_gain(
    kind: str,
    estimates: Mapping[str, Estimate],
    gains: Mapping[str, Estimate],
    weigh_one: Callable[[Estimate], str],
) -> Finding:
    """Several comparisons that must all hold. Of more than three, the weakest is quoted.

    `estimates` are as they are quoted, and `gains` the same on a scale where higher is better.
    """
    evidence = {name: weigh_one(gain) for name, gain in gains.items()}
    joint = jointly(evidence.values())
    quoted = {name: f"{kind} of {name} = {estimate:.3f}" for name, estimate in estimates.items()}
    if len(quoted) <= 3:
        return Finding("; ".join(quoted.values()), joint)
    deciding = [name for name in evidence if evidence[name] == joint]
    weakest = min(deciding, key=lambda name: (np.nan_to_num(gains[name].lower), gains[name].value))
    n_shown = list(evidence.values()).count(SHOWN)
    tally = f"{n_shown} of {len(evidence)} comparisons hold"
    return Finding(f"{tally}; the weakest is {quoted[weakest]}", joint)


def all_lower(compared: Comparisons, ratios: Mapping[str, Estimate]) -> Finding:
    """Each of these ratios of MSE is below 1."""
    savings = {name: saving(ratio) for name, ratio in ratios.items()}
    return all_gain("MSE", ratios, savings, partial(weigh_gain, margin=tie_margin(compared)))


def tie_margin(compared: Comparisons) -> float:
    return compared.margins["tie_margin"]


def lower_mse(
    compared: Comparisons,
    case: str,
    winners: Sequence[str],
    rivals: Sequence[str],
    alpha: float = ALPHA,
) -> Finding:
    ratios = {
        f"{winner} / {compared.simulated(rival)}": compared.mse_ratio(case, winner, rival, alpha)
        for winner, rival in product(winners, rivals)
    }
    return all_lower(compared, ratios)


def recalibration_gains_little(compared: Comparisons) -> Finding:
    ratio = compared.mse_ratio("informative", MULTI_CV, MULTI, alpha=None)
    evidence = weigh(ratio, at_least=1 - compared.margins["mse_margin"])
    return Finding(f"MSE with / without reCV, over all α = {ratio:.3f}", evidence)


def scaling_explains_en(compared: Comparisons) -> Finding:
    """Without the scaling EN gains, and ends near squeezy. The claim is its own control."""
    compared = replace(compared, controlled=False)
    to_scaled = compared.mse_ratio("no_groups", CONTROLS[EN], EN, ALPHA)
    to_squeezy = compared.mse_ratio("no_groups", CONTROLS[EN], SINGLE_CV, ALPHA)
    margin = compared.margins["mse_margin"]
    gains = weigh_gain(saving(to_scaled), tie_margin(compared))
    ends_near = weigh(to_squeezy, at_least=1 - margin, at_most=1 + margin)
    return Finding(
        f"MSE of {CONTROLS[EN]} / {EN} = {to_scaled:.3f}, and / {SINGLE_CV} = {to_squeezy:.3f}",
        jointly([gains, ends_near]),
    )


def alike_when_weak(compared: Comparisons) -> Finding:
    weak = compared.mse_ratio("weak", MULTI, SINGLE, ALPHA)
    strong = compared.mse_ratio("informative", MULTI, SINGLE, ALPHA)
    near = distance_from_one(weak)
    far = distance_from_one(strong)
    closer = Estimate(far.value - near.value, far.lower - near.upper, far.upper - near.lower)
    return Finding(
        f"MSE of multi / single = {weak:.3f} with weak and {strong:.3f} with informative groups",
        weigh_gain(closer, tie_margin(compared)),
    )


def distance_from_one(ratio: Estimate) -> Estimate:
    ends = np.array([ratio.lower, ratio.upper])
    nearest = np.clip(1, *ends)
    return Estimate(abs(ratio.value - 1), abs(nearest - 1), np.abs(ends - 1).max())


def evidence_beats_moments(compared: Comparisons) -> Finding:
    ratios = {case: compared.mse_ratio(case, MULTI_CV, ECPC, ALPHA) for case in SETTINGS}
    listed = ", ".join(f"{ratio:.3f} ({case})" for case, ratio in ratios.items())
    measured = f"MSE of {MULTI_CV} / {compared.simulated(ECPC)} = {listed}"
    return Finding(measured, all_lower(compared, ratios).evidence)


def lead_shrinks(compared: Comparisons) -> Finding:
    def lead(alpha: float) -> pd.Series:
        """By replicate and over the settings, the baselines' mean MSE relative to multi's."""
        ratios = [
            compared.mse(case, rival, alpha) / compared.mse(case, MULTI, alpha)
            for case, rival in product(SETTINGS, BASELINES)
        ]
        return pd.concat(ratios, axis="columns").dropna().mean(axis="columns")

    first, second = lead(ALPHA).align(lead(SECOND_ALPHA), join="inner")
    shrinkage = compared.mean(first - second)
    is_ahead = weigh_gain(compared.mean(first - 1), tie_margin(compared))
    shrinks = weigh_gain(shrinkage, tie_margin(compared))
    return Finding(
        f"the baselines' MSE is {first.mean():.3f} times multi's at α = {ALPHA} and "
        f"{second.mean():.3f} at {SECOND_ALPHA}; a fall of {shrinkage:.3f}",
        jointly([is_ahead, shrinks]),
    )


def larger_grid_is_costly(compared: Comparisons) -> Finding:
    time = compared.ratio(compared.timed(IPF2), compared.timed(IPF))
    error = compared.ratio(compared.timed(IPF2, "mse"), compared.timed(IPF, "mse"))
    return Finding(
        f"time of ipf2 / ipf = {time:.1f}, for an MSE ratio of {error:.3f}",
        weigh(time, at_least=compared.margins["time_factor"]),
    )


def adaptive_is_slower(compared: Comparisons) -> Finding:
    ratios = {
        f"{adaptive} / {plain}": compared.ratio(compared.timed(adaptive), compared.timed(plain))
        for adaptive, plain in product((IPF, ECPC, *MULTIS), (EN, *SINGLES))
    }
    logs = {name: Estimate(*np.log([r.value, r.lower, r.upper])) for name, r in ratios.items()}
    return all_gain("time", ratios, logs, partial(weigh_gain, margin=log(TIED_TIMES)))


def scales_better_in_groups(compared: Comparisons) -> Finding:
    points = [point for point in compared.timing_grid if point["varied"] == "n_groups"]
    if len(points) < 2:
        raise NotAskedError("the config does not vary n_groups")
    fewest = points[0]
    most = points[-1]

    def log_growth(method: str) -> pd.Series:
        slowest = compared.timed(method, case=most["case"])
        return np.log(slowest / compared.timed(method, case=fewest["case"]))

    ipf = log_growth(IPF)
    ours = log_growth(MULTI_CV)
    excess = compared.mean(ipf - ours)
    ratio = Estimate(*np.exp([excess.value, excess.lower, excess.upper]))
    return Finding(
        f"from G = {fewest['n_groups']} to {most['n_groups']} time grows by a factor "
        f"{np.exp(ipf.mean()):.1f} for ipf and {np.exp(ours.mean()):.1f} for {MULTI_CV}; "
        f"ratio {ratio:.1f}",
        weigh(ratio, at_least=compared.margins["time_factor"]),
    )


def auc_label(compared: Comparisons) -> str:
    return "AUC within folds" if compared.controlled else "AUC"


def recalibration_helps(compared: Comparisons) -> Finding:
    gain = compared.auc_gain(MULTI_CV, MULTI, "sweep")
    return Finding(
        f"{auc_label(compared)} with − without reCV, over all α = {gain:.3f}",
        weigh_gain(gain, tie_margin(compared)),
    )


def as_good(compared: Comparisons, method: str, rivals: Sequence[str]) -> Finding:
    gains = {f"{method} − {rival}": compared.auc_gain(method, rival) for rival in rivals}
    is_no_worse = partial(weigh, at_least=-compared.margins["auc_margin"])
    return all_gain(auc_label(compared), gains, gains, is_no_worse)


def three_are_best(compared: Comparisons) -> Finding:
    rivals = (EN, FWEN, FWEN_CONTINUOUS, IPF, *SINGLES, MULTI)
    gains = {
        f"{winner} − {rival}": compared.auc_gain(winner, rival)
        for winner, rival in product((MULTI_CV, GREN, ECPC), rivals)
    }
    is_better = partial(weigh_gain, margin=tie_margin(compared))
    return all_gain(auc_label(compared), gains, gains, is_better)


def times_as_fast(compared: Comparisons, fast: str, slow: str, stated: float) -> Finding:
    """Within the config's factor of the stated speed-up, and nearer to it than to none."""
    ratio = compared.speed_up(fast, slow)
    factor = compared.margins["time_factor"]
    evidence = weigh(ratio, at_least=max(stated / factor, sqrt(stated)), at_most=stated * factor)
    return Finding(f"time of {slow} / {fast} = {ratio:.2f}", evidence)


CLAIMS = [
    Claim("figure2", "Linear model: reCV gains little", recalibration_gains_little),
    Claim(
        "figure3",
        "No groups: squeezy (single), with or without reCV, beats the rest",
        partial(lower_mse, case="no_groups", winners=SINGLES, rivals=BASELINES + MULTIS),
    ),
    Claim(
        "figure3", "EN trails squeezy (single+reCV) because glmnet scales y", scaling_explains_en
    ),
    Claim(
        "figure3",
        "Informative groups: squeezy (multi), with or without reCV, beats the other methods",
        partial(lower_mse, case="informative", winners=MULTIS, rivals=BASELINES + SINGLES),
    ),
    Claim(
        "figure3",
        "Weak groups: squeezy (multi) and squeezy (single) are more alike",
        alike_when_weak,
    ),
    Claim(
        "figure3",
        "Weak groups: both beat the other methods",
        partial(lower_mse, case="weak", winners=(SINGLE, MULTI), rivals=BASELINES),
    ),
    Claim("figure3", "Marginal likelihood estimates beat moment estimates", evidence_beats_moments),
    Claim("figureB1", "At α = 0.8 squeezy's lead is smaller", lead_shrinks),
    Claim(
        "figureB1",
        "At α = 0.8 squeezy (multi) still wins with informative groups",
        partial(
            lower_mse,
            case="informative",
            winners=(MULTI,),
            rivals=BASELINES + SINGLES,
            alpha=SECOND_ALPHA,
        ),
    ),
    Claim("figure4", "A larger grid for ipf costs much more time", larger_grid_is_costly),
    Claim(
        "figure4",
        "Group-adaptive methods are slower than those without co-data",
        adaptive_is_slower,
    ),
    Claim(
        "figure4",
        "squeezy scales much better than ipf in the number of groups",
        scales_better_in_groups,
    ),
    Claim("figure5", "miRNA: reCV helps", recalibration_helps),
    Claim(
        "figure5",
        "miRNA: squeezy (multi+reCV) is as accurate as gren",
        partial(as_good, method=MULTI_CV, rivals=(GREN,)),
    ),
    Claim(
        "table1",
        "miRNA: squeezy (multi+reCV) is about 35 times as fast as gren",
        partial(times_as_fast, fast=MULTI_CV, slow=GREN, stated=35),
    ),
    Claim(
        "table1",
        "miRNA: ecpcEN squeezy is twice as fast as squeezy (multi+reCV)",
        partial(times_as_fast, fast=ECPC, slow=MULTI_CV, stated=2),
    ),
    Claim(
        "figure5",
        "miRNA: ecpcEN squeezy is competitive with squeezy (multi+reCV) and gren",
        partial(as_good, method=ECPC, rivals=(MULTI_CV, GREN)),
    ),
    Claim("figure5", "miRNA: those three methods beat the others", three_are_best),
]


if __name__ == "__main__":
    run(main, snakemake)
