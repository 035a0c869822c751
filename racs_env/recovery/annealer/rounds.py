"""Annealing a plan that repeats: open the circle, anneal the line, close it, and move the cut on."""

import itertools
import math
from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from racs_env.problem.circle import Line, cuts, window_from
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.airline import Airline, airline, crew_rows, hindsight_airline, slots_of
from racs_env.recovery.annealer.cooling import COLD_LOADING, Params
from racs_env.recovery.annealer.grafts import NO_DONORS
from racs_env.recovery.annealer.opening import Opening, profits, whole_journeys
from racs_env.recovery.annealer.patchwork import Heat
from racs_env.recovery.annealer.scale import is_large
from racs_env.recovery.annealer.solution import Solution
from racs_env.recovery.annealer.stowage import packed, unpacked
from racs_env.recovery.nearest import still_flyable

if TYPE_CHECKING:
    from racs_env.recovery.annealer.annealer import Annealer

# Improves a start on the line, with that line's annealer and schedule.
LineSearch = Callable[["Annealer", Solution, Ints], Solution]

GOLDEN = 0.381966  # of the circle, from one cut to the next, which spreads any number of them evenly
# The fewest and the most cuts in one run, and the iterations that each should have.
SHORT_CUTS = (3, 200)
SMALL_CUTS = (1, 60)
LARGE_CUTS = (3, 6)
LEAST_PER_CUT = 1200
SHORT_PER_CUT = 200  # in a short round
LOADING_CUTS = 5  # after the first
LEAST_LOADING = 70  # iterations at each of those
CUTS_PER_TRY = 4  # after which a small plan goes back to the best so far
SHORT_ROUND = 4  # typical flights. In a round as short as that, most tries begin from a ruined plan…
MOST_RUINS = 0.9
KEPT_TYPES = 0.3  # …in which a type keeps its flights with this probability
SHORT_LOADING_CUTS = 21


def anneal_around(
    annealer: "Annealer", start: Solution, schedule: Ints, params: Params, heat: Heat | None, stop: Ints
) -> Solution:
    """`Annealer.improve` on a circle. A large plan goes through its cuts in one cooling."""
    rng = np.random.default_rng(params.seed)
    large = is_large(annealer.bookings.network, reroute=params.reroute)
    shortness = (SHORT_ROUND * annealer.airline.typical_ticks / annealer.grid.ticks) ** 2
    turns = _turns(params, large=large, is_short=shortness > 1 / 2)
    temperatures = np.geomspace(*(heat or annealer.heat_for(params)), len(turns) + 1).tolist()

    def through(plan: Solution, cut: int, own: Params, own_heat: Heat | None) -> Solution:
        def search(line: "Annealer", begin: Solution, crews: Ints) -> Solution:
            return line.along(begin, crews, own, NO_DONORS, own_heat, stop)

        return through_cut(annealer, plan, schedule, cut, search, rng)

    best = current = start._replace(value=-np.inf)
    if large and not heat:  # a patch ends where its walk does, which may be below its start
        best = current = through(start, 0, params._replace(iterations=0), None)
    for turn, cut in enumerate(cut_sequence(annealer, len(turns), rng, quiet=not params.reroute)):
        if turn and stop[0]:
            break
        if turn % CUTS_PER_TRY == 1 and not large:
            is_ruined = rng.random() < min(MOST_RUINS, shortness)
            current = (
                _ruined(annealer, (best if rng.random() < 0.5 else start).arcs, rng, reroute=params.reroute)
                if is_ruined
                else best
            )
        first, last = window_from(cut, (params.first_tick, params.last_tick), annealer.grid.ticks)
        own = turns[turn]._replace(seed=int(rng.integers(2**62)), first_tick=first, last_tick=last)
        current = through(current, cut, own, (temperatures[turn], temperatures[turn + 1]) if large else None)
        best = max(current, best, key=lambda plan: plan.value)
    return current if heat and large else best


def _turns(params: Params, *, large: bool, is_short: bool) -> list[Params]:
    """The run at each cut. Loading is mostly done at the first, and the others add the journeys across that one."""
    if not params.iterations:
        return [params]
    if not params.reroute and is_short:
        return [params] * SHORT_LOADING_CUTS
    if not params.reroute and not large:
        iterations = max(params.iterations // (2 * LOADING_CUTS), min(params.iterations, LEAST_LOADING))
        return [params, *[params._replace(iterations=iterations, temperature=COLD_LOADING / 2)] * LOADING_CUTS]
    fewest, most = LARGE_CUTS if large else SHORT_CUTS if is_short else SMALL_CUTS
    count = min(max(params.iterations // (SHORT_PER_CUT if is_short else LEAST_PER_CUT), fewest), most)
    return [params._replace(iterations=math.ceil(params.iterations / count))] * count


def _ruined(annealer: "Annealer", arcs: Ints, rng: np.random.Generator, *, reroute: bool) -> Solution:
    """A start without cargo, and perhaps without some types' flights.

    A line keeps what is across its cut. So in a short round, no cut can move a whole rotation or a long journey.
    """
    grid = annealer.grid
    is_kept = rng.random(len(grid.start)) < (KEPT_TYPES if reroute else 1)
    return annealer.empty(still_flyable(grid, arcs[is_kept[grid.kind[arcs]]]))


def cut_sequence(annealer: "Annealer", count: int, rng: np.random.Generator, *, quiet: bool = False) -> list[int]:
    """They begin at random, or if `quiet` at the cut that is inside the windows of the least cargo.

    None comes twice before all have come.
    """
    possible = cuts(annealer.grid)
    first = rng.integers(len(possible))
    if quiet:
        items = annealer.manifest.items
        waited = (possible[:, None] - items["ready"] - 1) % annealer.grid.ticks + 1
        first = np.argmin((waited < items["due"] - items["ready"]) @ items["margin"])
    stride = next(n for n in itertools.count(round(GOLDEN * len(possible))) if math.gcd(n, len(possible)) == 1)
    turns = np.arange(count)
    return possible[(first + stride * turns + turns // len(possible)) % len(possible)].tolist()


def line_airline(circle: Airline, line: Line) -> Airline:
    """With the circle's terms for crews. The flights across the cut hold their slots, crews and flight numbers."""
    grid = line.grid
    flown = crew_rows(grid.priced).take(line.across)
    if circle.in_hindsight:
        flown["late_crew_usd"] = grid.crew_usd[line.across]
    numbered = circle.numbered.copy()
    numbered[grid.number[line.across]] = True
    return (hindsight_airline if circle.in_hindsight else airline)(grid)._replace(
        flown=flown,
        taken=slots_of(grid, line.across),
        numbered=numbered,
        period=grid.ticks,
        typical_usd=circle.typical_usd,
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
    own.airline = line_airline(annealer.airline, line)
    own.manifest = annealer.manifest._replace(items=opening.items)
    found = search(own, Solution(line.within, opening.aboard, -np.inf, 0.0), line.arcs_from_circle(schedule))

    arcs, rides = opening.closed(found.arcs, found.aboard)
    lifts = grid.lifts_with(arcs)
    recovery_cost = found.recovery_cost + own.airline.number_usd * np.count_nonzero(own.airline.numbered)
    value = profits(grid, items, rides).sum() - grid.fixed_usd[arcs].sum() - recovery_cost
    aboard = packed(lifts.searchsorted(rides.lift), rides.item, len(lifts), len(items))
    return Solution(arcs, aboard, float(value), float(recovery_cost))
