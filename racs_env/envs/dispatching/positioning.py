"""Can a fleet that is partway through its schedule still meet its stays, locked flights and end positions?

Each row keeps a proof that it can: the *positioning* flights which, with the locked ones, would complete its schedule.
For each type that is a flow. A flight can be added to it, or taken out, just if the residual network has a cycle
through that flight. An aircraft may always wait, so a search for the cycle needs only one label for each airport.

Slots link the types. A *rival* is another type's positioning flight on a slot that is wanted. It gives way if it can,
and is marked as `needed` if it surely cannot. Only a knot of several rivals leaves the verdict UNSURE.
"""

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.rows import Rows
from racs_env.recovery.annealer.jit import compiled, inlined

NO, YES, UNSURE = range(3)
ADD, POSTPONE, GIVE_WAY = range(3)  # what is done to a flight. One that is postponed leaves no other in its place
RIVALS = 6  # how many may be asked to give way to one change

# A step of `rows.via` is an arc, or one of these. With ENDS − j the aircraft stays, and frees one that ends at j.
ARRIVED = -1
ENDS = -2


@compiled
def survey(chart: Chart, rows: Rows, row: int) -> None:
    """Prepare `can_leave` for the current aircraft, with one search for all its flights."""
    aircraft = rows.aircraft[row, rows.episodes[row].current]
    for attempt in range(min(len(chart.payload_kg), 2)):
        search(chart, rows, row, aircraft.kind, aircraft.airport, aircraft.free, -1, attempt > 0)
        for airport in range(len(rows.calls)):
            call = rows.calls[airport]
            call.possible = call.last
            if attempt == 0:
                call.sure = call.last


@inlined
def can_leave(chart: Chart, rows: Rows, row: int, arc: int) -> int:
    """The verdict on a flight of the current aircraft."""
    flight = chart.flights[arc]
    call = rows.calls[flight.destination]
    if chart.locked[arc] or (flight.arrival <= call.sure and place_of(chart, rows, row, arc) < 0):
        return YES
    return include(chart, rows, row, arc) if flight.arrival <= call.possible else NO


@compiled
def include(chart: Chart, rows: Rows, row: int, arc: int) -> int:
    """Make a flight of the current aircraft one of the positioning flights, if that can be done."""
    place = place_of(chart, rows, row, arc)
    if place >= 0 and rows.positioning[row, place].arc == arc:
        return YES
    return change(chart, rows, row, arc, ADD)


@compiled
def postpone(chart: Chart, rows: Rows, row: int) -> int:
    """Let no positioning flight need the current aircraft or its twins now, if that can be done."""
    aircraft = rows.aircraft[row, rows.episodes[row].current]
    for to in range(len(rows.calls)):
        leg = chart.leg_between[aircraft.airport, to]
        arc = chart.next_arc[aircraft.kind, leg, aircraft.free] if leg >= 0 else -1
        if arc < 0 or chart.flights[arc].departure > aircraft.free or rows.last_departure[row, leg] == aircraft.free:
            continue
        if chart.locked[arc]:
            return NO
        place = place_of(chart, rows, row, arc)
        if place >= 0 and rows.positioning[row, place].arc == arc:
            verdict = change(chart, rows, row, arc, POSTPONE)
            if verdict != YES:
                return verdict
    return YES


@inlined
def adopt(chart: Chart, rows: Rows, row: int, arc: int) -> bool:
    """Bring the proof up to date for an allowed flight, or for a wait if `arc` is −1. Says whether that worked."""
    if arc < 0:
        return postpone(chart, rows, row) == YES
    if chart.locked[arc]:
        return True
    if include(chart, rows, row, arc) != YES:
        return False
    unlist(rows, row, place_of(chart, rows, row, arc))
    return True


@compiled
def change(chart: Chart, rows: Rows, row: int, arc: int, how: int) -> int:
    """ADD or POSTPONE a flight, after any rivals have given way. The proof stays valid, whatever the verdict."""
    for _ in range(RIVALS):
        rival = place_of(chart, rows, row, arc) if how == ADD else -1
        if rival < 0:
            if has_cycle(chart, rows, row, arc, how, False):
                go_round(chart, rows, row, arc, how, True)
                return YES
            if not has_cycle(chart, rows, row, arc, how, True):
                return NO
            rival = go_round(chart, rows, row, arc, how, False)
        other = rows.positioning[row, rival]
        if other.needed:
            return NO
        if has_cycle(chart, rows, row, other.arc, GIVE_WAY, False):
            go_round(chart, rows, row, other.arc, GIVE_WAY, True)
        elif has_cycle(chart, rows, row, other.arc, GIVE_WAY, True):
            return UNSURE
        else:
            other.needed = True
    return UNSURE


@compiled
def has_cycle(chart: Chart, rows: Rows, row: int, arc: int, how: int, over_rivals: bool) -> bool:
    """Whether the aircraft that a change leaves over can make up for the one that it leaves missing."""
    flight = chart.flights[arc]
    if how == ADD:
        search(chart, rows, row, flight.kind, flight.origin, flight.departure, -1, over_rivals)
        return flight.arrival <= rows.calls[flight.destination].last
    waiting = flight.origin if how == POSTPONE else -1
    search(chart, rows, row, flight.kind, flight.destination, flight.arrival, waiting, over_rivals)
    return flight.departure <= rows.calls[flight.origin].last


@compiled
def go_round(chart: Chart, rows: Rows, row: int, arc: int, how: int, commit: bool) -> int:
    """Follow the cycle that `has_cycle` found. Returns the place of its first rival; or −1, and may `commit` it."""
    flight = chart.flights[arc]
    airport = flight.origin if how == ADD else flight.destination
    step = arc
    while step != ARRIVED:
        if step <= ENDS:
            airport = ENDS - step
            step = rows.via[airport, chart.ticks]
            continue
        flight = chart.flights[step]
        is_added = flight.origin == airport
        place = place_of(chart, rows, row, step)
        if is_added and place >= 0:
            return place
        if commit:
            toggle(chart, rows, row, step, place)
        airport = flight.destination if is_added else flight.origin
        step = rows.via[airport, flight.arrival if is_added else flight.departure]
    return -1


@compiled
def search(
    chart: Chart, rows: Rows, row: int, kind: int, airport: int, tick: int, waiting: int, over_rivals: bool
) -> None:
    """Label each airport with the `last` tick from which a spare aircraft can make up for one at `airport` and `tick`.

    No flight is added now at the airport `waiting`. Going `over_rivals`, it takes their slots unless they are needed.
    """
    calls = rows.calls
    now = rows.aircraft[row, rows.episodes[row].current].free
    for j in range(len(calls)):
        calls[j].first = now + 1
        calls[j].last = calls[j].searched = now - 1
    for a in range(len(chart.fleet)):
        aircraft = rows.aircraft[row, a]
        if aircraft.kind == kind and aircraft.free == now and aircraft.airport != waiting:
            calls[aircraft.airport].first = now
    label(chart, rows, row, kind, airport, tick, ARRIVED)
    while True:
        label_by_dropping(chart, rows, row, kind)  # first, so that a cycle adds no flight where it could drop one
        best = -1
        for j in range(len(calls)):
            if calls[j].last > calls[j].searched and (best < 0 or calls[j].last > calls[best].last):
                best = j
        if best < 0:
            return
        calls[best].searched = calls[best].last
        label_by_adding(chart, rows, row, kind, best, over_rivals)


@inlined
def label_by_dropping(chart: Chart, rows: Rows, row: int, kind: int) -> None:
    """An aircraft that is spare where a positioning flight ends saves that flight, and so frees one at its origin."""
    changed = True
    while changed:
        changed = False
        for place in range(rows.episodes[row].positioning):
            arc = rows.positioning[row, place].arc
            flight = chart.flights[arc]
            helps = flight.kind == kind and flight.departure <= rows.calls[flight.origin].last
            if helps and flight.arrival > rows.calls[flight.destination].last:
                label(chart, rows, row, kind, flight.destination, flight.arrival, arc)
                changed = True


@inlined
def label_by_adding(chart: Chart, rows: Rows, row: int, kind: int, to: int, over_rivals: bool) -> None:
    """From each airport, take the last free slot that gets `to` this one in time."""
    for origin in range(len(rows.calls)):
        leg = chart.leg_between[origin, to]
        if leg < 0:
            continue
        call = rows.calls[origin]
        for tick in range(rows.calls[to].last - chart.reach[kind, origin, to], max(call.last, call.first - 1), -1):
            arc = chart.next_arc[kind, leg, tick]
            if arc >= 0 and chart.flights[arc].departure == tick and is_free(chart, rows, row, arc, over_rivals):
                label(chart, rows, row, kind, origin, tick, arc)
                break


@compiled
def label(chart: Chart, rows: Rows, row: int, kind: int, airport: int, tick: int, step: int) -> None:
    """Raise an airport's label to `tick`, and further for as long as a spare aircraft is on the ground there."""
    spare = rows.spare[row, kind, airport]
    last = tick
    while last < chart.ticks and spare[last] > 0:
        last += 1
    mark(rows, airport, last, step)
    if last == chart.ticks and spare[last] > 0:
        for other in range(len(rows.calls)):
            mark(rows, other, last, ENDS - airport)


@inlined
def mark(rows: Rows, airport: int, last: int, step: int) -> None:
    for tick in range(rows.calls[airport].last + 1, last + 1):
        rows.via[airport, tick] = step
    rows.calls[airport].last = last


@inlined
def is_free(chart: Chart, rows: Rows, row: int, arc: int, over_rivals: bool) -> bool:
    flight = chart.flights[arc]
    if chart.locked[arc] or rows.last_departure[row, flight.leg] == flight.departure:
        return False
    place = place_of(chart, rows, row, arc)
    if place < 0:
        return True
    return over_rivals and rows.positioning[row, place].arc != arc and not rows.positioning[row, place].needed


@inlined
def place_of(chart: Chart, rows: Rows, row: int, arc: int) -> int:
    """Of the positioning flight that has this arc's slot, or −1."""
    flight = chart.flights[arc]
    for place in range(rows.episodes[row].positioning):
        other = chart.flights[rows.positioning[row, place].arc]
        if other.leg == flight.leg and other.departure == flight.departure:
            return place
    return -1


@inlined
def toggle(chart: Chart, rows: Rows, row: int, arc: int, place: int) -> None:
    """Drop the positioning flight at `place`, or add `arc` if that is −1."""
    flight = chart.flights[arc]
    episode = rows.episodes[row]
    sign = 1 if place < 0 else -1
    for tick in range(flight.departure, chart.ticks + 1):
        rows.spare[row, flight.kind, flight.origin, tick] -= sign
    for tick in range(flight.arrival, chart.ticks + 1):
        rows.spare[row, flight.kind, flight.destination, tick] += sign
    if place >= 0:
        unlist(rows, row, place)
    else:
        added = rows.positioning[row, episode.positioning]
        added.arc = arc
        added.needed = False
        episode.positioning += 1


@inlined
def unlist(rows: Rows, row: int, place: int) -> None:
    rows.episodes[row].positioning -= 1
    last = rows.positioning[row, rows.episodes[row].positioning]
    rows.positioning[row, place].arc = last.arc
    rows.positioning[row, place].needed = last.needed
