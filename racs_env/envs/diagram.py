"""The space-time diagram: airports down the side, hours along the bottom, and a line for each flight."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.schedule import Flight, Schedule
from racs_env.rules import changes
from racs_env.rules.terms import tariff

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Colours that colour-blind readers can tell apart (Okabe and Ito), and line styles.
STYLES = {
    "scheduled": ("#0072B2", "-"),
    "kept": ("#0072B2", "-"),
    "re-timed": ("#E69F00", "-"),
    "added": ("#009E73", "-"),
    "cancelled": ("#999999", "--"),
}
TEXT_COLUMNS = 100


class Stroke(NamedTuple):
    flight: Flight
    status: str  # a key of `STYLES`
    departure: int
    end: int


def strokes(network: Network, schedule: Schedule, plan: Plan | None, late_crew_factor: float) -> list[Stroke]:
    """Every flight of the schedule or the plan, with what became of it, in order of departure."""
    groups = {"scheduled": tuple(schedule)}
    if plan is not None:
        crews = changes(network, schedule, plan.flights, late_crew_factor)
        retimed = tuple(flown for _, flown in crews.retimed)
        groups = {"kept": crews.kept, "re-timed": retimed, "added": crews.added, "cancelled": crews.cancelled}
    terms = tariff(network)
    drawn = [Stroke(f, status, terms[f].departure, terms[f].end) for status, group in groups.items() for f in group]
    return sorted(drawn, key=lambda stroke: (stroke.departure, stroke.flight))


def as_text(
    network: Network,
    schedule: Schedule,
    plan: Plan | None = None,
    late_crew_factor: float = 1,
    now_h: float | None = None,
) -> str:
    """The diagram in characters, and a list of its flights. `o` is a departure, and `>` an end."""
    drawn = strokes(network, schedule, plan, late_crew_factor)
    per_tick = min(4, TEXT_COLUMNS / network.ticks)
    rows_apart = 3
    canvas = np.full((rows_apart * (len(network.airports) - 1) + 1, round(per_tick * network.ticks) + 1), " ")
    canvas[::rows_apart] = "-"

    marks = []
    for flight, status, departure, end in sorted(drawn, key=lambda stroke: stroke.status != "cancelled"):
        top, bottom = (rows_apart * network.airport_index[code] for code in flight[:2])
        left = round(per_tick * departure)
        right = round(per_tick * end)
        steps = abs(bottom - top) + 1
        rows = np.linspace(top, bottom, steps).round().astype(int)
        columns = np.linspace(left, right, steps).round().astype(int)
        if status == "cancelled":
            canvas[rows, columns] = "."
        else:
            canvas[rows, columns] = "\\" if bottom > top else "/"
            marks += [(">", bottom, right), ("o", top, left)]
    for mark, row, column in sorted(marks):
        canvas[row, column] = mark

    margin = max(len(airport.code) for airport in network.airports) + 1
    labels = {rows_apart * i: airport.code for i, airport in enumerate(network.airports)}
    lines = [(labels.get(i, "").ljust(margin) + "".join(row)).rstrip() for i, row in enumerate(canvas)]
    axis = ""
    for tick in range(0, network.ticks + 1, int(np.ceil(8 / per_tick))):
        axis = axis.ljust(margin + round(per_tick * tick)) + f"{network.hour(tick):g}"
    listing = [f"{stroke.status:<10} {stroke.flight}" for stroke in drawn]
    if now_h is not None:
        flown = sum(stroke.departure < network.tick_after(now_h) for stroke in drawn)
        listing.insert(flown, f"now: {now_h:g} h" + ("; the rest is only planned" if flown < len(drawn) else ""))
    return "\n".join([*lines, axis + " h", "", *listing]).rstrip() + "\n"


def draw(
    axes: "Axes",
    network: Network,
    schedule: Schedule,
    plan: Plan | None = None,
    late_crew_factor: float = 1,
    now_h: float | None = None,
) -> None:
    """Draw the diagram on matplotlib axes. What leaves from `now_h` on is only planned, and pale."""
    lines: dict[str, Artist] = {}
    now = network.ticks if now_h is None else network.tick_after(now_h)
    for flight, status, departure, _ in strokes(network, schedule, plan, late_crew_factor):
        colour, line = STYLES[status]
        alpha = 1 if departure < now else 0.3
        (drawn,) = axes.plot(*segment(network, flight), line, color=colour, lw=2, marker="o", markersize=4, alpha=alpha)
        lines.setdefault(status, drawn)
    if now < network.ticks:
        axes.axvline(network.hour(now), color="black", lw=1)
    frame(axes, network, {status: lines[status] for status in STYLES if status in lines})


def segment(network: Network, flight: Flight) -> tuple[list[float], list[int]]:
    """The hours and the rows of a flight's two ends."""
    terms = tariff(network)[flight]
    return [network.hour(terms.departure), network.hour(terms.end)], [network.airport_index[c] for c in flight[:2]]


def frame(axes: "Axes", network: Network, legend: Mapping[str, "Artist"]) -> None:
    """The diagram's axes, grid and legend."""
    axes.set_yticks(range(len(network.airports)), [a.code for a in network.airports], parse_math=False)
    axes.set(xlim=(-0.02 * network.horizon_h, 1.02 * network.horizon_h), xlabel="hour")
    axes.set_ylim(len(network.airports) - 0.6, -0.4)
    axes.set_xticks(np.arange(0, network.horizon_h + 1e-9, _hours_apart(network.horizon_h)))
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    if legend:
        axes.legend(
            legend.values(), legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(legend), frameon=False
        )


def blank_figure(network: Network) -> "Figure":
    from matplotlib.figure import Figure  # slow to import, and few runs draw

    return Figure(figsize=(9.6, 2.4 + 0.32 * len(network.airports)), dpi=100, layout="constrained")


def _hours_apart(horizon_h: float) -> float:
    return next((hours for hours in (1, 3, 6, 12, 24, 48, 168) if horizon_h <= 12 * hours), horizon_h // 12)


def as_pixels(
    network: Network,
    schedule: Schedule,
    plan: Plan | None = None,
    late_crew_factor: float = 1,
    now_h: float | None = None,
) -> NDArray[np.uint8]:
    """The diagram as an RGB image, whose size depends on the network alone."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = blank_figure(network)
    draw(figure.add_subplot(), network, schedule, plan, late_crew_factor, now_h)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
