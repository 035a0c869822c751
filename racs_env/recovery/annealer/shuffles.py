"""Ruin and recreate (Schrimpf and others, 2000) on a load.

Ruin: clear some room on a flight, or force an item in and push others out. Recreate: `refill` loads greedily.
"""

from racs_env.recovery.annealer.flight_graph import FlightGraph, size
from racs_env.recovery.annealer.jit import Bits, compiled, count_bits, inlined, lowest_bit, spliced
from racs_env.recovery.annealer.manifest import GroupedItems
from racs_env.recovery.annealer.refilling import find_path, refill, set_tolls
from racs_env.recovery.annealer.rng import Rng, below, chance, some_bits, uniform
from racs_env.recovery.annealer.stowage import Stowage, Workspace, board, unload

# Probabilities.
FORCE = 0.8  # that a shuffle forces an item in
WAITING_ONLY = 0.65  # that this is one that is not carried yet
CHAIN = 0.5  # that the best item that it pushed out is forced in next
CAREFUL = 0.8  # that those to push out are picked by their margins, and not at random
ONE_MORE = 0.2  # that one more goes than has to


@compiled
def reshuffle(
    cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, f: int, floor: float, i: int
) -> None:
    """Disturb the cargo around flight `f`, or force in item `i` unless that is −1.

    Then load again, for as long as the value can reach `floor`.
    """
    set_tolls(cargo, graph, load, workspace)
    for word in range(len(load.carried)):
        workspace.candidates[word] = 0
    if i < 0 and chance(workspace.rng, FORCE):
        passed_over = load.carried if chance(workspace.rng, WAITING_ONLY) else workspace.leaving  # the latter is empty
        i = random_item(graph.usable, f, passed_over, workspace.rng)
    if i < 0:
        thin_out(cargo, graph, load, workspace, f)
    while i >= 0:
        i = force_in(cargo, graph, load, workspace, i)
        if not chance(workspace.rng, CHAIN):
            break
    refill(cargo, graph, load, workspace, floor)


@spliced
def thin_out(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, f: int) -> None:
    """Unload most of flight `f`, and half of some that leave at about the same time."""
    for word in range(len(load.carried)):
        workspace.leaving[word] = load.aboard[word, f] & ~some_bits(workspace.rng, 2)
    for _ in range(below(workspace.rng, 5)):
        g = min(max(f - 4 + below(workspace.rng, 9), 0), size(graph) - 1)
        for word in range(len(load.carried)):
            workspace.leaving[word] |= load.aboard[word, g] & some_bits(workspace.rng, 1)
    unload(cargo, graph, load, workspace)


@spliced
def force_in(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, i: int) -> int:
    """Give item `i` a path, full or not, and make room. Returns the best item pushed out, or −1."""
    item = cargo.items[i]
    rng = workspace.rng
    workspace.leaving[i >> 6] = 1 << (i & 63)
    unload(cargo, graph, load, workspace)
    path = workspace.path[: find_path(cargo, graph, load, workspace, i, 0.4 * cargo.usd_kg_tick * uniform(rng))]
    fits = len(path) > 0
    best = -1
    careful = chance(rng, CAREFUL)
    for f in path:
        hold = load.holds[f]
        over_kg = item.size_kg - hold.room_kg
        over_m3 = item.size_m3 - hold.room_m3
        short_kg = item.weight_kg - hold.free_kg
        short_m3 = item.volume_m3 - hold.free_m3
        one_more = chance(rng, ONE_MORE)
        while max(over_kg, over_m3) > 0 or one_more:
            short = max(over_kg, over_m3) > 0
            one_more &= short
            if careful and short:
                j = cheapest_victim(cargo, load, workspace, f, short_kg, short_m3)
            else:
                j = random_item(load.aboard, f, workspace.leaving, rng)
            if j < 0:
                fits &= not short
                break
            workspace.leaving[j >> 6] |= 1 << (j & 63)
            victim = cargo.items[j]
            over_kg = over_kg - victim.size_kg
            over_m3 = over_m3 - victim.size_m3
            short_kg = short_kg - victim.weight_kg
            short_m3 = short_m3 - victim.volume_m3
            if best < 0 or victim.margin > cargo.items[best].margin:
                best = j
        unload(cargo, graph, load, workspace)
    if fits:
        board(cargo, graph, load, i, path)
    return best


@inlined
def cheapest_victim(
    cargo: GroupedItems, load: Stowage, workspace: Workspace, f: int, short_kg: float, short_m3: float
) -> int:
    """The item on flight `f` that gives up least margin for the share of the shortage that it clears."""
    victim = -1
    most = -1.0
    per_kg = 1 / max(short_kg, 1e-9)
    per_m3 = 1 / max(short_m3, 1e-9)
    for word in range(len(load.carried)):
        members = load.aboard[word, f] & ~workspace.leaving[word]
        while members:
            j = 64 * word + lowest_bit(members)
            members &= members - 1
            item = cargo.items[j]
            cleared = min(item.weight_kg * per_kg, item.volume_m3 * per_m3 + 1e-3, 1.0)
            merit = cleared / item.margin * (1 + 1.4 * uniform(workspace.rng))
            victim, most = (j, merit) if merit > most else (victim, most)
    return victim


@inlined
def random_item(sets: Bits, f: int, without: Bits, rng: Rng) -> int:
    """A random item of flight `f`'s set that is not in `without`, or −1."""
    total = 0
    for word in range(len(without)):
        total += count_bits(sets[word, f] & ~without[word])
    rank = below(rng, total)
    for word in range(len(without)):
        members = sets[word, f] & ~without[word]
        if rank < count_bits(members):
            for _ in range(rank):
                members &= members - 1
            return 64 * word + lowest_bit(members)
        rank -= count_bits(members)
    return -1
