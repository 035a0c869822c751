"""Two figures at the width of a paper's column: paired gains with their intervals, and gain against time."""

from itertools import cycle, groupby
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaluation.report.column_table import paired_gains
from evaluation.report.plots import BLUE, COLOURS, label_of
from evaluation.results.statistics import differences
from racs_env import InputError
from racs_env.support import checks

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["plot_paired_gains", "plot_tradeoff"]

COLUMN_IN = 3.4
FONT_PT = 8
MARKERS = "osD^vP*X"  # one more than the colours, so that a pair seldom comes twice
LEAST_SECONDS = 0.001


def plot_paired_gains(frame: "pd.DataFrame", baseline: str | None = None) -> Figure:
    """Each policy's out-of-sample gain in percent, with its 95% interval. There is a panel for each instance.

    Args:
        frame: From `compare` or `load_results`.
        baseline: Whom the policies are paired with, as in `differences`.

    Returns:
        The figure, for `save`.
    """
    gains = paired_gains(differences(frame, baseline))
    if not gains:
        raise InputError("there is no gain to draw: that takes two policies that solved the same seed")
    panels = [list(rows) for _, rows in groupby(gains, lambda gain: gain.instance)]
    heights = [0.75 + 0.26 * len(rows) for rows in panels]
    figure = Figure(figsize=(COLUMN_IN, sum(heights)), layout="constrained")
    ratios = [len(rows) for rows in panels]
    for axes, rows in zip(figure.subplots(len(panels), squeeze=False, height_ratios=ratios)[:, 0], panels, strict=True):
        instances, policies, baselines, mean, low, high, _ = zip(*rows, strict=True)
        places = np.arange(len(rows))
        axes.axvline(0, color="black", linewidth=0.8)
        axes.hlines(places, low, high, color=BLUE)
        axes.plot(mean, places, "o", color=BLUE, markersize=4)
        axes.set_yticks(places, [label_of(policy, 20) for policy in policies])
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_title(label_of(instances[0], 32), loc="left", fontsize=FONT_PT)
        axes.set_xlabel(label_of(f"gain over {baselines[0]}, %", 36), fontsize=FONT_PT)
        _plain(axes, "x")
    return figure


def plot_tradeoff(standings: "pd.DataFrame", instance: str | None = None) -> Figure:
    """Each method's gain on a track, with its 95% interval, against its median time. The line is the best so far.

    `random` is left out, since it would flatten the rest.

    Args:
        standings: A `Ranking`'s, such as `load_ranking` gives.
        instance: One of the track's sizes; by default all together.

    Returns:
        The figure, for `save`.
    """
    if "gain_pct" not in getattr(standings, "columns", ()):
        raise InputError("expected the `standings` of what `rank` or `load_ranking` gives")
    size = checks.known(instance or "all", list(standings["instance"].unique()), "size")
    rows = standings[(standings["instance"] == size) & (standings["policy"] != "random")].dropna(subset="gain_pct")
    rows = rows.assign(seconds=rows["seconds"].clip(lower=LEAST_SECONDS))
    figure = Figure(figsize=(COLUMN_IN, 2.6 + 0.09 * len(rows)), layout="constrained")
    axes = figure.add_subplot(xscale="log")
    quickest_first = rows.sort_values("seconds")
    frontier = quickest_first[quickest_first["gain_pct"] >= quickest_first["gain_pct"].cummax()]
    axes.step(frontier["seconds"], frontier["gain_pct"], where="post", color="#999999", linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.8)
    marks = []
    for row, colour, marker in zip(rows.itertuples(), cycle(COLOURS), cycle(MARKERS)):
        axes.vlines(row.seconds, row.low_pct, row.high_pct, color=colour, linewidth=1)
        marks += axes.plot(row.seconds, row.gain_pct, marker, color=colour, markersize=4)
    labels = [label_of(policy, 20) for policy in rows["policy"]]
    figure.legend(marks, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=FONT_PT)
    axes.set_title(f"{rows['track'].iloc[0]}, {size}", loc="left", fontsize=FONT_PT)
    axes.set_xlabel("median seconds", fontsize=FONT_PT)
    axes.set_ylabel("gain over the reference, %", fontsize=FONT_PT)
    axes.xaxis.set_major_formatter("{x:g}")
    _plain(axes, "y")
    return figure


def _plain(axes: Axes, gridded: str) -> None:
    axes.tick_params(labelsize=FONT_PT)
    getattr(axes, f"{gridded}axis").grid(color="#e5e5e5")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
