"""Annealing a plan that repeats: open the circle, anneal the line, close it, and move the cut on."""

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from racs_env.problem.circle import Line, cuts
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.airline import Airline, airline, crew_rows, hindsight_airline, slots_of
from racs_env.recovery.annealer.opening import Opening, profits, whole_journeys
from racs_env.recovery.annealer.solution import Solution
from racs_env.recovery.annealer.stowage import packed, unpacked

if TYPE_CHECKING:
    from racs_env.recovery.annealer.annealer import Annealer

# Improves a start on the line, with that line's annealer and schedule.
LineSearch = Callable[["Annealer", Solution, Ints], Solution]

GOLDEN = 0.381966  # of the circle, from one cut to the next, which spreads any number of them evenly


def cut_sequence(annealer: "Annealer", count: int, rng: np.random.Generator) -> list[int]:
    possible = cuts(annealer.grid)
    places = (rng.random() + GOLDEN * np.arange(count)) % 1
    return possible[(places * len(possible)).astype(np.int64)].tolist()


def line_airline(circle: Airline, line: Line, *, hindsight: bool) -> Airline:
    """With the circle's terms for crews. The flights across the cut hold their slots, crews and flight numbers."""
    grid = line.grid
    flown = crew_rows(grid.priced).take(line.across)
    if hindsight:
        flown["late_crew_usd"] = grid.crew_usd[line.across]
    numbered = circle.numbered.copy()
    numbered[grid.number[line.across]] = True
    return (hindsight_airline if hindsight else airline)(grid)._replace(
        flown=flown,
        taken=slots_of(grid, line.across),
        numbered=numbered,
        period=grid.ticks,
        number_usd=circle.number_usd,
        retime_ticks=circle.retime_ticks,
        retime_usd_tick=circle.retime_usd_tick,
    )


def through_cut(
    annealer: "Annealer", start: Solution, schedule: Ints, cut: int, search: LineSearch, rng: np.random.Generator
) -> Solution:
    """Open a `start`, whose paths may be broken, and `search` the line. The answer's value is the circle's."""
    grid = annealer.grid
    items = annealer.manifest.items
    flight, item = unpacked(start.aboard)
    rides = whole_journeys(grid, items, item, grid.lifts_with(start.arcs)[flight])
    opening = Opening(grid, items, start.arcs, rides, cut, rng)
    line = opening.line
    own = copy(annealer)
    own.grid = line.grid
    own.airline = line_airline(annealer.airline, line, hindsight=annealer.hindsight)
    own.manifest = annealer.manifest._replace(items=opening.items)
    found = search(own, Solution(line.within, opening.aboard, -np.inf, 0.0), line.arcs_from_circle(schedule))

    arcs, rides = opening.closed(found.arcs, found.aboard)
    lifts = grid.lifts_with(arcs)
    recovery_cost = found.recovery_cost + own.airline.number_usd * np.count_nonzero(own.airline.numbered)
    value = profits(grid, items, rides).sum() - grid.fixed_usd[arcs].sum() - recovery_cost
    aboard = packed(lifts.searchsorted(rides.lift), rides.item, len(lifts), len(items))
    return Solution(arcs, aboard, float(value), float(recovery_cost))
