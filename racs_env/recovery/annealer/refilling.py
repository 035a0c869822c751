"""Filling the holds: tolls, cheapest paths, and a noisy greedy order."""

from racs_env.recovery.annealer.flight_graph import FlightGraph, size
from racs_env.recovery.annealer.jit import compiled, count_bits, inlined, lowest_bit
from racs_env.recovery.annealer.manifest import GroupedItems, margin_of, may_fit
from racs_env.recovery.annealer.rng import chance, some_bits, uniform
from racs_env.recovery.annealer.stowage import Stowage, Workspace, board

NO_PATH = 1e200
CROWD = 6  # from so many candidates in a word, it pays to rule out the blocked ones together
DETOUR = 2.5  # a path that takes this many times an item's fastest waits until the others are loaded


@inlined
def set_tolls(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace) -> None:
    """Price each flight's capacity by how full it is, by how many items wait for it, and by chance."""
    scale = cargo.usd_kg_tick * uniform(workspace.rng)
    for f in range(size(graph)):
        flight = graph.flights[f]
        hold = load.holds[f]
        full = 1 - min(hold.free_kg / flight.weight_kg, hold.free_m3 / flight.volume_m3)
        waiting = 0
        for word in range(len(load.carried)):
            waiting += count_bits(graph.usable[word, f] & ~load.carried[word])
        pressure = full**2 + 1.3 * waiting / (waiting + 3) + uniform(workspace.rng)
        workspace.labels[f].toll = flight.carriage_usd_kg + scale * (flight.end - flight.tick) * pressure


@inlined
def find_path(
    cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, i: int, barrier: float
) -> int:
    """Put item `i`'s cheapest path in `workspace.path`, and return its length: 0 if there is none.

    It is backward labelling on an acyclic graph, in one pass over the item's window:

        by_boarding(f) = toll(f) + from_gate(the first flight that f connects to), or + 0 if f delivers the item
        from_gate(f) = min(by_boarding(f), from_gate(the next flight from f's airport))

    A flight that has no room for the item costs `barrier` more.
    """
    item = cargo.items[i]
    flights = graph.flights
    labels = workspace.labels
    first = graph.first_from[item.ready]
    last = graph.first_from[item.due]
    labels[last].from_gate = NO_PATH
    f = last
    for g in range(last - 1, first - 1, -1):
        flight = flights[g]
        hold = load.holds[g]
        label = labels[g]
        fits = (hold.room_kg >= item.size_kg) & (hold.room_m3 >= item.size_m3)
        arrives = (flight.destination == item.destination) & (flight.end <= item.due)
        rest = min(labels[min(flight.onward, last)].from_gate, 0.0 if arrives else NO_PATH)
        label.by_boarding = label.toll + (0.0 if fits else barrier) + rest
        label.from_gate = min(label.by_boarding, labels[min(flight.later, last)].from_gate)
        f = g if flight.origin == item.origin else f
    if labels[f].from_gate >= NO_PATH:
        return 0

    length = 0
    while True:
        while labels[f].by_boarding > labels[f].from_gate:
            f = flights[f].later
        workspace.path[length] = f
        length += 1
        home = flights[f].destination == item.destination
        f = min(flights[f].onward, last)
        if home and labels[f].from_gate >= 0:  # below 0, a round trip is cheaper than holding
            return length


@inlined
def _may_get_home(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, word: int) -> int:
    """One word's candidates that have a path with room for them, and a few that just do not."""
    gate = workspace.gate
    home = 0
    for f in range(size(graph)):
        gate[f] = 0
    for f in range(size(graph)):
        flight = graph.flights[f]
        hold = load.holds[f]
        present = gate[f] | (cargo.starts_at[word, flight.origin] & cargo.ready_by[word, flight.tick])
        gate[flight.later] |= present
        boarding = present & workspace.candidates[word] & graph.usable[word, f]
        if boarding:
            boarding &= may_fit(cargo, word, hold.room_kg, hold.room_m3)
            gate[flight.onward] |= boarding
            home |= boarding & cargo.bound_for[word, flight.destination] & cargo.due_from[word, flight.end]
    return home


@compiled
def refill(cargo: GroupedItems, graph: FlightGraph, load: Stowage, workspace: Workspace, floor: float) -> None:
    """Load the candidates, best first, until done or until the value cannot reach `floor`.

    Half of the time, a first turn skips every other item at random. Long detours wait for the last turn.
    """
    for f in range(size(graph)):
        if workspace.labels[f].relieved:
            workspace.labels[f].relieved = 0
            for word in range(len(load.carried)):
                fitting = may_fit(cargo, word, load.holds[f].room_kg, load.holds[f].room_m3)
                workspace.candidates[word] |= graph.usable[word, f] & fitting
    hope = load.value[0]
    for word in range(len(load.carried)):
        workspace.candidates[word] &= graph.servable[word] & ~load.carried[word]
        hope += margin_of(cargo, word, workspace.candidates[word])
    for turn in range(0 if chance(workspace.rng, 0.5) else 1, 3):
        for word in range(len(load.carried)):
            if count_bits(workspace.candidates[word]) >= CROWD and hope >= floor:
                blocked = workspace.candidates[word] & ~_may_get_home(cargo, graph, load, workspace, word)
                workspace.candidates[word] ^= blocked
                hope -= margin_of(cargo, word, blocked)
            queue = workspace.candidates[word] & ~(some_bits(workspace.rng, 1) if turn == 0 else 0)
            while queue and hope >= floor:
                i = 64 * word + lowest_bit(queue)
                bit = queue & -queue
                queue ^= bit
                item = cargo.items[i]
                path = workspace.path[: find_path(cargo, graph, load, workspace, i, NO_PATH)]
                ticks = 0
                margin = item.worth
                for f in path:
                    ticks += graph.flights[f].end - graph.flights[f].tick
                    margin -= graph.flights[f].carriage_usd_kg * item.weight_kg
                if turn < 2 and ticks > DETOUR * item.fastest:
                    continue
                workspace.candidates[word] ^= bit
                hope -= item.margin
                if len(path) and margin > 0:
                    board(cargo, graph, load, i, path)
                    hope += margin
