"""What a frame of results shows, as tables and as sentences, for the terminal and the report alike."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from evaluation.report.tables import (
    COUNT,
    GAIN_PERCENT,
    HEURISTIC,
    ONLY_START,
    ONLY_START_NOTE,
    PERCENT,
    USD,
    Heading,
    Table,
    pattern_for,
    shown,
)
from evaluation.results.frames import CARRIAGE_COLUMNS, by_controller
from evaluation.results.hindsight import hindsight_distances
from evaluation.results.records import CONTROLLER, Record
from evaluation.results.statistics import differences, summarise, uneven
from solvers import Risk
from solvers.core.result import CREDIT_FIGURES, TIE_USD, is_borrowed

if TYPE_CHECKING:
    import pandas as pd

HEURISTIC_NOTE = f"{HEURISTIC} Rests on heuristic values: every plan is valid, but not every one is proved the best."
RISK_NOTE = "With a risk weight, the status, the bound and the gap speak of the risk-adjusted profit in sample."
CREW_COST = (
    "What the crews of all scheduled flights are paid. It is committed before demand is known, and is not refunded if "
    "a flight is cancelled."
)
TONNES = "{:,.1f}"

# How a frame's column is shown, in whichever table it appears. Any other is text under its own name.
_COLUMNS = {
    **{name: Heading(name, USD) for name in ("bound", "optimism", "hindsight", "lease")},
    **{name: Heading(name, COUNT) for name in ("seeds", "failed", "optimal", "wins", "ties", "losses", "repairs")},
    "timed_out": Heading("timed out", COUNT),
    "only_start": Heading(ONLY_START, COUNT),
    "first_stage_cost": Heading("crews", USD),
    "insample": Heading("in sample", USD),
    "gap": Heading("gap", PERCENT),
    "overall": Heading("Overall", USD),
    "mar_pct": Heading("MAR", GAIN_PERCENT),
    "iqm": Heading("interquartile mean", USD),
    "worst_decile": Heading("worst decile", USD),
    "cvar": Heading("CVaR", USD),
    "risk_adjusted": Heading("risk-adjusted", USD),
    "insample_risk_adjusted": Heading("risk-adjusted in sample", USD),
    "risk_difference": Heading("risk-adjusted gain", USD),
    "risk_low": Heading("its 95% from", USD),
    "risk_high": Heading("up to", USD),
    "risk_verdict": Heading("its verdict"),
    "own_tonnes": Heading("tonnes on our flights", TONNES),
    "own_cost": Heading("their cost", USD),
    "partner_tonnes": Heading("tonnes on partners'", TONNES),
    "partner_cost": Heading("partners' charges", USD),
    "transfer_cost": Heading("transfer fees", USD),
    "seconds": Heading("seconds", "{:.1f}"),
    "vss": Heading("value of the stochastic solution", USD),
    "evpi": Heading("value of perfect information", USD),
    "saa_gap": Heading("true gap, estimated", USD),
    "saa_gap_limit": Heading("true gap, 95% upper limit", USD),
    "baseline": Heading("against"),
    "difference": Heading("gain", USD),
    "low": Heading("95% from", USD),
    "high": Heading("to", USD),
    "win_rate": Heading("win rate", "{:.0%}"),
    "over": Heading("resampled"),
    "distance_pct": Heading("below it", PERCENT),
    "distance_low_pct": Heading("95% from", PERCENT),
    "distance_high_pct": Heading("to", PERCENT),
    "episode_seconds": Heading("seconds an episode", "{:.2f}"),
}


def summary_table(frame: "pd.DataFrame") -> Table:
    notes = [
        "Means over the seeds that did not fail, in USD. Overall is out of sample, and MAR is its gain over naive.",
        *_risks(frame),
        *_held_out(frame),
    ]
    if "controller" in frame:
        notes.append("Overall is with day-by-day recovery. In sample, all demand is revealed at once.")
    mixed = uneven(frame)
    if mixed:
        notes.append(f"On {', '.join(mixed)}, the policies' seeds differ: go by the paired differences, not the means.")
    penalised = frame["penalised_scenarios"].sum()
    if penalised:
        notes.append(f"{penalised} out-of-sample scenarios include the penalty for mandatory cargo left behind.")
    means = summarise(frame)
    counts = "seeds only_start failed optimal timed_out"
    profits = "insample overall cvar risk_adjusted mar_pct iqm worst_decile"
    keys = f"instance policy {counts} first_stage_cost lease {profits} seconds"
    return _table("summary", "Summary", means, keys, notes, _heuristic_means(means))


def carriage_table(frame: "pd.DataFrame") -> Table:
    """It has no rows unless an instance has partner flights."""
    means = summarise(frame).reindex(columns=["instance", "policy", "only_start", *CARRIAGE_COLUMNS]).dropna()
    notes = [
        "Expected out of sample, with costs in USD. Cargo counts on each flight that it takes. "
        "Our flights' cost is their fixed, variable and crew costs."
    ]
    return _table("carriage", "Our flights and partners'", means, " ".join(means.columns), notes)


def information_table(frame: "pd.DataFrame") -> Table:
    notes = ["Optimism is the in-sample overall less Overall. The stochastic solution is valued in sample, over naive."]
    if "controller" in frame:
        notes.append(
            "Perfect information and the true gap are those of the two-stage problem, whatever the controller."
        )
    if "risk_adjusted" in frame:
        notes.append("These figures speak of the expected profit, whatever the risk weight.")
    if frame["evpi"].isna().all():
        notes.append("For perfect information and the true gap, run the comparison again with --yardsticks.")
    means = summarise(frame)
    keys = "instance policy only_start optimism vss evpi saa_gap saa_gap_limit"
    return _table("information", "What uncertainty costs", means, keys, notes, _heuristic_means(means))


def differences_table(frame: "pd.DataFrame", baseline: str | None = None) -> Table:
    found = differences(frame, baseline)
    keys = "instance policy only_start baseline verdict difference low high mar_pct wins ties losses win_rate over"
    keys += " risk_verdict risk_difference risk_low risk_high"
    notes = ["Paired by seed, out of sample, in USD. A tie counts as half a win."]
    heuristic = ("difference", "mar_pct") if found["heuristic"].any() else ()
    return _table("differences", "Paired differences", found, keys, notes, heuristic)


def hindsight_table(frame: "pd.DataFrame") -> Table:
    """It has no rows unless recovery was day by day."""
    found = hindsight_distances(frame)
    starts = Counter((record.instance, record.policy) for record in _solves(frame) if record.is_only_start)
    found = found.assign(only_start=[starts[row.instance, row.policy] for row in found.itertuples()])
    distance = "distance_pct distance_low_pct distance_high_pct"
    keys = f"instance policy only_start controller overall hindsight {distance} episode_seconds repairs"
    notes = ["Hindsight is the best plan that is known for the same schedule, with all demand revealed at once."]
    heuristic = ("hindsight", "distance_pct") if found["heuristic"].any() else ()
    caveat = f"{HEURISTIC} Hindsight is itself heuristic, so the true distance may be larger."
    return _table("hindsight", "Day by day, against hindsight", found, keys, notes, heuristic, caveat)


def rows_table(frame: "pd.DataFrame") -> Table:
    frame = by_controller(frame)
    cut_short = frame["timed_out"].fillna(False).map({True: "*", False: ""})
    frame = frame.assign(status=frame["status"] + cut_short, gap=100 * frame["gap"])
    frame = frame.assign(only_start=["yes" if record.is_only_start else None for record in frame["record"]])
    profits = "insample insample_risk_adjusted bound gap overall cvar risk_adjusted mar_pct"
    keys = f"instance seed policy only_start status first_stage_cost lease {profits} seconds"
    notes = ["* A time limit cut this solve short, so another run may differ."] if cut_short.any() else []
    if "risk_adjusted" in frame:
        notes.append(RISK_NOTE)
    return _table("rows", "Every row", frame, keys, notes)


def credit_table(frame: "pd.DataFrame") -> Table:
    """For the methods that may borrow a warm start or a bound: how much of each result is their own."""
    rows = []
    for record in _solves(frame):
        if record.statistics.keys() & CREDIT_FIGURES:
            start, added, own = (record.statistics.get(name) for name in CREDIT_FIGURES)
            whose = "borrowed" if is_borrowed(record.bound, own) else "its own"
            rows.append((*record.key, start, added, record.bound, "none" if record.bound is None else whose, own))
    columns = [Heading(title) for title in ("instance", "seed", "policy")]
    columns += [Heading(title, USD) for title in ("its start", "it added", "quoted bound")]
    columns += [Heading("which is"), Heading("its own", USD)]
    notes = ["In sample, in USD. A borrowed bound is the search's, or the one that --bound asked for."]
    if "risk_adjusted" in frame:
        notes.append("With a risk weight, what a method starts from and adds is risk-adjusted profit.")
    return Table("credit", "What each method added", columns, rows, notes)


def methods_table(frame: "pd.DataFrame") -> Table:
    """Each method's own figures, such as a decomposition's cuts, as means over seeds."""
    import pandas as pd  # slow to import, and most commands need no table

    own = pd.DataFrame([record.statistics for record in frame["record"]], index=frame.index)
    own = own.drop(columns=list(CREDIT_FIGURES), errors="ignore")
    means = own.groupby([frame["instance"], frame["policy"]], sort=False).mean().dropna(how="all")
    means = means.loc[:, (means.fillna(0) != 0).any()]
    columns = [Heading("instance"), Heading("policy")]
    columns += [Heading(name.replace("_", " "), pattern_for(means[name].max())) for name in means]
    return Table("methods", "The methods' own figures", columns, _rows(means.reset_index()))


def settings_table(frame: "pd.DataFrame") -> Table:
    rows = []
    for record in frame["record"]:
        terms = {part: _listed(settings) for part, settings in record.settings.items()}
        rows.append(("run", "", terms["run"]))
        rows.append(("instance", record.instance, terms["instance"]))
        rows.append(("policy", str(record.policy), f"{terms['policy']}, cores {record.cores}"))
        controllers = (part for part in terms if part.startswith(CONTROLLER))
        rows += [("controller", part.removeprefix(CONTROLLER), terms[part]) for part in controllers]
        rows.append(("libraries", "", _listed(record.versions)))
    order = ["run", "instance", "policy", "controller", "libraries"]
    distinct = sorted(dict.fromkeys(rows), key=lambda row: order.index(row[0]))
    return Table("settings", "Settings and versions", [Heading("of"), Heading("name"), Heading("settings")], distinct)


def failures(frame: "pd.DataFrame") -> list[str]:
    failed = frame["record"][frame["status"] == "failed"]
    reasons = [f"{r.key}{f' under {r.controller}' if r.controller else ''}: {r.reason}" for r in failed]
    return reasons + frame.attrs.get("failed_yardsticks", [])


def conclusions(frame: "pd.DataFrame", baseline: str | None = None) -> list[str]:
    return [*verdicts(frame, baseline), *controller_verdicts(frame), *borrowings(frame)]


def verdicts(frame: "pd.DataFrame", baseline: str | None = None) -> list[str]:
    """The paired differences between policies, in plain sentences."""
    sentences = []
    for row in differences(frame, baseline).itertuples():
        said = _said(row.verdict, row.baseline, row.difference, row.mar_pct, row.low, row.high)
        sentence = f"On {row.instance} ({_seeds(row.seeds)}), {row.policy} {said}."
        if math.isfinite(row.proved_high - row.proved_low) and (row.proved or row.heuristic):
            claim = f"it is proved {row.proved}" if row.proved else "which is better is not proved"
            if row.heuristic:
                claim += f": optimal recovery gives {row.proved_low:+,.0f} to {row.proved_high:+,.0f} USD"
            sentence += f" On these scenarios {claim}."
        if isinstance(getattr(row, "risk_verdict", None), str):
            said = _said(row.risk_verdict, row.baseline, row.risk_difference, None, row.risk_low, row.risk_high)
            sentence += f" In risk-adjusted profit, it {said}."
        sentences.append(sentence)
    return sentences


def controller_verdicts(frame: "pd.DataFrame") -> list[str]:
    return [
        f"On {row.instance} ({_seeds(row.seeds)}), with {row.policy}'s schedule, "
        f"{row.controller} {_said(row.verdict, row.against, row.gain, row.gain_pct, row.low, row.high)}."
        for row in hindsight_distances(frame).dropna(subset="verdict").itertuples()
    ]


def borrowings(frame: "pd.DataFrame") -> list[str]:
    """A sentence on each policy that had a warm start, lest the start's gain be taken for the method's."""
    added = defaultdict(list)
    for record in _solves(frame):
        if "added" in record.statistics:
            added[record.instance, record.policy].append(record.statistics["added"])
    sentences = []
    for (instance, policy), gains in added.items():
        raised = sum(gain >= TIE_USD for gain in gains)
        mean = f"{sum(gains) / len(gains):,.0f} USD in sample, on average"
        what = f"to it on {raised} of {len(gains)} seeds: {mean}" if raised else "nothing to it"
        sentences.append(f"On {instance}, {policy} began from a borrowed schedule, and added {what}.")
    return sentences


def _risks(frame: "pd.DataFrame") -> Iterator[str]:
    """A sentence on each risk that policies are judged by."""
    policies = defaultdict[Risk, dict[str, None]](dict)
    for record in frame["record"]:
        policies[record.risk][record.policy] = None
    for risk, names in policies.items():
        whose = f"For {' and '.join(names)}, " if len(policies) > 1 else ""
        sentence = (
            f"{whose}CVaR is the mean profit in the worst {100 * risk.tail:g}% of the probability, out of sample."
        )
        if risk.weight:
            sentence += f" Risk-adjusted is {1 - risk.weight:g} × Overall + {risk.weight:g} × CVaR."
        yield sentence


def _held_out(frame: "pd.DataFrame") -> Iterator[str]:
    """A sentence on each instance whose policies were tested on scenarios of a file."""
    by_instance = defaultdict(list)
    for record in _solves(frame):
        if record.listed is not None:
            by_instance[record.instance].append(record)
    for instance, (first, *others) in by_instance.items():
        is_same = all(record.listed == first.listed for record in others)
        which = "the same for every seed" if is_same else "drawn anew for each seed"
        yield (
            f"On {instance}, {len(first.values)} scenarios were held out for scoring, {which}. "
            f"The policies saw {len(first.insample_values)} others."
        )


def _seeds(count: int) -> str:
    return f"{count} seeds" if count > 1 else "one seed, so for these bookings only"


def _said(verdict: str, other: str, usd: float, percent: float | None, low: float, high: float) -> str:
    gain = f"{usd:+,.0f} USD" + ("" if percent is None else f" ({shown(percent, GAIN_PERCENT)})")
    spread = f"{gain}, 95% interval {low:+,.0f} to {high:+,.0f}"
    return {
        "better": f"is better than {other}: {spread}",
        "worse": f"is worse than {other}: {spread}",
        "within noise": f"differs from {other} only within noise: {spread}",
        "tied": f"ties with {other} on every seed",
        "too few samples": f"has too few samples to be told from {other}: {gain}",
    }[verdict]


def _solves(frame: "pd.DataFrame") -> list[Record]:
    """One record of each, though several controllers may share it."""
    return list({record.key: record for record in frame["record"] if not record.failed}.values())


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None)


def _heuristic_means(means: "pd.DataFrame") -> set[str]:
    return {key for keys in means["heuristic"] for key in keys.split() if means[key].notna().any()}


def _table(
    name: str,
    title: str,
    frame: "pd.DataFrame",
    keys: str,
    notes: Sequence[str],
    heuristic: Collection[str] = (),
    caveat: str = HEURISTIC_NOTE,
) -> Table:
    """Of the frame's columns that are among `keys`. Those that are `heuristic` get a mark, and then the `caveat`."""
    if "only_start" in keys and frame["only_start"].any():
        notes = [*notes, ONLY_START_NOTE]
    else:
        keys = keys.replace("only_start", "")
    columns = {key: _COLUMNS.get(key, Heading(key)) for key in keys.split() if key in frame}
    marked = {
        key: column._replace(title=column.title + HEURISTIC) for key, column in columns.items() if key in heuristic
    }
    if marked:
        notes = [*notes, caveat]
    return Table(name, title, list((columns | marked).values()), _rows(frame[list(columns)]), notes)


def _rows(frame: "pd.DataFrame") -> list[tuple[Any, ...]]:
    return list(frame.itertuples(index=False, name=None))
