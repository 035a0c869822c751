"""Projected subgradient steps on a relaxation's multipliers, with Nesterov's momentum.

    m ← β m + (1 − β) δ,    multipliers ← max(least, multipliers − α · scale · (m + (1 − β) δ))   (7)

δ is each constraint's `slack` under the soft routes, with (4)'s max(0, ·) rounded off over `BLUR`. So it is the
gradient of a smoothed bound. β is `INERTIA`, and α is a `StepRule`'s step. `least` and `scale` are the relaxation's.
The bound that is reported is always the exact one, (4).
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.jit import Records, allocating, compiled, entry_point, inlined
from solvers.bounds.knapsack import ITEM, solve_knapsack
from solvers.bounds.labelling import NEVER, Labels, label_backwards, new_labels, soft_weight, spread_forwards
from solvers.bounds.relaxation import Relaxation

INERTIA = 0.9
BLUR = 0.5  # the surplus over which an item goes from left to carried, in steps


class StepRule(NamedTuple):
    """The step α and the temperature τ shrink geometrically, to `decay` times these first values."""

    iterations: int
    step: float  # in units of each multiplier's scale
    temperature_usd: float
    decay: float


class Scratch(NamedTuple):
    labels: Labels
    items: Records  # ITEM
    potential: Floats  # by node
    slack: Floats  # by multiplier: by how much its constraint is met, or broken if negative
    gain: Floats  # by arc
    flown: Floats  # by arc, and then by linked port
    loaded: Ints  # the cargo arcs that are in their lifts' best loads, lift after lift…
    shares: Floats  # …and by how much
    first_loaded: Ints  # by lift
    chosen: Floats  # by port: its share of its item's entries, or exits


@entry_point
def descend(
    relaxation: Relaxation,
    flight_usd: Floats,
    barred: Mask,
    multipliers: Floats,
    momentum: Floats,
    rule: StepRule,
    enough: float,
    stop: Ints,
) -> tuple[float, Floats, Floats, int]:
    """Take steps (7) until the bound is down to `enough`. `momentum` is m.

    `flight_usd` is k. In a block, the prices of the linked ports follow it, and their flows follow the flights.
    Returns the least bound met; the later iterations' mean flights by arc, and their mean headings by aircraft; and how
    many iterations there were.
    """
    work = _new_scratch(relaxation, len(flight_usd))
    flown = np.zeros(len(work.flown))
    heading = np.zeros(barred.shape)
    best = math.inf
    done = counted = 0
    while done < rule.iterations:
        shrunk = rule.decay ** (done / rule.iterations)
        step = rule.step * shrunk
        temperature = rule.temperature_usd * shrunk
        if done == rule.iterations // 2:
            flown[:] = 0
            heading[:] = 0
            counted = 0
        bound = _evaluate(relaxation, work, flight_usd, barred, multipliers, temperature, BLUR * step, heading)
        assert not math.isnan(bound)
        best = min(best, bound)
        done = done + 1
        counted = counted + 1
        for a in range(len(flown)):
            flown[a] += work.flown[a]
        if best <= max(enough, NEVER / 2) or stop[0]:
            break
        for j in range(len(multipliers)):
            momentum[j] = INERTIA * momentum[j] + (1 - INERTIA) * work.slack[j]
            direction = momentum[j] + (1 - INERTIA) * work.slack[j]
            multipliers[j] = max(multipliers[j] - step * relaxation.scale[j] * direction, relaxation.least[j])
    return (best if best > NEVER / 2 else -math.inf), flown / counted, heading / counted, done


@allocating
def _new_scratch(relaxation: Relaxation, costs: int) -> Scratch:
    lifts = len(relaxation.first_cargo_arc) - 1
    multipliers = len(relaxation.scale)
    cargo_arcs = len(relaxation.cargo_arcs)
    most_items = 0
    for a in range(lifts):
        most_items = max(most_items, relaxation.first_cargo_arc[a + 1] - relaxation.first_cargo_arc[a])
    return Scratch(
        new_labels(relaxation.fleet),
        np.zeros(most_items + 1, ITEM),
        np.zeros(multipliers),
        np.zeros(multipliers),
        np.zeros(len(relaxation.fleet.arcs)),
        np.zeros(costs),
        np.empty(cargo_arcs, np.int64),
        np.empty(cargo_arcs),
        np.zeros(lifts + 1, np.int64),
        np.zeros(len(relaxation.ports)),
    )


@compiled
def _evaluate(
    relaxation: Relaxation,
    work: Scratch,
    flight_usd: Floats,
    barred: Mask,
    multipliers: Floats,
    temperature: float,
    blur: float,
    heading: Floats,
) -> float:
    """The bound (4) at these multipliers. Sets `slack`, which is δ."""
    fleet = relaxation.fleet
    slack = work.slack
    first_end = len(multipliers) - fleet.ends.size
    first_slot = first_end - fleet.slots
    bound = 0.0
    later = 0.0
    for node in range(first_slot - 1, -1, -1):
        work.potential[node] = later = multipliers[node] + (later if relaxation.least[node] == 0 else 0.0)
        slack[node] = 0.0
    for j in range(first_slot, len(multipliers)):
        slack[j] = 1.0 if j < first_end else -float(fleet.ends.flat[j - first_end])
        bound += multipliers[j] * slack[j]
    work.flown[:] = 0.0
    for commodity in relaxation.commodities:
        width = blur * commodity.scale + 1e-9
        coming, soft_coming = _choose(relaxation, work, flight_usd, commodity.entries, commodity.exits, 1, width / 4)
        going, soft_going = _choose(relaxation, work, flight_usd, commodity.exits, commodity.end, -1, width / 4)
        bound += coming + going if commodity.mandatory else max(coming + going, 0.0)
        carried = 1.0 if commodity.mandatory else min(1.0, max(0.0, 0.5 + (soft_coming + soft_going) / width))
        for p in range(commodity.entries, commodity.end):
            port = relaxation.ports[p]
            flow = carried * work.chosen[p]
            slack[port.node] += flow if p < commodity.exits else -flow
            if port.link >= 0:
                work.flown[port.link] = flow

    lifts = len(relaxation.first_cargo_arc) - 1
    for a in range(lifts):
        load_usd = _load(relaxation, work, a)
        if a < len(fleet.arcs):
            work.gain[a] = load_usd - flight_usd[a] - multipliers[first_slot + fleet.arcs[a].slot]
        else:  # a partner flight runs in any case
            bound += load_usd
    for aircraft in range(len(fleet.aircraft)):
        bound += label_backwards(
            fleet, work.labels, aircraft, work.gain, multipliers[first_end:], barred[aircraft], temperature
        )
        spread_forwards(fleet, work.labels, aircraft, work.flown, slack[first_end:], heading[aircraft])

    for a in range(len(fleet.arcs)):
        slack[first_slot + fleet.arcs[a].slot] -= work.flown[a]
    for a in range(lifts):
        runs = work.flown[a] if a < len(fleet.arcs) else 1.0
        for k in range(work.first_loaded[a], work.first_loaded[a + 1] if runs else 0):
            cargo_arc = relaxation.cargo_arcs[work.loaded[k]]
            slack[cargo_arc.tail] -= runs * work.shares[k]
            slack[cargo_arc.head] += runs * work.shares[k]
    for node in range(1, first_slot):  # from each node's net inflow to the stock that is left after it
        slack[node] += slack[node - 1] if relaxation.least[node - 1] == 0 else 0.0
    return bound


@inlined
def _choose(
    relaxation: Relaxation, work: Scratch, costs: Floats, first: int, end: int, sign: int, temperature: float
) -> tuple[float, float]:
    """The most that an item gains at one of these ports, and the soft maximum. Sets `chosen`."""
    best = NEVER
    total = 0.0
    for p in range(first, end):
        port = relaxation.ports[p]
        work.chosen[p] = sign * work.potential[port.node] - port.usd - (costs[port.link] if port.link >= 0 else 0.0)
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


@inlined
def _load(relaxation: Relaxation, work: Scratch, a: int) -> float:
    """Kₐ of (5). Notes the items of that load in `loaded`."""
    count = 0
    value = 0.0
    weight = 0.0
    volume = 0.0
    for r in range(relaxation.first_cargo_arc[a], relaxation.first_cargo_arc[a + 1]):
        cargo_arc = relaxation.cargo_arcs[r]
        item = work.items[count]
        item.cargo_arc = r
        item.usd = work.potential[cargo_arc.head] - work.potential[cargo_arc.tail] - cargo_arc.usd
        count += item.usd > 0
    items = work.items[:count]
    for item in items:
        item.weight = relaxation.cargo_arcs[item.cargo_arc].weight
        item.volume = relaxation.cargo_arcs[item.cargo_arc].volume
        item.share = 1.0
        value = value + item.usd
        weight = weight + item.weight
        volume = volume + item.volume
    if weight > 1 or volume > 1:
        value = solve_knapsack(items, weight >= volume)
    k = work.first_loaded[a]
    for item in items:
        work.loaded[k], work.shares[k] = item.cargo_arc, item.share
        k += item.share > 0
    work.first_loaded[a + 1] = k
    return value
