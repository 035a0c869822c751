"""The space-time diagram: airports down the side, hours along the bottom, and a line for each flight."""

from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.network import Network
from racs_env.problem.operations import Closure, PartnerFlight, Stay
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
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
# How the rules are drawn. A closure or a stay lies along its airport's row.
RULE_STYLES: dict[str, dict[str, Any]] = {
    "locked": {"color": "black", "linestyle": "", "marker": "s", "markersize": 7, "zorder": 3},
    "partner": {"color": "#CC79A7", "linestyle": ":", "linewidth": 1.5, "zorder": 1.9},
    "closed": {"color": "#D55E00", "linewidth": 11, "alpha": 0.3, "solid_capstyle": "butt", "zorder": 1.7},
    "stay": {"color": "#444444", "linewidth": 4, "solid_capstyle": "butt", "zorder": 1.8},
}
RULE_MARKS = {"closed": "x", "stay": "="}
TEXT_COLUMNS = 100

Points = tuple[list[float], list[float]]  # hours and rows. NaN parts one piece of a line from the next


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


def _spans(network: Network, scenario: Scenario | None) -> list[tuple[str, Closure | Stay]]:
    """The closures and stays that begin within the horizon, each after its key of `RULE_STYLES`."""
    owners: list[Network | Scenario] = [network] if scenario is None else [network, scenario]
    spans: list[tuple[str, Closure | Stay]] = [("closed", each) for owner in owners for each in owner.closures]
    spans += [("stay", each) for owner in owners for each in owner.stays]
    return [(rule, span.on(network)) for rule, span in spans if span.from_h < network.horizon_h]


def _partners_used(network: Network, plan: Plan | None) -> list[PartnerFlight]:
    steps = set() if plan is None else {step for path in plan.cargo.values() for step in path}
    return sorted((each for each in network.partner_flights if each.id in steps), key=attrgetter("departure_h"))


def _locked(network: Network) -> set[Flight]:
    grid = network.spacetime
    return set(grid.flights_of(grid.locked)) if network.locked_flights else set()


def as_text(
    network: Network,
    schedule: Schedule,
    plan: Plan | None = None,
    late_crew_factor: float = 1,
    now_h: float | None = None,
    scenario: Scenario | None = None,
) -> str:
    """The diagram in characters, and a list. `o` is a departure, `>` an end, `x` a closure and `=` a stay."""
    drawn = strokes(network, schedule, plan, late_crew_factor)
    spans = _spans(network, scenario)
    per_tick = min(4, TEXT_COLUMNS / network.ticks)
    width = round(per_tick * network.ticks)
    rows_apart = 3
    canvas = np.full((rows_apart * (len(network.airports) - 1) + 1, width + 1), " ")
    canvas[::rows_apart] = "-"

    def wrapped(columns: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.where(columns > width, columns - width, columns) if network.repeats else columns.clip(max=width)

    for rule, span in spans:
        left, right = (round(per_tick * hour / network.step_h) for hour in _hours_of(network, span))
        columns = wrapped(np.arange(left, max(right, left + 1)))
        canvas[rows_apart * network.airport_index[span.airport], columns] = RULE_MARKS[rule]

    marks = []
    for flight, status, departure, end in sorted(drawn, key=lambda stroke: stroke.status != "cancelled"):
        top, bottom = (rows_apart * network.airport_index[code] for code in flight[:2])
        steps = abs(bottom - top) + 1
        rows = np.linspace(top, bottom, steps).round().astype(int)
        columns = wrapped(np.linspace(round(per_tick * departure), round(per_tick * end), steps).round().astype(int))
        if status == "cancelled":
            canvas[rows, columns] = "."
        else:
            canvas[rows, columns] = "\\" if bottom > top else "/"
            marks += [(">", bottom, columns[-1]), ("o", top, columns[0])]
    for mark, row, column in sorted(marks):
        canvas[row, column] = mark

    margin = max(len(airport.code) for airport in network.airports) + 1
    labels = {rows_apart * i: airport.code for i, airport in enumerate(network.airports)}
    lines = [(labels.get(i, "").ljust(margin) + "".join(row)).rstrip() for i, row in enumerate(canvas)]
    axis = ""
    for tick in range(0, network.ticks + 1, int(np.ceil(8 / per_tick))):
        axis = axis.ljust(margin + round(per_tick * tick)) + f"{network.hour(tick):g}"
    locked = _locked(network)
    listing = [f"{status:<10} {flight}" + (", locked" if flight in locked else "") for flight, status, *_ in drawn]
    if now_h is not None:
        flown = sum(stroke.departure < network.tick_after(now_h) for stroke in drawn)
        listing.insert(flown, f"now: {now_h:g} h" + ("; the rest is only planned" if flown < len(drawn) else ""))
    for partner in _partners_used(network, plan):
        way = f"{partner.origin}→{partner.destination} at {partner.departure_h:g} h"
        listing.append(f"{'partner':<10} {way} ({partner.id})")
    listing += [f"{rule:<10} {span}" for rule, span in spans]
    return "\n".join([*lines, axis + " h", "", *listing]).rstrip() + "\n"


def draw(
    axes: "Axes",
    network: Network,
    schedule: Schedule,
    plan: Plan | None = None,
    late_crew_factor: float = 1,
    now_h: float | None = None,
    scenario: Scenario | None = None,
) -> None:
    """Draw the diagram on matplotlib axes. What leaves from `now_h` on is only planned, and pale.

    The closures and stays are the network's and the `scenario`'s. The partner flights are those that the plan loads.
    """
    lines: dict[str, Artist] = {}
    now = network.ticks if now_h is None else network.tick_after(now_h)
    for flight, status, departure, _ in strokes(network, schedule, plan, late_crew_factor):
        colour, line = STYLES[status]
        alpha = 1 if departure < now else 0.3
        ends: dict[str, Any] = {"marker": "o", "markersize": 4, "markevery": [0, -1]}
        (drawn,) = axes.plot(*segment(network, flight), line, color=colour, lw=2, alpha=alpha, **ends)
        lines.setdefault(status, drawn)
    for rule, points in _rule_lines(network, plan, scenario):
        (lines[rule],) = axes.plot(*points, **RULE_STYLES[rule])
    if now < network.ticks:
        axes.axvline(network.hour(now), color="black", lw=1)
    frame(axes, network, {name: lines[name] for name in (*STYLES, *RULE_STYLES) if name in lines})


def _rule_lines(network: Network, plan: Plan | None, scenario: Scenario | None) -> Iterator[tuple[str, Points]]:
    for flight in sorted(_locked(network)):
        yield "locked", ([flight.departure_h], [network.airport_index[flight.origin]])
    for partner in _partners_used(network, plan):
        hours = map(network.hour, network.partner_ticks(partner))
        yield "partner", _line(network, partner.origin, partner.destination, *hours)
    for rule, span in _spans(network, scenario):
        yield rule, _line(network, span.airport, span.airport, *_hours_of(network, span))


def _hours_of(network: Network, span: Closure | Stay) -> tuple[float, float]:
    """As far as the diagram shows it: to the horizon, or once round."""
    return span.from_h, min(span.to_h, network.horizon_h + (span.from_h if network.repeats else 0))


def _line(network: Network, origin: str, destination: str, from_h: float, to_h: float) -> Points:
    """Where the network repeats, what passes the horizon goes on from hour 0."""
    top = network.airport_index[origin]
    bottom = network.airport_index[destination]
    horizon_h = network.horizon_h
    if not network.repeats or to_h <= horizon_h:
        return [from_h, to_h], [top, bottom]
    edge = top + (bottom - top) * (horizon_h - from_h) / (to_h - from_h)
    return [from_h, horizon_h, np.nan, 0, to_h - horizon_h], [top, edge, np.nan, edge, bottom]


def segment(network: Network, flight: Flight) -> Points:
    """A flight's line. One that ends in the next round has two pieces."""
    terms = tariff(network)[flight]
    return _line(network, flight.origin, flight.destination, network.hour(terms.departure), network.hour(terms.end))


def point_along(network: Network, flight: Flight, share: float) -> tuple[float, float]:
    """The hour and the row at which a `share` of a flight's line has passed."""
    terms = tariff(network)[flight]
    top, bottom = (network.airport_index[code] for code in flight[:2])
    tick = terms.departure + share * (terms.end - terms.departure)
    return tick % network.ticks * network.step_h, top + share * (bottom - top)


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
    scenario: Scenario | None = None,
) -> NDArray[np.uint8]:
    """The diagram as an RGB image, whose size depends on the network alone."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = blank_figure(network)
    draw(figure.add_subplot(), network, schedule, plan, late_crew_factor, now_h, scenario)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[:, :, :3].copy()
