"""Pictures. Each function returns a matplotlib `Figure`, and none needs a screen or touches `pyplot`."""

import io
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from evaluation.report.dates import Start, start_of
from evaluation.results.frames import by_controller
from evaluation.results.hindsight import hindsight_distances
from evaluation.results.records import Record
from evaluation.results.statistics import uneven
from racs_env import Bookings, InputError, Network, Plan, Scenario, Schedule, loads, price
from racs_env.envs import diagram
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.replacing import MARK
from solvers import Milestone

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "plot_boxes",
    "plot_dispersion",
    "plot_example",
    "plot_hindsight",
    "plot_overall",
    "plot_plan",
    "plot_progress",
    "plot_schedule",
    "plot_unfolding",
    "rendered",
    "save",
]

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")  # Okabe and Ito
BLUE, _, GREEN, _, SKY_BLUE, VERMILION, _ = COLOURS
WIDTH_IN = 9.6
MOST_PANELS = 8
_METADATA: dict[str, dict[str, str | None]] = {  # by format
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {},
}


def plot_schedule(network: Network, schedule: Schedule, start: Start = None) -> Figure:
    """The space-time diagram (thesis Figure 4.1).

    Args:
        network: Gives the airports and the horizon.
        schedule: The flights to draw.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    figure, axes = _diagram(network)
    diagram.draw(axes, network, schedule)
    _time_axis(axes, start_of(network, start))
    return figure


def plot_plan(bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan, start: Start = None) -> Figure:
    """What became of the schedule in one scenario, and how full each flight is.

    Args:
        bookings: The network and items, or an `Instance`.
        schedule: The flights whose crews were committed.
        scenario: The demand.
        plan: A valid recovery.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    price(bookings, schedule, scenario, plan, penalty_usd=0)
    factors = [load.factor for load in loads(bookings, scenario, plan)]
    return _recovered(bookings.network, schedule, scenario, plan, factors, start)


def plot_example(record: Record, start: Start = None) -> Figure:
    """`plot_plan` for a row's first out-of-sample scenario.

    Args:
        record: An entry of a frame's `record` column.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    example = record.example or {}
    partners = example.get("rules", {}).get("partners", ())
    plan = Plan(example["flights"], {name: [name] for name in partners})  # the cargo itself is not stored
    return _recovered(record.network, record.schedule, _circumstances(example), plan, example["loads"], start)


def plot_unfolding(record: Record, start: Start = None) -> Figure:
    """A day-by-day plan as it unfolded: a panel for each period, with what was then fixed and what was only planned.

    Args:
        record: An entry of the `record` column of a comparison with `rolling`. Its first out-of-sample scenario is
            drawn, in at most `MOST_PANELS` evenly spaced periods.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    example = record.example or {}
    steps = example.get("intended")
    if not steps:
        raise InputError("there is nothing that unfolded: compare with --rolling CONTROLLER")
    network = record.network
    scenario = _circumstances(example)
    ends = [*(step["now_h"] for step in steps[1:]), network.horizon_h]
    start = start_of(network, start)
    chosen = np.unique(np.linspace(0, len(steps) - 1, MOST_PANELS).round().astype(int))
    figure = _figure(1 + len(chosen) * (0.5 + 0.22 * len(network.airports)))
    for axes, p in zip(figure.subplots(len(chosen), squeeze=False, sharex=True)[:, 0], chosen, strict=True):
        plan = Plan(steps[p]["flights"], {})
        now_h = steps[p]["now_h"]
        diagram.draw(axes, network, record.schedule, plan, scenario.late_crew_factor, ends[p], scenario)
        axes.axvspan(now_h, ends[p], color="#f0f0f0", zorder=0)
        axes.set(xlabel="", ylabel=f"at {now_h:g} h" if start is None else f"{start + timedelta(hours=now_h):%a %H:%M}")
        legend = axes.get_legend()
        if legend:
            legend.remove()
    kinds: dict[str, Any] = {name: style for name, style in diagram.STYLES.items() if name != "scheduled"}
    lines = [Line2D([], [], color=colour, linestyle=line, lw=2) for colour, line in kinds.values()]
    figure.legend(lines, kinds, loc="outside upper center", ncols=len(kinds), frameon=False)
    _time_axis(axes, start, "; the shaded period is being fixed, and pale flights are only planned")
    return figure


def plot_dispersion(record: Record, start: Start = None) -> Figure:
    """Every out-of-sample plan at once, each flight as thick as it is likely (Figures 4.3, 4.4).

    Args:
        record: An entry of a frame's `record` column.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    network = record.network
    figure, axes = _diagram(network)
    diagram.draw(axes, network, Schedule())  # the rules alone
    rules = axes.get_legend()
    legend: dict[str, Any] = {}
    if rules:
        legend.update(zip((text.get_text() for text in rules.get_texts()), rules.legend_handles, strict=True))
    for flight, share in sorted(record.dispersion.items(), key=lambda pair: pair[1]):
        segment = diagram.segment(network, flight)
        (line,) = axes.plot(*segment, color=GREEN, linewidth=0.3 + 6 * share, alpha=0.6, solid_capstyle="round")
        legend["flown out of sample, thicker if more often"] = line
    for flight in record.schedule:
        (legend["scheduled"],) = axes.plot(*diagram.segment(network, flight), "--", color="black", linewidth=1)
    diagram.frame(axes, network, legend)
    _time_axis(axes, start_of(network, start))
    return figure


def plot_hindsight(frame: "pd.DataFrame") -> Figure:
    """Each controller's distance from hindsight, with its 95% interval.

    Args:
        frame: From `compare` with `rolling`, or `load_results`.

    Returns:
        The figure, for `save`.
    """
    found = hindsight_distances(frame)
    if found.empty:
        raise InputError("there is no distance from hindsight to draw: compare with --rolling CONTROLLER")
    figure = _figure(1 + 0.35 * len(found))
    axes = figure.add_subplot()
    rows = np.arange(len(found))
    axes.barh(rows, found["distance_pct"], 0.6, color=SKY_BLUE)
    axes.hlines(rows, found["distance_low_pct"], found["distance_high_pct"], color="black")
    varying = [name for name in ("instance", "policy") if found[name].nunique() > 1]
    _name_rows(axes, found[[*varying, "controller"]].agg("  ".join, axis=1).tolist(), first=0)
    _finish(axes, axes.xaxis, "below hindsight" + (", which is itself heuristic" if found["heuristic"].any() else ""))
    axes.xaxis.set_major_formatter("{x:g}%")
    return figure


def plot_gains(gains: "pd.DataFrame") -> Figure:
    """A bar for each row's `difference`, with a line from `low` to `high`. It is grey unless the `verdict` is clear."""
    figure = _figure(1 + 0.45 * len(gains))
    axes = figure.add_subplot()
    rows = np.arange(len(gains))
    colours = [{"better": SKY_BLUE, "worse": VERMILION}.get(verdict, "#bbbbbb") for verdict in gains["verdict"]]
    axes.use_sticky_edges = False
    axes.barh(rows, gains["difference"], 0.6, color=colours)
    axes.hlines(rows, gains["low"], gains["high"], color="black")
    axes.axvline(0, color="black", linewidth=0.8)
    _name_rows(axes, list(gains.index), first=0)
    _finish(axes, axes.xaxis, "difference out of sample, USD; a grey one cannot be told from noise")
    return figure


def plot_boxes(frame: "pd.DataFrame") -> Figure:
    """Each policy's out-of-sample overall over the seeds, a panel for each instance (Figures 4.11, 4.12).

    Args:
        frame: From `compare` or `load_results`.

    Returns:
        The figure, for `save`.
    """
    instances = list(_solved(frame).groupby("instance", sort=False))
    heights = [1.1 + 0.4 * rows["policy"].nunique() for _, rows in instances]
    figure = _figure(sum(heights))
    panels = figure.subplots(len(instances), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (instance, rows) in zip(panels, instances, strict=True):
        groups = {policy: group["overall"] for policy, group in rows.groupby("policy", sort=False)}
        style = {"widths": 0.6, "showfliers": False, "medianprops": {"color": VERMILION, "linewidth": 2}}
        axes.boxplot(list(groups.values()), orientation="horizontal", **style)
        for row, values in enumerate(groups.values(), start=1):
            spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(values, row + spread, "o", color=BLUE, alpha=0.5, markersize=4)
        _name_rows(axes, list(groups), first=1)
        axes.set_title(label_of(instance, 90), loc="left", fontsize=10)
        _finish(axes, axes.xaxis, "Overall (expected profit) out of sample, USD; a dot is a seed")
    return figure


def plot_overall(frame: "pd.DataFrame") -> Figure:
    """The mean bound, in-sample overall and out-of-sample overall, side by side (Figures 4.5–4.10).

    Args:
        frame: From `compare` or `load_results`.

    Returns:
        The figure, for `save`.
    """
    solved = _solved(frame)
    if "risk_weight" in solved:  # such a bound is on the risk-adjusted profit, and may be below the overall
        solved = solved.assign(bound=solved["bound"].where(solved["risk_weight"] == 0))
    means = solved.groupby(["instance", "policy"], sort=False)[["bound", "insample", "overall"]].mean()
    figure = _figure(1.3 + 0.3 * len(means))
    axes = figure.add_subplot()
    rows = np.arange(len(means))
    axes.barh(rows - 0.2, means["insample"], 0.4, color=SKY_BLUE, label="in sample")
    axes.barh(rows + 0.2, means["overall"], 0.4, color=BLUE, label="out of sample")
    if means["bound"].notna().any():
        axes.plot(means["bound"], rows, "|", color="black", markersize=12, label="bound, in sample")
    several = by_controller(frame)["instance"].nunique() > 1
    _name_rows(axes, [f"{instance}  {policy}" if several else policy for instance, policy in means.index], first=0)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    caveat = "; the policies' seeds differ, so their means cannot be compared" if uneven(frame) else ""
    _finish(axes, axes.xaxis, "Overall (expected profit), USD" + caveat)
    return figure


def plot_progress(traces: Mapping[str, Sequence[Milestone]]) -> Figure:
    """Incumbent and bound over time.

    Args:
        traces: By label, a result's `trace`.

    Returns:
        The figure, for `save`.
    """
    traces = {name: trace for name, trace in traces.items() if trace}
    if not traces:
        raise InputError("there is no trace to draw: only `search` and the decompositions keep one")
    figure = _figure(4)
    axes = figure.add_subplot()
    lines = []
    labels = []
    for i, (name, trace) in enumerate(traces.items()):
        seconds, *series = np.array(trace, dtype=float).T
        for usd, line, what in zip(series, ("-", "--"), ("incumbent", "bound"), strict=True):
            if not np.isnan(usd).all():
                colour = COLOURS[i % len(COLOURS)]
                lines += axes.step(seconds, usd, line + "o", where="post", color=colour, markevery=[-1], markersize=4)
                labels.append(label_of(f"{name}: {what}"))
    figure.legend(lines, labels, loc="outside right upper", frameon=False)
    axes.set_xlabel("seconds")
    _finish(axes, axes.yaxis, "objective in sample, USD")
    return figure


def traces_of(records: Iterable[Record]) -> dict[str, Sequence[Milestone]]:
    """For `plot_progress`, labelled with the policy and with any other objective than the overall."""
    return {
        f"{record.policy}{' (risk-adjusted)' if record.risk.weight else ''}": record.milestones
        for record in records
        if record.trace
    }


def save(figure: Figure, path: files.PathLike) -> None:
    """Write a figure to a file.

    Args:
        figure: From any of these functions.
        path: Ending in `.png`, `.svg` or `.pdf`.

    Raises:
        InputError: If the ending is another, or the file cannot be written.
    """
    with located(path):
        kind = checks.known(files.ending(path), list(_METADATA), "picture format")
    files.write_bytes(path, rendered(figure, kind))


def rendered(figure: Figure, kind: str) -> bytes:
    """A figure as a file's contents.

    Args:
        figure: From any of these functions.
        kind: `png`, `svg` or `pdf`.

    Returns:
        The bytes.
    """
    stream = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "racs", "pdf.fonttype": 42}  # publishers refuse Type 3 fonts
    with matplotlib.rc_context(style), warnings.catch_warnings():
        if kind == "svg":  # its text stays text, which the viewer draws in whatever font has the letters
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=110, metadata=_METADATA[kind])
    if kind == "pdf":  # a document that takes the picture in keeps its metadata, but not this comment
        stream.write(f"% {MARK}\n".encode())
    return stream.getvalue()


def _circumstances(example: Mapping[str, Any]) -> Scenario:
    """The scenario of a row's example, without its cargo."""
    rules = example.get("rules", {})
    disruptions = {name: rules.get(name, ()) for name in ("closures", "stays")}
    none = np.zeros(0)
    return Scenario(1, none, none, none, late_crew_factor=example["late_crew_factor"], **disruptions)


def _recovered(
    network: Network, schedule: Schedule, scenario: Scenario, plan: Plan, full: Sequence[float], start: Start
) -> Figure:
    figure, axes = _diagram(network)
    diagram.draw(axes, network, schedule, plan, scenario.late_crew_factor, scenario=scenario)
    for flight, share in zip(plan.flights, full, strict=True):
        along = diagram.point_along(network, flight, 0.28)  # off-centre: flights cross in the middle
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        axes.text(along[0], along[1], f"{share:.0%}", ha="center", va="center", fontsize=8, bbox=box)
    remark = "; a label is a flight's load, by weight or by volume, whichever is fuller"
    _time_axis(axes, start_of(network, start), remark)
    return figure


def _diagram(network: Network) -> tuple[Figure, Axes]:
    figure = diagram.blank_figure(network)
    return figure, figure.add_subplot()


def _time_axis(axes: Axes, start: datetime | None, remark: str = "") -> None:
    """Only a day's first tick has its date, or they would run into each other."""
    if start is None:
        axes.set_xlabel("hour" + remark)
        return
    labels = []
    hours = axes.get_xticks()
    last_day = None
    for at in (start + timedelta(hours=hour) for hour in hours):
        labels.append(f"{at:%H:%M}" + (f"\n{at:%a %d %b}" if at.date() != last_day else ""))
        last_day = at.date()
    axes.set_xticks(hours, labels, fontsize=8)
    axes.set_xlabel(f"date and time, from {start:%Y-%m-%d %H:%M %Z}".rstrip() + remark)


def _figure(height_in: float) -> Figure:
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def _solved(frame: "pd.DataFrame") -> "pd.DataFrame":
    solved = by_controller(frame)[frame["status"] != "failed"]
    if solved.empty:
        raise InputError("there is nothing to draw: every row failed")
    return solved


def label_of(name: str, width: int = 48) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return textwrap.fill(printable, width, max_lines=2, placeholder="…").replace("$", r"\$")


def _name_rows(axes: Axes, names: Sequence[str], first: int) -> None:
    axes.set_yticks(range(first, first + len(names)), [label_of(name) for name in names])
    axes.set_ylim(first + len(names) - 0.4, first - 0.6)


def _finish(axes: Axes, values: Axis, label: str) -> None:
    values.set_major_formatter(EngFormatter(sep=""))
    values.set_label_text(label)
    values.grid(color="#e5e5e5")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
