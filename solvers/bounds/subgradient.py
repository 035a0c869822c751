"""Projected subgradient steps on a relaxation's multipliers, with Nesterov's momentum.

    m ← β m + (1 − β) δ,    multipliers ← max(least, multipliers − α · scale · (m + (1 − β) δ))   (7)

δ is each constraint's `slack` under the soft routes, with (4)'s max(0, ·) rounded off over `BLUR`. So it is the
gradient of a smoothed bound. β is `INERTIA`, and α is `STEP` times the step size. `least` and `scale` are the
relaxation's. The bound that is reported is never smoothed.
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.jit import Records, allocating, compiled, entry_point, inlined
from solvers.bounds.best_loads import Loads, best_load, carry, new_loads, rented_load
from solvers.bounds.labelling import NEVER, Labels, longest_path, new_labels, soft_weight, soften, spread_forwards
from solvers.bounds.leaf_cuts import Cuts, store
from solvers.bounds.relaxation import Relaxation

STEP = 0.08  # α at a step size of 1, in units of each multiplier's scale
INERTIA = 0.9
BLUR = 0.5  # the surplus over which an item goes from left to carried, in steps
FEWEST_RUNS = 0.002  # of a flight, below which its knapsack is not solved


class StepRule(NamedTuple):
    """The step size shrinks geometrically, to `decay` times this first one. α and the temperature τ shrink with it."""

    iterations: int
    step_size: float
    decay: float
    whole_temperature_usd: float  # τ at a step size of 1

    @property
    def temperature_usd(self) -> float:
        return self.step_size * self.whole_temperature_usd


class Descent(NamedTuple):
    """`flown` and `heading` are means over the later iterations."""

    bound: float
    flown: Floats  # by arc, and then by linked port
    heading: Floats  # by aircraft, tick and airport: the change in the probability that it is at or bound for there
    iterations: int


class Scratch(NamedTuple):
    labels: Labels
    loads: Loads
    potential: Floats  # by node
    slack: Floats  # by multiplier: by how much its constraint is met, or broken if negative
    terms: Floats  # of the cut
    gain: Floats  # by arc
    wanted: Mask  # by arc: has a route taken it in this descent?
    flown: Floats  # as in `Descent`, for one iteration
    heading: Floats  # likewise
    chosen: Floats  # by port: its share of its item's entries, or exits


@entry_point
def descend(
    relaxation: Relaxation,
    flight_usd: Floats,
    barred: Mask,
    multipliers: Floats,
    momentum: Floats,
    lifts: Records,
    cut: Cuts,
    known: float,
    rule: StepRule,
    enough: float,
    stop: Ints,
) -> Descent:
    """Take steps (7) until the bound is down to `enough`. `momentum` is m, and `lifts` are those of `Loads`.

    `flight_usd` is k. In a block, the prices of the linked ports follow it. The `cut` gives the bound `known`, and is
    replaced by any that gives less.
    """
    work = _new_scratch(relaxation, lifts, len(cut), len(flight_usd), barred)
    flown = np.zeros(len(work.flown))
    heading = np.zeros(barred.shape)
    best = known
    done = counted = 0
    while done < rule.iterations:
        step_size = rule.step_size * rule.decay ** (done / rule.iterations)
        if done == rule.iterations // 2:
            flown[:] = 0
            heading[:] = 0
            counted = 0
        temperature = step_size * rule.whole_temperature_usd
        bound = _evaluate(relaxation, work, flight_usd, barred, multipliers, step_size, temperature)
        assert not math.isnan(bound)
        if bound < best:
            best = bound
            store(work.terms, cut)
        done = done + 1
        counted = counted + 1
        for a in range(len(flown)):
            flown[a] += work.flown[a]
        for j in range(heading.size):
            heading.flat[j] += work.heading.flat[j]
        if best <= max(enough, NEVER / 2) or stop[0]:
            break
        step = STEP * step_size
        for j in range(len(multipliers)):
            momentum[j] = INERTIA * momentum[j] + (1 - INERTIA) * work.slack[j]
            direction = momentum[j] + (1 - INERTIA) * work.slack[j]
            multipliers[j] = max(multipliers[j] - step * relaxation.scale[j] * direction, relaxation.least[j])
    return Descent(best if best > NEVER / 2 else -math.inf, flown / counted, heading / counted, done)


@allocating
def _new_scratch(relaxation: Relaxation, lifts: Records, terms: int, costs: int, barred: Mask) -> Scratch:
    multipliers = len(relaxation.scale)
    arcs = len(relaxation.fleet.arcs)
    return Scratch(
        new_labels(relaxation.fleet),
        new_loads(relaxation, lifts),
        np.zeros(multipliers),
        np.zeros(multipliers),
        np.zeros(terms),
        np.zeros(arcs),
        np.zeros(arcs, np.bool_),
        np.zeros(costs),
        np.zeros(barred.shape),
        np.zeros(len(relaxation.ports)),
    )


@compiled
def _evaluate(
    relaxation: Relaxation,
    work: Scratch,
    flight_usd: Floats,
    barred: Mask,
    multipliers: Floats,
    step_size: float,
    temperature: float,
) -> float:
    """The bound (4) at these multipliers. Sets `slack`, which is δ, and the cut's `terms`."""
    fleet = relaxation.fleet
    slack = work.slack
    arcs = len(fleet.arcs)
    first_end = len(multipliers) - fleet.ends.size
    first_slot = first_end - fleet.slots
    later = 0.0
    for node in range(first_slot - 1, -1, -1):
        work.potential[node] = later = multipliers[node] + (later if relaxation.least[node] == 0 else 0.0)
        slack[node] = 0.0

    constant = 0.0
    for j in range(first_slot, first_end):
        slack[j] = 1.0
        constant += multipliers[j]
    for e in range(fleet.ends.size):
        work.terms[arcs + len(relaxation.ports) + e] = multipliers[first_end + e]
        constant -= multipliers[first_end + e] * fleet.ends.flat[e]
    for a in range(arcs, len(work.loads.lifts)):  # a partner flight runs in any case
        constant += best_load(relaxation, work.loads, work.potential, a)
        carry(relaxation, work.loads, a, 1.0, step_size, slack)
    work.terms[-1] = constant

    routes_usd = _route_and_load(relaxation, work, flight_usd, barred, multipliers[first_slot:], temperature)
    items_usd = _enter_and_leave(relaxation, work, flight_usd, BLUR * STEP * step_size)
    for a in range(arcs):
        slack[first_slot + fleet.arcs[a].slot] -= work.flown[a]
        if work.flown[a] > FEWEST_RUNS:
            carry(relaxation, work.loads, a, work.flown[a], step_size, slack)
    stock = 0.0
    for node in range(first_slot):  # from each node's net inflow to the stock that is left after it
        slack[node] = stock = stock + slack[node]
        stock = stock if relaxation.least[node] == 0 else 0.0
    return constant + routes_usd + items_usd


@inlined
def _route_and_load(
    relaxation: Relaxation, work: Scratch, flight_usd: Floats, barred: Mask, prices: Floats, temperature: float
) -> float:
    """The aircraft's sum in (4), with μ and ν in `prices`. Sets `flown`, `heading` and the end positions' slack.

    A flight's knapsack is solved once a route wants it. If that takes much from the routes, they are found again.
    """
    fleet = relaxation.fleet
    ended = work.slack[len(work.slack) - fleet.ends.size :]
    for a in range(len(fleet.arcs)):
        if work.wanted[a]:
            load_usd = best_load(relaxation, work.loads, work.potential, a)
        else:
            load_usd = rented_load(relaxation, work.loads, work.potential, a)
        work.terms[a] = load_usd - prices[fleet.arcs[a].slot]
        work.gain[a] = work.terms[a] - flight_usd[a]
    while True:
        work.flown[:] = 0.0
        work.heading[:] = 0.0
        for e in range(len(ended)):
            ended[e] = -fleet.ends.flat[e]
        routes_usd = 0.0
        for aircraft in range(len(fleet.aircraft)):
            routes_usd += longest_path(
                fleet, work.labels.nodes, aircraft, work.gain, prices[fleet.slots :], barred[aircraft]
            )
            soften(fleet, work.labels, aircraft, work.gain, temperature)
            spread_forwards(fleet, work.labels, aircraft, work.flown, ended, work.heading[aircraft])
        lost_usd = 0.0
        for a in range(len(fleet.arcs)):
            if work.flown[a] > FEWEST_RUNS and not work.wanted[a]:
                work.wanted[a] = True
                term = best_load(relaxation, work.loads, work.potential, a) - prices[fleet.arcs[a].slot]
                lost_usd += work.flown[a] * (work.terms[a] - term)
                work.terms[a] = min(work.terms[a], term)
                work.gain[a] = work.terms[a] - flight_usd[a]
        if lost_usd <= temperature:
            return routes_usd


@inlined
def _enter_and_leave(relaxation: Relaxation, work: Scratch, costs: Floats, blur: float) -> float:
    """The items' sum in (4). Adds their flows through the ports to `slack` and `flown`."""
    total = 0.0
    for commodity in relaxation.commodities:
        width = blur * commodity.scale + 1e-9
        coming, soft_coming = _choose(relaxation, work, costs, commodity.entries, commodity.exits, 1, width / 4)
        going, soft_going = _choose(relaxation, work, costs, commodity.exits, commodity.end, -1, width / 4)
        total += coming + going if commodity.mandatory else max(coming + going, 0.0)
        carried = 1.0 if commodity.mandatory else min(1.0, max(0.0, 0.5 + (soft_coming + soft_going) / width))
        for p in range(commodity.entries, commodity.end):
            port = relaxation.ports[p]
            flow = carried * work.chosen[p]
            work.slack[port.node] += flow if p < commodity.exits else -flow
            if port.link >= 0:
                work.flown[port.link] = flow
    return total


@inlined
def _choose(
    relaxation: Relaxation, work: Scratch, costs: Floats, first: int, end: int, sign: int, temperature: float
) -> tuple[float, float]:
    """The most that an item gains at one of these ports, and the soft maximum. Sets `chosen`."""
    best = NEVER
    total = 0.0
    for p in range(first, end):
        port = relaxation.ports[p]
        work.terms[len(work.gain) + p] = gain = sign * work.potential[port.node] - port.usd
        work.chosen[p] = gain - (costs[port.link] if port.link >= 0 else 0.0)
        best = max(best, work.chosen[p])
    if end == first + 1:
        work.chosen[first] = 1.0
        return best, best
    for p in range(first, end):
        work.chosen[p] = soft_weight(work.chosen[p] - best, temperature)
        total += work.chosen[p]
    for p in range(first, end):
        work.chosen[p] /= total
    return best, best + temperature * math.log(total)
