"""Pictures. Each function returns a matplotlib `Figure`, and none needs a screen or touches `pyplot`."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from evaluation.report.figures import COLOURS, WIDTH_IN, rendered, save
from evaluation.report.flight_plots import plot_dispersion, plot_example, plot_plan, plot_schedule, plot_unfolding
from evaluation.results.frames import by_controller
from evaluation.results.hindsight import hindsight_distances
from evaluation.results.statistics import uneven
from racs_env import InputError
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
    figure = Figure(figsize=(WIDTH_IN, 1 + 0.35 * len(found)), layout="constrained")
    axes = figure.add_subplot()
    rows = np.arange(len(found))
    axes.barh(rows, found["distance_pct"], 0.6, color=COLOURS[4])
    axes.hlines(rows, found["distance_low_pct"], found["distance_high_pct"], color="black")
    varying = [name for name in ("instance", "policy") if found[name].nunique() > 1]
    _rows(axes, found[[*varying, "controller"]].agg("  ".join, axis=1).tolist(), first=0)
    _finish(axes, axes.xaxis, "below hindsight" + (", which is itself heuristic" if found["heuristic"].any() else ""))
    axes.xaxis.set_major_formatter("{x:g}%")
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
    figure = Figure(figsize=(WIDTH_IN, sum(heights)), layout="constrained")
    panels = figure.subplots(len(instances), squeeze=False, height_ratios=heights)[:, 0]
    for axes, (instance, rows) in zip(panels, instances, strict=True):
        groups = {policy: group["overall"] for policy, group in rows.groupby("policy", sort=False)}
        style = {"widths": 0.6, "showfliers": False, "medianprops": {"color": COLOURS[5], "linewidth": 2}}
        axes.boxplot(list(groups.values()), orientation="horizontal", **style)
        for row, values in enumerate(groups.values(), start=1):
            spread = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(values, row + spread, "o", color=COLOURS[0], alpha=0.5, markersize=4)
        _rows(axes, list(groups), first=1)
        axes.set_title(_label(instance, 90), loc="left", fontsize=10)
        _finish(axes, axes.xaxis, "Overall (expected profit) out of sample, USD; a dot is a seed")
    return figure


def plot_overall(frame: "pd.DataFrame") -> Figure:
    """The mean bound, in-sample overall and out-of-sample overall, side by side (Figures 4.5–4.10).

    Args:
        frame: From `compare` or `load_results`.

    Returns:
        The figure, for `save`.
    """
    means = _solved(frame).groupby(["instance", "policy"], sort=False)[["bound", "insample", "overall"]].mean()
    figure = Figure(figsize=(WIDTH_IN, 1.3 + 0.3 * len(means)), layout="constrained")
    axes = figure.add_subplot()
    rows = np.arange(len(means))
    axes.barh(rows - 0.2, means["insample"], 0.4, color=COLOURS[4], label="in sample")
    axes.barh(rows + 0.2, means["overall"], 0.4, color=COLOURS[0], label="out of sample")
    if means["bound"].notna().any():
        axes.plot(means["bound"], rows, "|", color="black", markersize=12, label="bound, in sample")
    several = by_controller(frame)["instance"].nunique() > 1
    _rows(axes, [f"{instance}  {policy}" if several else policy for instance, policy in means.index], first=0)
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
    figure = Figure(figsize=(WIDTH_IN, 4), layout="constrained")
    axes = figure.add_subplot()
    lines = []
    labels = []
    for i, (name, trace) in enumerate(traces.items()):
        seconds, *series = np.array(trace, dtype=float).T
        for usd, line, what in zip(series, ("-", "--"), ("incumbent", "bound"), strict=True):
            if not np.isnan(usd).all():
                colour = COLOURS[i % len(COLOURS)]
                lines += axes.step(seconds, usd, line + "o", where="post", color=colour, markevery=[-1], markersize=4)
                labels.append(_label(f"{name}: {what}"))
    figure.legend(lines, labels, loc="outside right upper", frameon=False)
    axes.set_xlabel("seconds")
    _finish(axes, axes.yaxis, "overall in sample, USD")
    return figure


def _solved(frame: "pd.DataFrame") -> "pd.DataFrame":
    solved = by_controller(frame)[frame["status"] != "failed"]
    if solved.empty:
        raise InputError("there is nothing to draw: every row failed")
    return solved


def _label(name: str, width: int = 48) -> str:
    """A user's name, which matplotlib must not read as mathematics."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return textwrap.fill(printable, width, max_lines=2, placeholder="…").replace("$", r"\$")


def _rows(axes: Axes, names: Sequence[str], first: int) -> None:
    axes.set_yticks(range(first, first + len(names)), [_label(name) for name in names])
    axes.set_ylim(first + len(names) - 0.4, first - 0.6)


def _finish(axes: Axes, money: Any, label: str) -> None:
    money.set_major_formatter(EngFormatter(sep=""))
    money.set_label_text(label)
    money.grid(color="#e5e5e5")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
