"""The pictures of a plan's page: Gantt charts, the routes, and the spread of profit."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, PercentFormatter

from evaluation.planning.before_after import Spread, percentiles
from evaluation.planning.rotations import COLOURS, FLIGHTS, Bar, Row, days_of
from evaluation.planning.route_profits import OWN, Routes
from evaluation.report.plots import BLUE, SKY_BLUE, VERMILION, label_of
from racs_env import Network
from racs_env.io.wrapping import WEEK_H

WIDTH_IN = 12.4
LABELS_IN = 1.75  # fixed, like the other margins, so that charts below each other line up
RIGHT_IN = 0.15
ABOVE_IN = 0.6
BELOW_IN = 0.45
ROW_IN = 0.4
MOST_WEEKS = 5  # a chart grows wider with its horizon, up to so many times
LETTER_IN = 0.068  # of a bar's text, on average
FONT_PT = 7.5
BAR = 0.42  # of a row's height
SHIFT = 0.1  # of a row's height, downwards, so that there is room for the airports above its bars
BEST_ROUTES = 14
WORST_ROUTES = 8
_GRID = "#e5e5e5"
_DARK = ("scheduled", "kept", "added", "stay", "disruption")


def plot_gantt(network: Network, rows: Sequence[Row], start: datetime | None) -> Figure:
    """A bar lasts from departure to landing. Above the time on the ground stands the airport."""
    width_in = (WIDTH_IN - LABELS_IN - RIGHT_IN) * float(np.clip(network.horizon_h / WEEK_H, 1, MOST_WEEKS))
    heights = np.array([1 if row.start else 0.6 for row in rows])
    middles = heights.cumsum() - heights / 2
    height_in = ROW_IN * max(heights.sum(), 1)
    size = LABELS_IN + width_in + RIGHT_IN, BELOW_IN + height_in + ABOVE_IN
    figure = Figure(figsize=size)
    axes = figure.add_axes((LABELS_IN / size[0], BELOW_IN / size[1], width_in / size[0], height_in / size[1]))
    letter_h = LETTER_IN * network.horizon_h / width_in
    for k, (row, middle, height) in enumerate(zip(rows, middles, heights, strict=True)):
        if k % 2:
            axes.axhspan(middle - height / 2, middle + height / 2, color="#f5f5f5", linewidth=0, zorder=0)
        _draw_bars(axes, row.bars, middle + SHIFT if row.start else middle, letter_h)
        if row.start:
            axes.axhline(middle + SHIFT, color="#c8c8c8", linewidth=0.6, zorder=1)
            _draw_airports(axes, row, middle + SHIFT - BAR / 2, letter_h, network.horizon_h)
    axes.set_yticks(middles, [label_of(row.label, 24) for row in rows], fontsize=8.5)
    axes.set_ylim(max(heights.sum(), 1), 0)
    _draw_days(axes, network, start, letter_h)
    bars = [bar for row in rows for bar in row.bars]
    legend = [Patch(color=colour, label=kind) for kind, colour in COLOURS.items() if any(b.kind == kind for b in bars)]
    if any(bar.is_locked for bar in bars):
        legend.append(Patch(facecolor="white", edgecolor="black", linewidth=1.6, label="locked"))
    if legend:
        figure.legend(handles=legend, loc="upper left", ncols=len(legend), frameon=False, fontsize=8.5)
    return figure


def _draw_bars(axes: Axes, bars: Sequence[Bar], middle: float, letter_h: float) -> None:
    """A cancelled flight is a thin line below the others."""
    cancelled = [bar for bar in bars if bar.kind == "cancelled"]
    solid = [bar for bar in bars if bar.kind != "cancelled" and bar.begin_h < bar.end_h]
    for own, extent in ((solid, (middle - BAR / 2, BAR)), (cancelled, (middle + BAR / 2 + 0.04, 0.1))):
        axes.broken_barh(
            [(bar.begin_h, bar.end_h - bar.begin_h) for bar in own],
            extent,
            facecolors=[COLOURS[bar.kind] for bar in own],
            edgecolors=["black" if bar.is_locked else "none" for bar in own],
            linewidth=1.6,
            zorder=2,
        )
    written_h = 0.0
    for bar in sorted(solid, key=lambda bar: bar.begin_h):
        texts = bar.text, re.sub(r"^[A-Z]{2,3} ?(?=\d)|%", "", bar.text)  # without its airline or its per cent sign
        text = next((text for text in texts if (len(text) + 0.4) * letter_h <= bar.end_h - bar.begin_h), "")
        if text and bar.begin_h >= written_h:
            colour = "white" if bar.kind in _DARK else "black"
            _write(axes, (bar.begin_h + bar.end_h) / 2, middle + 0.02, text, "center", colour)
            written_h = bar.end_h


def _draw_airports(axes: Axes, row: Row, top: float, letter_h: float, horizon_h: float) -> None:
    """A long wait has its airport at both ends. One is left out only where it would run into the one before."""
    flights = sorted((bar for bar in row.bars if bar.kind in FLIGHTS and bar.end_h), key=lambda bar: bar.begin_h)
    ways = [bar.way for bar in flights if bar.way]
    airports = [ways[0][0], *(destination for _, destination in ways)] if ways else [str(row.start)]
    landings = [0.0, *(bar.end_h for bar in flights)]
    departures = [*(bar.begin_h for bar in flights), horizon_h]
    written_h = 0.0
    for airport, landed_h, leaves_h in zip(airports, landings, departures, strict=True):
        half_h = (len(airport) + 0.5) * letter_h / 2
        is_long = leaves_h - landed_h > 12 * half_h
        for wanted_h in (landed_h + half_h, leaves_h - half_h) if is_long else ((landed_h + leaves_h) / 2,):
            middle_h = min(max(wanted_h, written_h + half_h), wanted_h + half_h, horizon_h - half_h)
            if middle_h >= written_h + half_h:
                _write(axes, middle_h, top - 0.01, airport, "bottom", "#333333")
                written_h = middle_h + half_h
        written_h = max(written_h, leaves_h)  # the next one must not stand before the flight that goes there


def _write(axes: Axes, hour: float, height: float, text: str, vertical: str, colour: str) -> None:
    axes.text(hour, height, label_of(text), ha="center", va=vertical, color=colour, size=FONT_PT)


def _draw_days(axes: Axes, network: Network, start: datetime | None, letter_h: float) -> None:
    """The days' names stand above the chart, and the hours below it."""
    horizon_h = network.horizon_h
    days = days_of(network, start)
    edges = [*(max(hour, 0) for hour, _ in days), horizon_h]
    every = int(np.ceil(14 * letter_h / 24))
    named = [
        ((a + b) / 2, name)
        for (a, b), (_, name) in zip(pairwise(edges), days, strict=True)
        if b - a > 8 * letter_h / every
    ]
    top = axes.secondary_xaxis("top")
    top.set_xticks([hour for hour, _ in named[::every]], [name for _, name in named[::every]], fontsize=9)
    top.tick_params(length=0)
    apart_h = next((hours for hours in (1, 2, 3, 6, 12) if hours >= 5.5 * letter_h), 24 * every)
    hours = [hour for hour in np.arange(days[0][0], horizon_h + 1e-9, apart_h) if hour >= 0]
    axes.set_xticks(hours, [f"{round(hour - days[0][0]) % 24:02}" for hour in hours], fontsize=7.5)
    axes.set_xlim(0, horizon_h)
    axes.set_xlabel("hour of the day" + (f", {start:%Z}" if start and start.tzinfo else ""), fontsize=8.5)
    axes.vlines(edges[1:-1:every], *axes.get_ylim(), color="#b0b0b0", linewidth=0.8, zorder=1)
    axes.tick_params(axis="y", length=0)


def plot_routes(routes: Routes) -> Figure:
    """The best and the worst, where there are many."""
    listed = list(routes.items())
    listed = listed[:BEST_ROUTES] + listed[BEST_ROUTES:][-WORST_ROUTES:]
    figure = Figure(figsize=(WIDTH_IN, 0.8 + 0.24 * len(listed)), layout="constrained")
    profit, tonnes, load = panels = figure.subplots(1, 3, sharey=True, width_ratios=[2, 1, 1])
    rows = np.arange(len(listed))
    colours = [BLUE if by == OWN else SKY_BLUE for (_, _, by), _ in listed]
    signed = [colour if route.profit >= 0 else VERMILION for colour, (_, route) in zip(colours, listed, strict=True)]
    profit.barh(rows, [route.profit for _, route in listed], color=signed)
    tonnes.barh(rows, [route.kg / 1000 for _, route in listed], color=colours)
    load.barh(rows, [route.load_factor or 0 for _, route in listed], color=colours)
    names = [f"{a}→{b}" if by == OWN else f"{by} {a}→{b}" for (a, b, by), _ in listed]
    profit.set_yticks(rows, list(map(label_of, names)), fontsize=8.5)
    profit.set_ylim(len(listed) - 0.4, -0.6)
    profit.xaxis.set_major_formatter(EngFormatter(sep=""))
    load.xaxis.set_major_formatter(PercentFormatter(1))
    load.set_xlim(0, 1)
    for axes, title in zip(panels, ("Profit, USD", "Tonnes", "Load factor by weight"), strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        _finish(axes)
        if len(listed) < len(routes):
            axes.axhline(BEST_ROUTES - 0.5, color="black", linewidth=0.8, linestyle=":")
    return figure


def plot_spread(spreads: Sequence[Spread]) -> Figure:
    """A dot for each scenario, with an area as its probability."""
    figure = Figure(figsize=(WIDTH_IN, 1.1 + 0.5 * len(spreads)), layout="constrained")
    axes = figure.add_subplot()
    for row, spread in enumerate(spreads):
        weights = np.array(spread.probabilities)
        low, high = percentiles(spread, [10, 90])
        band = axes.barh(row, high - low, 0.7, low, color="#DDE7F0")
        scatter = np.resize(np.linspace(-0.22, 0.22, 5), len(weights))
        colour = "#777777" if spread.name.startswith("before") else BLUE
        dots = axes.scatter(
            spread.profits, row + scatter, 28 * weights / weights.max(), colour, alpha=0.7, linewidths=0
        )
        mean = axes.vlines(weights @ spread.profits, row - 0.42, row + 0.42, color=VERMILION, linewidth=2.5)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(spreads)), [spread.name for spread in spreads], fontsize=9)
    axes.set_ylim(len(spreads) - 0.4, -0.6)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("profit, USD", fontsize=9)
    labels = "a scenario", "the expected profit", "the 10th to the 90th percentile"
    figure.legend([dots, mean, band[0]], labels, loc="outside upper left", ncols=3, frameon=False, fontsize=8.5)
    _finish(axes)
    return figure


def _finish(axes: Axes) -> None:
    axes.xaxis.grid(color=_GRID)
    axes.set_axisbelow(True)
    axes.tick_params(axis="x", labelsize=8.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)
