"""Which items ride on which flights, and the book-keeping when that changes."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.flight_graph import FlightGraph, opened, size
from racs_env.recovery.annealer.jit import Bits, Records, allocating, compiled, copy_into, inlined, lowest_bit
from racs_env.recovery.annealer.manifest import GroupedItems
from racs_env.recovery.annealer.rng import Rng
from racs_env.recovery.annealer.routes import NEW

# `room` is the limit less the sizes aboard, which is exact and decides what fits. `free` is for money and tolls.
HOLD = np.dtype([(name, "f8") for name in ("free_kg", "free_m3", "room_kg", "room_m3")], align=True)
# `toll` is what a kg is charged for the flight, and `relieved` says that it lost cargo since the last refill.
# The other two are one item's costs from here to its destination.
LABEL = np.dtype([("toll", "f8"), ("from_gate", "f8"), ("by_boarding", "f8"), ("relieved", "i8")], align=True)


class Stowage(NamedTuple):
    """An item's path is the flights that it is aboard, in the graph's order."""

    aboard: Bits  # by word and flight
    carried: Bits  # by word
    holds: Records  # HOLD, by flight
    value: Floats  # one number: the carried items' worth, less the flights' `carriage_usd_kg`


class Workspace(NamedTuple):
    """Scratch space for changing a load."""

    leaving: Bits  # by word: items to unload
    candidates: Bits  # by word: items that may fit now, where they did not before
    gate: Bits  # by flight: the items at its gate, for one word at a time
    labels: Records  # LABEL, by flight
    path: Ints  # the flights of the last path found
    rng: Rng


@allocating
def new_load(words: int, flights: int) -> Stowage:
    aboard = np.zeros((words, flights), np.int64)
    carried = np.zeros(words, np.int64)
    return Stowage(aboard, carried, np.zeros(flights, HOLD), np.zeros(1, np.float64))


@allocating
def new_workspace(words: int, flights: int, rng: Rng) -> Workspace:
    leaving = np.zeros(words, np.int64)
    candidates = np.zeros(words, np.int64)
    gate = np.zeros(flights, np.int64)
    path = np.zeros(flights, np.int64)
    return Workspace(leaving, candidates, gate, np.zeros(flights, LABEL), path, rng)


@inlined
def copy_load(target: Stowage, source: Stowage) -> None:
    copy_into(target.aboard, source.aboard)
    copy_into(target.carried, source.carried)
    copy_into(target.holds, source.holds)
    target.value[0] = source.value[0]


@inlined
def stow(cargo: GroupedItems, graph: FlightGraph, load: Stowage, i: int, f: int, sign: float) -> None:
    """Put item `i` on flight `f` (`sign` 1), or take it off (−1)."""
    item = cargo.items[i]
    hold = load.holds[f]
    load.aboard[i >> 6, f] ^= 1 << (i & 63)
    hold.free_kg -= sign * item.weight_kg
    hold.free_m3 -= sign * item.volume_m3
    hold.room_kg -= sign * item.size_kg
    hold.room_m3 -= sign * item.size_m3
    load.value[0] -= sign * item.weight_kg * graph.flights[f].carriage_usd_kg


@inlined
def accept(cargo: GroupedItems, load: Stowage, i: int, sign: float) -> None:
    """Count item `i` as carried (`sign` 1), or as left (−1)."""
    load.carried[i >> 6] ^= 1 << (i & 63)
    load.value[0] += sign * cargo.items[i].worth


@inlined
def board(cargo: GroupedItems, graph: FlightGraph, load: Stowage, i: int, path: Ints) -> None:
    accept(cargo, load, i, 1.0)
    for f in path:
        stow(cargo, graph, load, i, f, 1.0)


@inlined
def unload(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace) -> None:
    """Take the `leaving` items off. They become candidates, and their flights relieved."""
    for word in range(len(load.carried)):
        leaving = workspace.leaving[word] & load.carried[word]
        workspace.leaving[word] = 0
        workspace.candidates[word] |= leaving
        for f in range(size(graph) if leaving else 0):
            off = load.aboard[word, f] & leaving
            workspace.labels[f].relieved |= off
            while off:
                stow(cargo, graph, load, 64 * word + lowest_bit(off), f, -1.0)
                off &= off - 1
        while leaving:
            accept(cargo, load, 64 * word + lowest_bit(leaving), -1.0)
            leaving &= leaving - 1


@compiled
def restore(cargo: GroupedItems, graph: FlightGraph, load: Stowage, aboard: Bits) -> None:
    """Fill an empty load from `aboard`, by word and by the flights' `was`. Paths are not checked."""
    for f in range(size(graph)):
        flight = graph.flights[f]
        hold = load.holds[f]
        hold.free_kg, hold.free_m3 = flight.weight_kg, flight.volume_m3
        hold.room_kg, hold.room_m3 = flight.limit_kg, flight.limit_m3
        for word in range(len(load.carried)):
            members = aboard[word, flight.was]
            while members:
                i = 64 * word + lowest_bit(members)
                stow(cargo, graph, load, i, f, 1.0)
                if not load.carried[word] & members & -members:
                    accept(cargo, load, i, 1.0)
                members &= members - 1


@compiled
def transfer(
    cargo: GroupedItems, old: FlightGraph, source: Stowage, new: FlightGraph, load: Stowage, workspace: Workspace
) -> None:
    """Carry the `source` load over to the `new` graph. Items whose paths broke become `leaving`."""
    value = source.value[0]
    for f in range(size(old)):
        value += old.flights[f].carriage_usd_kg * (old.flights[f].weight_kg - source.holds[f].free_kg)
    for f in range(size(new)):
        flight = new.flights[f]
        hold = load.holds[f]
        hold.free_kg, hold.free_m3 = flight.weight_kg, flight.volume_m3
        hold.room_kg, hold.room_m3 = flight.limit_kg, flight.limit_m3
        if flight.was != NEW:
            before = source.holds[flight.was]
            value -= flight.carriage_usd_kg * (hold.free_kg - before.free_kg)
            hold.free_kg, hold.free_m3 = before.free_kg, before.free_m3
            hold.room_kg, hold.room_m3 = before.room_kg, before.room_m3
    load.value[0] = value

    for word in range(len(load.carried)):
        for f in range(size(new)):
            was = new.flights[f].was
            load.aboard[word, f] = 0 if was == NEW else source.aboard[word, was]
        load.carried[word] = source.carried[word]
        workspace.leaving[word] = source.carried[word] & ~delivered(cargo, new, load.aboard[word], word, workspace.gate)
        workspace.candidates[word] = opened(old, new, word)


@inlined
def delivered(cargo: GroupedItems, graph: FlightGraph, aboard: Bits, word: int, gate: Bits) -> int:
    """Of one word's items, those that make every flight that they are `aboard`, and end up home in time."""
    for f in range(size(graph)):
        gate[f] = 0
    under_way = stranded = home = 0
    for f in range(size(graph)):
        flight = graph.flights[f]
        fresh = cargo.starts_at[word, flight.origin] & cargo.ready_by[word, flight.tick] & ~under_way
        stranded |= aboard[f] & ~(gate[f] | fresh)
        gate[flight.later] |= gate[f] & ~aboard[f]
        gate[flight.onward] |= aboard[f]
        under_way |= aboard[f]
        arriving = cargo.bound_for[word, flight.destination] & cargo.due_from[word, flight.end]
        home = (home & ~aboard[f]) | (aboard[f] & arriving)
    return home & ~stranded


def packed(flights: Ints, ranks: Ints, flight_count: int, item_count: int) -> Bits:
    """`aboard`, from pairs of a flight and an item's rank."""
    aboard = np.zeros((item_count // 64 + 1, flight_count), dtype=np.int64)
    np.bitwise_or.at(aboard, (ranks // 64, flights), np.int64(1) << ranks % 64)
    return aboard


def unpacked(aboard: Bits) -> tuple[Ints, Ints]:
    """The inverse of `packed`, in order of flight."""
    flight, word = aboard.T.nonzero()
    bits = np.unpackbits(aboard[word, flight].astype("<i8").view(np.uint8), bitorder="little")
    filled, bit = np.divmod(bits.view(bool).nonzero()[0], 64)
    return flight[filled], 64 * word[filled] + bit
