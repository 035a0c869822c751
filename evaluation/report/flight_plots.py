"""Pictures of flights, on the space-time diagram."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from evaluation.report.dates import start_of
from evaluation.report.figures import COLOURS, WIDTH_IN
from evaluation.results.records import Record
from racs_env import Bookings, InputError, Network, Plan, Scenario, Schedule, loads, price
from racs_env.envs import diagram

MOST_PANELS = 8
Start = str | datetime | None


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
    return _recovered(bookings.network, schedule, plan, scenario.late_crew_factor, factors, start)


def plot_example(record: Record, start: Start = None) -> Figure:
    """`plot_plan` for a row's first out-of-sample scenario.

    Args:
        record: An entry of a frame's `record` column.
        start: The date and time of hour 0, for dates on the axis; by default the network's.

    Returns:
        The figure, for `save`.
    """
    example = record.example or {}
    plan = Plan(example["flights"], {})
    return _recovered(record.network, record.schedule, plan, example["late_crew_factor"], example["loads"], start)


def _recovered(
    network: Network, schedule: Schedule, plan: Plan, factor: float, full: Sequence[float], start: Start
) -> Figure:
    figure, axes = _diagram(network)
    diagram.draw(axes, network, schedule, plan, factor)
    for flight, share in zip(plan.flights, full, strict=True):
        along = np.array(diagram.segment(network, flight)) @ [0.72, 0.28]  # off-centre: flights cross in the middle
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        axes.text(along[0], along[1], f"{share:.0%}", ha="center", va="center", fontsize=8, bbox=box)
    _time_axis(
        axes, start_of(network, start), "; a label is a flight's load, by weight or by volume, whichever is fuller"
    )
    return figure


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
    ends = [*(step["now_h"] for step in steps[1:]), record.network.horizon_h]
    start = start_of(network, start)
    chosen = np.unique(np.linspace(0, len(steps) - 1, MOST_PANELS).round().astype(int))
    figure = Figure(figsize=(WIDTH_IN, 1 + len(chosen) * (0.5 + 0.22 * len(network.airports))), layout="constrained")
    for axes, p in zip(figure.subplots(len(chosen), squeeze=False, sharex=True)[:, 0], chosen, strict=True):
        plan = Plan(steps[p]["flights"], {})
        now_h = steps[p]["now_h"]
        diagram.draw(axes, network, record.schedule, plan, example["late_crew_factor"], ends[p])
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
    legend = {}
    for flight, share in sorted(record.dispersion.items(), key=lambda pair: pair[1]):
        style: dict[str, Any] = {
            "color": COLOURS[2],
            "linewidth": 0.3 + 6 * share,
            "alpha": 0.6,
            "solid_capstyle": "round",
        }
        (legend["flown out of sample, thicker if more often"],) = axes.plot(*diagram.segment(network, flight), **style)
    for flight in record.schedule:
        (legend["scheduled"],) = axes.plot(*diagram.segment(network, flight), "--", color="black", linewidth=1)
    diagram.frame(axes, network, legend)
    _time_axis(axes, start_of(network, start))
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
