"""One pass over the patterns that may still be best, which refines the bounds on each."""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import STAFFED, Airline
from racs_env.recovery.annealer.crew_matching import Roster, book, new_roster, recovery_cost
from racs_env.recovery.annealer.jit import Records, entry_point, inlined
from solvers.bounds.enumeration.packing import SLACK_USD, branch, new_packer, prepare, set_tolls


class Patterns(NamedTuple):
    """Rows of arcs are padded with the number of arcs. Pattern p has the sets `first_set[p]` to `first_set[p + 1]`."""

    arcs: Records  # ARC
    staffed: Records  # STAFFED, by arc
    samples: Ints  # by pattern: one of its sets, arranged
    sets: Ints
    first_set: Ints
    circles: bool  # can flying in a circle be cheaper for cargo than waiting?


class ProfitLimits(NamedTuple):
    """By pattern: limits on its operating profit in one scenario, and the load that reaches the lower one."""

    upper: Floats
    lower: Floats
    loads: Floats  # by pattern and item: its flights, as bits


class Effort(NamedTuple):
    rounds: int  # of pricing capacity
    nodes_each: int  # of branch and bound, for one pattern
    nodes: int  # for all of them


class BestPattern(NamedTuple):
    value: float
    pattern: int
    flight_set: int


@entry_point
def refine(
    airline: Airline,
    patterns: Patterns,
    items: Records,
    limits: ProfitLimits,
    candidates: Ints,
    crews_usd: Floats,
    schedule: Records,
    late_crew_factor: float,
    effort: Effort,
    best: BestPattern,
    stop: Ints,
) -> BestPattern:
    """The best of `best` and the `candidates`, whose crews cost at least `crews_usd`, by pattern.

    Unless `late_crew_factor` is negative, those costs are raised to the true ones of recovering `schedule`.
    """
    width = patterns.sets.shape[1]
    packer = new_packer(items, width)
    roster = new_roster(airline, 0)
    flights = np.zeros(width, STAFFED)
    book(roster, schedule[:0], schedule)
    nodes_left = effort.nodes
    for p in candidates:
        if stop[0]:
            break
        if limits.upper[p] - crews_usd[p] <= best.value + SLACK_USD:
            continue
        chosen = patterns.first_set[p]
        if late_crew_factor >= 0:
            crews_usd[p], chosen = _cheapest_set(airline, patterns, p, roster, flights, late_crew_factor)
        floor = max(best.value + crews_usd[p], limits.lower[p])
        if limits.upper[p] > floor + SLACK_USD:
            arcs = patterns.samples[p, : _length(patterns, patterns.samples[p])]
            fixed = 0.0
            for arc in arcs:
                fixed += patterns.arcs[arc].fixed_usd
            prepare(packer, patterns.arcs, arcs, patterns.circles)
            limits.upper[p] = min(limits.upper[p], set_tolls(packer, floor + fixed, effort.rounds) - fixed)
            if nodes_left and limits.upper[p] > floor + SLACK_USD:
                nodes = min(nodes_left, effort.nodes_each)
                margin, unused = branch(packer, floor + fixed, nodes, limits.loads[p], stop)
                nodes_left -= nodes - unused
                if margin > floor + fixed:
                    limits.lower[p] = floor = margin - fixed
                if unused:
                    limits.upper[p] = floor
        if limits.lower[p] - crews_usd[p] > best.value:
            best = BestPattern(limits.lower[p] - crews_usd[p], p, chosen)
    return best


@inlined
def _length(patterns: Patterns, row: Ints) -> int:
    count = len(row)
    while count and row[count - 1] == len(patterns.arcs):
        count -= 1
    return count


@inlined
def _cheapest_set(
    airline: Airline, patterns: Patterns, p: int, roster: Roster, flights: Records, late_crew_factor: float
) -> tuple[float, int]:
    """The least recovery cost among a pattern's sets, and the set that has it."""
    least = math.inf
    chosen = -1
    for number in range(patterns.first_set[p], patterns.first_set[p + 1]):
        arcs = patterns.sets[number, : _length(patterns, patterns.sets[number])]
        for f in range(len(arcs)):
            flight = flights[f]
            arc = patterns.staffed[arcs[f]]
            flight.service = arc.service
            flight.tick = arc.tick
            flight.late_crew_usd = arc.late_crew_usd
        cost = recovery_cost(airline, roster, flights[: len(arcs)], late_crew_factor)
        if cost < least:
            least = cost
            chosen = number
    return least, chosen
