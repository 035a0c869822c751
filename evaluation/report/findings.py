"""The tables that the `racs` command and the report make of a frame of results."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from evaluation.report.tables import COUNT, GAIN_PERCENT, HEURISTIC, PERCENT, SECONDS, USD, Column, Table, shown
from evaluation.results.frames import by_controller
from evaluation.results.hindsight import hindsight_distances
from evaluation.results.records import CONTROLLER, Record
from evaluation.results.statistics import differences, summarise, uneven
from solvers.core.result import CREDIT_FIGURES, TIE_USD, is_borrowed

if TYPE_CHECKING:
    import pandas as pd

HEURISTIC_NOTE = f"{HEURISTIC} Rests on heuristic values: every plan is valid, but not every one is proved the best."
CREW_COST = (
    "What the crews of all scheduled flights are paid. It is committed before demand is known, and is not refunded if "
    "a flight is cancelled."
)
_WHO = (("instance", Column("instance")), ("policy", Column("policy")))

Spec = Sequence[tuple[str, Column]]


def summary_table(frame: "pd.DataFrame") -> Table:
    spec = (
        *_WHO,
        *((name, Column(name.replace("_", " "), COUNT)) for name in ("seeds", "failed", "optimal", "timed_out")),
        ("first_stage_cost", Column("crews", USD)),
        ("insample", Column("in sample", USD)),
        ("overall", Column("Overall", USD)),
        ("mar_pct", Column("MAR", GAIN_PERCENT)),
        ("iqm", Column("interquartile mean", USD)),
        ("worst_decile", Column("worst decile", USD)),
        ("seconds", Column("seconds", SECONDS)),
    )
    notes = [
        "Means over the seeds that did not fail, in USD. Overall is out of sample, and MAR is its gain over naive."
    ]
    notes += _held_out(frame)
    if "controller" in frame:
        notes.append("Overall is with day-by-day recovery. In sample, all demand is revealed at once.")
    mixed = uneven(frame)
    if mixed:
        notes.append(f"On {', '.join(mixed)}, the policies' seeds differ: go by the paired differences, not the means.")
    penalised = frame["penalised_scenarios"].sum()
    if penalised:
        notes.append(f"{penalised} out-of-sample scenarios include the penalty for mandatory cargo left behind.")
    return _marked("summary", "Summary", summarise(frame), spec, notes)


def _held_out(frame: "pd.DataFrame") -> list[str]:
    """A sentence on each instance whose policies were tested on scenarios of a file."""
    by_instance: dict[str, list[Record]] = {}
    for record in _solves(frame):
        if record.listed is not None:
            by_instance.setdefault(record.instance, []).append(record)
    sentences = []
    for instance, records in by_instance.items():
        first = records[0]
        same = all(record.listed == first.listed for record in records)
        which = "the same for every seed" if same else "drawn anew for each seed"
        sentences.append(
            f"On {instance}, {len(first.values)} scenarios were held out for scoring, {which}. "
            f"The policies saw {len(first.insample_values)} others."
        )
    return sentences


def information_table(frame: "pd.DataFrame") -> Table:
    spec = (
        *_WHO,
        ("optimism", Column("optimism", USD)),
        ("vss", Column("value of the stochastic solution", USD)),
        ("evpi", Column("value of perfect information", USD)),
        ("saa_gap", Column("true gap, estimated", USD)),
        ("saa_gap_limit", Column("true gap, 95% upper limit", USD)),
    )
    notes = ["Optimism is the in-sample overall less Overall. The stochastic solution is valued in sample, over naive."]
    if "controller" in frame:
        notes.append(
            "Perfect information and the true gap are those of the two-stage problem, whatever the controller."
        )
    if frame["evpi"].isna().all():
        notes.append("For perfect information and the true gap, run the comparison again with --yardsticks.")
    return _marked("information", "What uncertainty costs", summarise(frame), spec, notes)


def differences_table(frame: "pd.DataFrame", baseline: str | None = None) -> Table:
    found = differences(frame, baseline)
    mark = HEURISTIC * bool(found["heuristic"].any())
    spec = (
        *_WHO,
        ("baseline", Column("against")),
        ("verdict", Column("verdict")),
        ("difference", Column("gain" + mark, USD)),
        *(("low", Column("95% from", USD)), ("high", Column("to", USD))),
        ("mar_pct", Column("MAR" + mark, GAIN_PERCENT)),
        *((name, Column(name, COUNT)) for name in ("wins", "ties", "losses")),
        ("win_rate", Column("win rate", "{:.0%}")),
        ("over", Column("resampled")),
    )
    notes = ["Paired by seed, out of sample, in USD. A tie counts as half a win.", *[HEURISTIC_NOTE] * bool(mark)]
    return _table("differences", "Paired differences", found, spec, notes)


def verdicts(frame: "pd.DataFrame", baseline: str | None = None) -> list[str]:
    """The paired differences, in plain sentences."""
    sentences = []
    for row in differences(frame, baseline).itertuples():
        said = _said(row.verdict, row.baseline, row.difference, row.mar_pct, row.low, row.high)
        sentences.append(f"On {row.instance} ({_seeds(row.seeds)}), {row.policy} {said}.")
        if math.isfinite(row.proved_high - row.proved_low) and (row.proved or row.heuristic):
            limits = f"optimal recovery gives {row.proved_low:+,.0f} to {row.proved_high:+,.0f} USD"
            claim = f"it is proved {row.proved}" if row.proved else "which is better is not proved"
            sentences[-1] += (
                f" On these scenarios {claim}" + f": {limits}." * row.heuristic + ("." if not row.heuristic else "")
            )
    return sentences


def hindsight_table(frame: "pd.DataFrame") -> Table:
    """It has no rows unless recovery was day by day."""
    found = hindsight_distances(frame)
    mark = HEURISTIC * bool(found["heuristic"].any())
    spec = (
        *(*_WHO, ("controller", Column("controller"))),
        *(("overall", Column("Overall", USD)), ("hindsight", Column("hindsight" + mark, USD))),
        ("distance_pct", Column("below it" + mark, PERCENT)),
        *(("distance_low_pct", Column("95% from", PERCENT)), ("distance_high_pct", Column("to", PERCENT))),
        *(("episode_seconds", Column("seconds an episode", "{:.2f}")), ("repairs", Column("repairs", COUNT))),
    )
    notes = ["Hindsight is the best plan that is known for the same schedule, with all demand revealed at once."]
    notes += [f"{HEURISTIC} Hindsight is itself heuristic, so the true distance may be larger."] * bool(mark)
    return _table("hindsight", "Day by day, against hindsight", found, spec, notes)


def controller_verdicts(frame: "pd.DataFrame") -> list[str]:
    """The paired differences between controllers, in plain sentences."""
    return [
        f"On {row.instance} ({_seeds(row.seeds)}), with {row.policy}'s schedule, "
        f"{row.controller} {_said(row.verdict, row.against, row.gain, row.gain_pct, row.low, row.high)}."
        for row in hindsight_distances(frame).dropna(subset="verdict").itertuples()
    ]


def conclusions(frame: "pd.DataFrame", baseline: str | None = None) -> list[str]:
    return [*verdicts(frame, baseline), *controller_verdicts(frame), *borrowings(frame)]


def _seeds(count: int) -> str:
    return f"{count} seeds" if count > 1 else "one seed, so for these bookings only"


def _said(verdict: str, other: str, usd: float, percent: float, low: float, high: float) -> str:
    gain = f"{usd:+,.0f} USD ({shown(percent, GAIN_PERCENT)})"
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


def rows_table(frame: "pd.DataFrame") -> Table:
    frame = by_controller(frame)
    cut_short = frame["timed_out"].fillna(False).map({True: "*", False: ""})
    spec = (
        *(_WHO[0], ("seed", Column("seed")), _WHO[1], ("status", Column("status"))),
        ("first_stage_cost", Column("crews", USD)),
        ("insample", Column("in sample", USD)),
        *(("bound", Column("bound", USD)), ("gap", Column("gap", PERCENT))),
        ("overall", Column("Overall", USD)),
        ("mar_pct", Column("MAR", GAIN_PERCENT)),
        ("seconds", Column("seconds", SECONDS)),
    )
    notes = ["* A time limit cut this solve short, so another run may differ."] * bool(cut_short.any())
    return _table(
        "rows", "Every row", frame.assign(status=frame["status"] + cut_short, gap=100 * frame["gap"]), spec, notes
    )


def credit_table(frame: "pd.DataFrame") -> Table:
    """For the methods that may borrow a start or a bound: how much of each result is their own."""
    rows = []
    for record in _solves(frame):
        if record.statistics.keys() & CREDIT_FIGURES:
            start, added, own = (record.statistics.get(name) for name in CREDIT_FIGURES)
            whose = "none" if record.bound is None else "borrowed" if is_borrowed(record.bound, own) else "its own"
            rows.append((*record.key, start, added, record.bound, whose, own))
    columns = [Column(title) for title in ("instance", "seed", "policy")]
    columns += [Column(title, USD) for title in ("its start", "it added", "quoted bound")]
    notes = ["In sample, in USD. A borrowed bound is the search's, or the one that --bound asked for."]
    return Table(
        "credit", "What each method added", [*columns, Column("which is"), Column("its own", USD)], rows, notes
    )


def borrowings(frame: "pd.DataFrame") -> list[str]:
    """A sentence on each policy that had a start, lest the start's gain be taken for the method's."""
    added: dict[tuple[str, str], list[float]] = {}
    for record in _solves(frame):
        if "added" in record.statistics:
            added.setdefault((record.instance, str(record.policy)), []).append(record.statistics["added"])

    def words(gains: Sequence[float]) -> str:
        raised = sum(gain >= TIE_USD for gain in gains)
        if not raised:
            return "added nothing to it"
        return (
            f"added to it on {raised} of {len(gains)} seeds: {sum(gains) / len(gains):,.0f} USD in sample, on average"
        )

    return [
        f"On {instance}, {policy} began from a borrowed schedule, and {words(gains)}."
        for (instance, policy), gains in added.items()
    ]


def methods_table(frame: "pd.DataFrame") -> Table:
    """Each method's own figures, such as a decomposition's cuts, as means over seeds."""
    import pandas as pd  # slow to import, and most commands need no table

    own = pd.DataFrame([record.statistics for record in frame["record"]], index=frame.index)
    own = own.drop(columns=list(CREDIT_FIGURES), errors="ignore")
    means = own.groupby([frame["instance"], frame["policy"]], sort=False).mean().dropna(how="all")
    means = means.loc[:, (means.fillna(0) != 0).any()]
    figures = [(name, Column(name.replace("_", " "), USD if means[name].max() >= 100 else "{:.3g}")) for name in means]
    return _table("methods", "The methods' own figures", means.reset_index(), [*_WHO, *figures])


def failures(frame: "pd.DataFrame") -> list[str]:
    failed = frame["record"][frame["status"] == "failed"]
    reasons = [f"{r.key}{f' under {r.controller}' if r.controller else ''}: {r.reason}" for r in failed]
    return reasons + frame.attrs.get("failed_yardsticks", [])


def settings_table(frame: "pd.DataFrame") -> Table:
    found: dict[tuple[str, str], dict[str, None]] = {}
    for record in frame["record"]:
        terms = {name: _listed(settings) for name, settings in record.settings.items()}
        for scope, text in (
            (("run", ""), terms["run"]),
            (("instance", record.instance), terms["instance"]),
            (("policy", str(record.policy)), f"{terms['policy']}, cores {record.cores}"),
            *(
                (("controller", name.removeprefix(CONTROLLER)), terms[name])
                for name in terms
                if name.startswith(CONTROLLER)
            ),
            (("libraries", ""), _listed(record.versions)),
        ):
            found.setdefault(scope, {})[text] = None
    order = ["run", "instance", "policy", "controller", "libraries"]
    rows = [(*scope, text) for scope in sorted(found, key=lambda scope: order.index(scope[0])) for text in found[scope]]
    return Table("settings", "Settings and versions", [Column("of"), Column("name"), Column("settings")], rows)


def _listed(settings: Any) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None)


def _marked(name: str, title: str, summary: "pd.DataFrame", spec: Spec, notes: Sequence[str]) -> Table:
    soft = {key for keys in summary["heuristic"] for key in keys.split() if summary[key].notna().any()}
    spec = [(key, column._replace(title=column.title + HEURISTIC * (key in soft))) for key, column in spec]
    return _table(name, title, summary, spec, [*notes, *[HEURISTIC_NOTE] * any(key in soft for key, _ in spec)])


def _table(name: str, title: str, frame: "pd.DataFrame", spec: Spec, notes: Sequence[str] = ()) -> Table:
    rows = list(frame[[key for key, _ in spec]].itertuples(index=False, name=None))
    return Table(name, title, [column for _, column in spec], rows, notes)
