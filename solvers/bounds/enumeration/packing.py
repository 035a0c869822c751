"""The best load for a few flights, by depth-first branch and bound over each item's paths.

Its bound is a Lagrangian relaxation of the capacities C, with multipliers t (*tolls*) on weight and on volume:

    Σ_f t_f · C_f + Σᵢ max(0, max over i's paths P of gainᵢ(P) − Σ_{f in P} t_f · sizeᵢ)
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.jit import Records, allocating, compiled, inlined, lowest_bit

SLACK_USD = 1e-5  # a gain that is smaller than this is rounding

# A sequence of flights that connect. `flights` has them as bits.
CHAIN = np.dtype(
    [
        *((name, "i4") for name in ("origin", "destination", "departure", "arrival")),
        ("flights", "i8"),
        ("carriage_usd_kg", "f8"),
    ],
    align=True,
)
OPTION = np.dtype([("flights", "i8"), ("gain", "f8"), ("net", "f8")], align=True)  # `net` is after tolls
HOLD = np.dtype(
    [(f"{name}_{unit}", "f8") for name in ("free", "wanted", "toll", "best_toll") for unit in ("kg", "m3")], align=True
)


class Packer(NamedTuple):
    """Item i has the options `first[i]` to `first[i + 1]`. One of them is to stay behind."""

    items: Records  # ITEM, largest first
    chains: Records  # CHAIN
    options: Records  # OPTION
    first: Ints
    holds: Records  # HOLD, by flight
    choice: Ints  # by item


@allocating
def new_packer(items: Records, flights: int) -> Packer:
    options = np.empty(len(items) << flights, OPTION)
    first = np.zeros(len(items) + 1, np.int64)
    return Packer(items, np.empty(1 << flights, CHAIN), options, first, np.zeros(flights, HOLD), first.copy())


@compiled
def prepare(packer: Packer, arcs: Records, flights: Ints, circles: bool) -> None:
    """Empty the holds of `flights`, and list each item's paths that pay."""
    for f in range(len(packer.holds)):
        hold = packer.holds[f]
        hold.toll_kg = hold.toll_m3 = hold.free_kg = hold.free_m3 = 0.0
        if f < len(flights):
            hold.free_kg, hold.free_m3 = arcs[flights[f]].limit_kg, arcs[flights[f]].limit_m3
    chains = _chains(packer.chains, arcs, flights, circles)
    count = 0
    for i in range(len(packer.items)):
        item = packer.items[i]
        packer.options[count].flights = 0
        packer.options[count].gain = 0.0
        count += 1
        for c in range(chains):
            chain = packer.chains[c]
            serves = (chain.origin == item.origin) & (chain.destination == item.destination)
            if serves and item.ready <= chain.departure and chain.arrival <= item.due:
                option = packer.options[count]
                option.flights = chain.flights
                option.gain = item.worth - item.weight_kg * chain.carriage_usd_kg
                count += option.gain > 0 and _fits(packer, i, chain.flights)
        packer.first[i + 1] = count


@inlined
def _chains(chains: Records, arcs: Records, flights: Ints, circles: bool) -> int:
    """List every sequence of `flights` that connects, and return how many there are."""
    count = 0
    extended = -1  # −1 stands for the empty sequence
    while extended < count:
        for f in range(len(flights)):
            arc = arcs[flights[f]]
            chain = chains[count]
            chain.origin = arc.origin
            chain.departure = arc.departure
            chain.flights = 1 << f
            chain.carriage_usd_kg = arc.carriage_usd_kg
            if extended >= 0:
                start = chains[extended]
                if start.destination != arc.origin or start.arrival > arc.departure:
                    continue
                if not circles and _has_left(arcs, flights, start.flights, arc.destination):
                    continue
                chain.origin, chain.departure = start.origin, start.departure
                chain.flights = start.flights | 1 << f
                chain.carriage_usd_kg = start.carriage_usd_kg + arc.carriage_usd_kg
            chain.destination, chain.arrival = arc.destination, arc.arrival
            count += 1
        extended += 1
    return count


@inlined
def _has_left(arcs: Records, flights: Ints, path: int, airport: int) -> bool:
    while path and arcs[flights[lowest_bit(path)]].origin != airport:
        path &= path - 1
    return path != 0


@inlined
def _fits(packer: Packer, i: int, path: int) -> bool:
    item = packer.items[i]
    fits = True
    while path:
        hold = packer.holds[lowest_bit(path)]
        fits &= (item.size_kg <= hold.free_kg) & (item.size_m3 <= hold.free_m3)
        path &= path - 1
    return fits


@inlined
def _want(packer: Packer, i: int, path: int) -> None:
    while path:
        hold = packer.holds[lowest_bit(path)]
        hold.wanted_kg += packer.items[i].size_kg
        hold.wanted_m3 += packer.items[i].size_m3
        path &= path - 1


@inlined
def _stow(packer: Packer, i: int, sign: float) -> float:
    """Load item `i` as its `choice` says (`sign` 1), or unload it (−1). Returns the change in value."""
    option = packer.options[packer.choice[i]]
    path = option.flights
    while path:
        hold = packer.holds[lowest_bit(path)]
        hold.free_kg -= sign * packer.items[i].size_kg
        hold.free_m3 -= sign * packer.items[i].size_m3
        path &= path - 1
    return sign * option.gain


@compiled
def _at_tolls(packer: Packer) -> float:
    """The Lagrangian bound: each item takes its best path after tolls, and the tolls on all capacity are added."""
    bound = 0.0
    for hold in packer.holds:
        hold.wanted_kg = hold.wanted_m3 = 0.0
        bound += hold.toll_kg * hold.free_kg + hold.toll_m3 * hold.free_m3
    for i in range(len(packer.items)):
        item = packer.items[i]
        best = 0.0
        taken = 0
        for option in packer.options[packer.first[i] : packer.first[i + 1]]:
            net = option.gain
            path = option.flights
            while path:
                hold = packer.holds[lowest_bit(path)]
                net -= hold.toll_kg * item.size_kg + hold.toll_m3 * item.size_m3
                path &= path - 1
            option.net = net
            if net > best:
                best = net
                taken = option.flights
        bound += best
        _want(packer, i, taken)
    return bound


@compiled
def set_tolls(packer: Packer, floor: float, rounds: int) -> float:
    """Take `rounds` subgradient steps on the tolls, and return the least bound met. It stops once that is `floor`.

        t ← max(0, t + α g / C),  with g = load / C − 1

    α is Polyak's step towards a target a little below `floor`, min(bound − floor + best / 100, best / 10) / ‖g‖², and
    shrinks by a further 20 times over the rounds. `best` is the least bound so far.
    """
    bound = best = _at_tolls(packer)
    for hold in packer.holds:
        hold.best_toll_kg = hold.best_toll_m3 = 0.0
    for done in range(rounds):
        norm = 0.0
        for hold in packer.holds:  # `wanted` becomes the excess, as a share of capacity, where a toll can answer it
            hold.wanted_kg = _excess(hold.wanted_kg, hold.free_kg, hold.toll_kg)
            hold.wanted_m3 = _excess(hold.wanted_m3, hold.free_m3, hold.toll_m3)
            norm += hold.wanted_kg**2 + hold.wanted_m3**2
        if best <= floor or norm == 0:
            break
        step = min(bound - floor + 0.01 * best, 0.1 * best) * 0.05 ** (done / rounds) / norm
        for hold in packer.holds:
            hold.toll_kg = max(0.0, hold.toll_kg + step * hold.wanted_kg / (hold.free_kg + 1e-300))
            hold.toll_m3 = max(0.0, hold.toll_m3 + step * hold.wanted_m3 / (hold.free_m3 + 1e-300))
        bound = _at_tolls(packer)
        if bound < best:
            best = bound
            for hold in packer.holds:
                hold.best_toll_kg, hold.best_toll_m3 = hold.toll_kg, hold.toll_m3
    return best


@inlined
def _excess(wanted: float, capacity: float, toll: float) -> float:
    return wanted / capacity - 1 if wanted > capacity or toll > 0 else 0.0


@compiled
def _outlook(packer: Packer, start: int) -> float:
    """A bound on what the items from `start` on can add: the lesser of those with and without tolls."""
    for hold in packer.holds:
        hold.wanted_kg = hold.wanted_m3 = 0.0
    free = tolled = 0.0
    for i in range(start, len(packer.items)):
        gain = 0.0
        net = 0.0
        usable = 0
        for option in packer.options[packer.first[i] : packer.first[i + 1]]:
            if _fits(packer, i, option.flights):
                gain = max(gain, option.gain)
                net = max(net, option.net)
                usable = usable | option.flights
        free = free + gain
        tolled = tolled + net
        _want(packer, i, usable)
    for hold in packer.holds:
        tolled += hold.toll_kg * min(hold.free_kg, hold.wanted_kg) + hold.toll_m3 * min(hold.free_m3, hold.wanted_m3)
    return min(free, tolled)


@compiled
def branch(packer: Packer, floor: float, nodes: int, load: Floats, stop: Ints) -> tuple[float, int]:
    """Look for a load that beats `floor`, depth first, and write each item's flights to `load`.

    Returns its value, or `floor`, and how many `nodes` were not needed: 0 unless no better load is left.
    """
    for hold in packer.holds:
        hold.toll_kg, hold.toll_m3 = hold.best_toll_kg, hold.best_toll_m3
    _at_tolls(packer)
    _rank_options(packer)
    items = len(packer.items)
    choice = packer.choice
    value = 0.0
    depth = 0
    for nodes_left in range(nodes, 0, -1):
        if stop[0]:
            break
        choice[depth] = packer.first[depth]
        if value + _outlook(packer, depth) <= floor + SLACK_USD:
            choice[depth] = packer.first[-1]
        elif depth == items:
            floor = value
            for i in range(items):
                load[i] = packer.options[choice[i]].flights
        while not _next_that_fits(packer, depth):
            if depth == 0:
                return floor, nodes_left
            depth -= 1
            value += _stow(packer, depth, -1.0)
            choice[depth] += 1
        value += _stow(packer, depth, 1.0)
        depth += 1
    return floor, 0


@inlined
def _next_that_fits(packer: Packer, i: int) -> bool:
    """Move item `i`'s choice on to an option that fits, if it has one left."""
    while i < len(packer.items) and packer.choice[i] < packer.first[i + 1]:
        if _fits(packer, i, packer.options[packer.choice[i]].flights):
            return True
        packer.choice[i] += 1
    return False


@inlined
def _rank_options(packer: Packer) -> None:
    """Sort each item's options, best after tolls first."""
    for i in range(len(packer.items)):
        for last in range(packer.first[i] + 1, packer.first[i + 1]):
            for o in range(last, packer.first[i], -1):
                a = packer.options[o - 1]
                b = packer.options[o]
                if a.net < b.net:
                    a.flights, b.flights = b.flights, a.flights
                    a.gain, a.net, b.gain, b.net = b.gain, b.net, a.gain, a.net
