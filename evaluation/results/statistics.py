"""What a frame of results says about its policies. `docs/evaluation.md` defines each figure."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from evaluation.results.frames import BASELINE, CARRIAGE_COLUMNS, YARDSTICK_COLUMNS, by_controller, gain_pct
from evaluation.results.intervals import Estimate, interval
from evaluation.results.records import Record
from racs_env import InputError
from racs_env.support import checks
from solvers import Risk
from solvers.core.result import TIE_USD

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[Record, Record]  # a policy's and the baseline's, on one seed

_MEANS = ("first_stage_cost", "insample", "overall", "worst_decile", *YARDSTICK_COLUMNS, "seconds", "cvar")
_OPTIONAL_MEANS = ("risk_adjusted", "lease", *CARRIAGE_COLUMNS)
LEAST_IN_TAIL = 5  # scenarios, for an interval that resamples them to say anything of a CVaR
DIFFERENCES = (
    *("instance", "policy", "baseline", "seeds", "difference", "low", "high", "mar_pct", "mar_low_pct", "mar_high_pct"),
    *("wins", "ties", "losses", "win_rate", "verdict", "over", "heuristic"),
    *("proved_low", "proved_high", "proved", "only_start"),
)
RISK_DIFFERENCES = {"risk_difference": "difference", "risk_low": "low", "risk_high": "high", "risk_verdict": "verdict"}


def summarise(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Each policy's figures, over the seeds that did not fail.

    Args:
        frame: From `compare` or `load_results`.

    Returns:
        A row for each instance and policy, in USD. `heuristic` names the figures that rest on unproved values.
            `only_start` counts the seeds on which the policy added nothing to its warm start.

    Raises:
        InputError: If it is no such frame.
    """
    import pandas as pd  # slow to import, and most commands need no table

    rows = []
    frame = by_controller(frame)
    for (instance, policy), group in _groups(frame):
        solved = group[group["status"] != "failed"]
        pairs = _pairs(frame, instance, policy, BASELINE)
        gain = _mean([ours.overall - naive.overall for ours, naive in pairs])
        rows.append(
            {
                "instance": instance,
                "policy": policy,
                "seeds": len(group),
                "failed": len(group) - len(solved),
                "optimal": int((solved["status"] == "optimal").sum()),
                **{name: int(solved[name].sum()) for name in ("timed_out", "penalised_scenarios")},
                **{name: solved[name].mean() for name in (*_MEANS, *_OPTIONAL_MEANS) if name in frame},
                "iqm": interquartile_mean(solved["overall"].tolist()),
                "optimism": (solved["insample"] - solved["overall"]).mean(),
                "mar_pct": gain_pct(gain, _mean([naive.overall for _, naive in pairs])),
                "vss": _mean([(ours.insample or 0) - (naive.insample or 0) for ours, naive in pairs]),
                "heuristic": " ".join(_heuristic(solved["record"].tolist())),
                "only_start": sum(record.is_only_start for record in solved["record"]),
            }
        )
    return pd.DataFrame(rows)


def differences(frame: "pd.DataFrame", baseline: str | None = None) -> "pd.DataFrame":
    """Each policy's out-of-sample gain over a baseline, paired by seed.

    Args:
        frame: From `compare` or `load_results`.
        baseline: By default `naive`, or else the instance's policy that solved the most seeds, the first of equals.

    Returns:
        A row for each instance and other policy: the gain in USD and in percent, its 95% interval, and a verdict.
            After exact recovery, `proved` says whether its sign is proved on these scenarios. Where a policy has a risk
            weight, the columns `risk_…` give its gain in risk-adjusted profit, with both judged by its own risk.
            `only_start` is as in `summarise`.

    Raises:
        InputError: If it is no such frame, the baseline is not in it, or two rows did not face the same scenarios.
    """
    import pandas as pd

    frame = by_controller(frame)
    solved = _solved_seeds(frame)
    rows = []
    if baseline is not None:
        checks.known(baseline, list(dict.fromkeys(frame["policy"])), "baseline")
    for instance, seeds in solved.items():
        against = baseline or (BASELINE if BASELINE in seeds else max(seeds, key=lambda name: len(seeds[name])))
        for policy in seeds:
            pairs = _pairs(frame, instance, policy, against)
            if pairs and policy != against:
                row = {"instance": instance, "policy": policy, "baseline": against, **paired(pairs)}
                row["only_start"] = sum(ours.is_only_start for ours, _ in pairs)
                risk = pairs[0][0].risk
                if risk.weight:
                    adjusted = paired_under(risk, pairs)
                    row |= {name: adjusted[plain] for name, plain in RISK_DIFFERENCES.items()}
                rows.append(row)
    return pd.DataFrame(rows, columns=[*DIFFERENCES, *(RISK_DIFFERENCES if "risk_adjusted" in frame else ())])


def uneven(frame: "pd.DataFrame") -> list[str]:
    """The instances whose policies did not all solve the same seeds, so that their means cannot be compared."""
    solved = _solved_seeds(by_controller(frame))
    return [name for name, seeds in solved.items() if len(set(map(frozenset, seeds.values()))) > 1]


def interquartile_mean(values: Sequence[float]) -> float:
    """The mean of the middle half. A value that straddles a quartile counts in part."""
    if not values:
        return math.nan
    within = np.diff(np.clip(np.linspace(0, 1, len(values) + 1), 0.25, 0.75))
    return float(np.average(np.sort(values), weights=within))


def records_of(frame: "pd.DataFrame") -> list[Record]:
    if "record" not in getattr(frame, "columns", ()):
        raise InputError("expected the frame that `compare` or `load_results` gives, with its `record` column")
    return frame["record"].tolist()


def _groups(frame: "pd.DataFrame") -> Any:
    records_of(frame)
    return frame.groupby(["instance", "policy"], sort=False)


def _solved_seeds(frame: "pd.DataFrame") -> dict[str, dict[str, set[int]]]:
    """By instance and policy."""
    found = defaultdict[str, dict[str, set[int]]](dict)
    for (instance, policy), group in _groups(frame):
        seeds = set(group["seed"][group["status"] != "failed"])
        if seeds:
            found[instance][policy] = seeds
    return found


def _pairs(frame: "pd.DataFrame", instance: str, policy: str, baseline: str) -> list[Pair]:
    rows = frame[(frame["instance"] == instance) & (frame["status"] != "failed")]
    ours, theirs = ({r.seed: r for r in rows["record"][rows["policy"] == name]} for name in (policy, baseline))
    pairs = [(ours[seed], theirs[seed]) for seed in ours if seed in theirs]
    if any(a.trial != b.trial for a, b in pairs):
        raise InputError(f"{instance}: {policy} and {baseline} did not face the same scenarios")
    return pairs


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values) if values else math.nan


def _heuristic(records: Sequence[Record]) -> list[str]:
    """Naive's recovered plans, and the yardsticks' best plans, are never proved."""
    names = []
    if any(record.status != "optimal" for record in records):
        names.append("insample")
    if not all(record.exact for record in records):
        names += ["overall", "worst_decile", "iqm", "mar_pct", "cvar"]
        if any(record.risk.weight for record in records):
            names.append("risk_adjusted")
    if names:
        names.append("optimism")
    return [*names, "vss", "evpi", "saa_gap"]


def paired(pairs: Sequence[Pair]) -> dict[str, Any]:
    """The `DIFFERENCES` of the first of each pair over the second."""
    gains = np.array([a.overall - b.overall for a, b in pairs])
    estimate, over = _estimate(pairs)
    base = _mean([b.overall for _, b in pairs])
    wins = int((gains > TIE_USD).sum())
    losses = int((gains < -TIE_USD).sum())
    ties = len(pairs) - wins - losses
    return {
        "seeds": len(pairs),
        **dict(zip(("difference", "low", "high"), estimate, strict=True)),
        **dict(zip(("mar_pct", "mar_low_pct", "mar_high_pct"), (gain_pct(usd, base) for usd in estimate), strict=True)),
        "wins": wins,
        "ties": ties,
        "losses": losses,
        "win_rate": (wins + ties / 2) / len(pairs),
        "verdict": "tied" if ties == len(pairs) else verdict(estimate),
        "over": over,
        "heuristic": any(not record.exact for pair in pairs for record in pair),
        **_proved(pairs),
    }


def paired_under(risk: Risk, pairs: Sequence[Pair]) -> dict[str, Any]:
    """Like `paired`, in risk-adjusted profit. Resampling its `contributions` is the delta method for a CVaR."""
    if not risk.weight:
        return paired(pairs)
    found = paired([(a.under(risk), b.under(risk)) for a, b in pairs])
    scenarios = {i for a, _ in pairs for i in a.listed or range(len(a.values))}
    if found["over"] != "seeds" and found["verdict"] != "tied" and risk.tail * len(scenarios) < LEAST_IN_TAIL:
        found |= dict.fromkeys(("low", "high", "mar_low_pct", "mar_high_pct"), math.nan)
        found["verdict"] = "too few samples"
    return found


def _proved(pairs: Sequence[Pair]) -> dict[str, Any]:
    """Limits on the mean gain that optimal recovery would give on these very scenarios, and what follows."""
    low = _mean([a.overall - b.overall_bound for a, b in pairs])
    high = _mean([a.overall_bound - b.overall for a, b in pairs])
    proved = "better" if low > TIE_USD else "worse" if high < -TIE_USD else ""
    return {"proved_low": low, "proved_high": high, "proved": proved}


def _estimate(pairs: Sequence[Pair]) -> tuple[Estimate, str]:
    """The mean gain, and what its interval resamples.

    Seeds are independent only if their demand is fresh. Seeds that share a file's scenarios share their
    luck too, which no number of seeds averages out.
    """
    by_seed = interval([a.overall - b.overall for a, b in pairs])
    if len(pairs) > 1 and pairs[0][0].listed is None:
        return by_seed, "seeds"
    weight = defaultdict[int, float](float)
    total = defaultdict[int, float](float)
    for a, b in pairs:
        positions = a.listed or range(len(a.values))
        for i, p, ours, theirs in zip(positions, a.probabilities, a.profits, b.profits, strict=True):
            weight[i] += p
            total[i] += p * (ours - theirs)
    by_scenario = interval([total[i] / weight[i] for i in weight], list(weight.values()))
    return (by_scenario, "scenarios") if len(pairs) == 1 else (by_seed.widened(by_scenario), "seeds and scenarios")


def verdict(gain: Estimate) -> str:
    if math.isnan(gain.low):
        return "too few samples"
    return "better" if gain.low > 0 else "worse" if gain.high < 0 else "within noise"
