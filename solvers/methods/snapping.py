"""Move a timetable to the grid, as little as leaves it flyable.

Rounding each flight by itself is not enough. A flight's end is rounded up, so the next one may have to leave later than
its nearest tick, or this one earlier; and two flights may not share a slot.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from racs_env import (
    Flight,
    InputError,
    LockedFlight,
    Network,
    NoSolutionError,
    Schedule,
    UnflyableError,
    first_stage_cost,
)
from racs_env.io.cells.times import Clock
from racs_env.io.departures import REPEAT, SECOND_H, Departure, Timetable
from racs_env.io.network_rules import check_rules_can_be_met
from racs_env.problem.positions import is_flyable
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support import checks, limits
from racs_env.support.budget import Budget
from racs_env.support.errors import MOST_NAMED

MOST_MOVE_H = 12  # or one step, if that is longer. A leg with one slot a day has one this near
TIME_LIMIT_S = 60
# What settles ties, in minutes of movement: an even spread, then leaving late, then the cheaper type.
UNEVEN = 1e-4
EARLY = 1e-4
DEAR = 1e-3


class Move(NamedTuple):
    """A flight of a timetable, and where it went.

    Attributes:
        before: As the timetable has it. Where the network repeats, its hour is in the round that is nearest `after`.
        after: On the grid, with a type.
        cause: `grid` if that is its nearest tick. Else what kept it from that: the `horizon`, the leg's `slots`, a
            `closure`, or `other flights`, which need its aircraft or its slot, as stays and locks do. `type` if it did
            not move, and only got one.
    """

    before: Departure
    after: Flight
    cause: str

    @property
    def shift_h(self) -> float:
        """Negative if it leaves earlier."""
        return self.after.departure_h - self.before.departure_h


class Snapped(NamedTuple):
    """What `snap` makes of a timetable.

    Attributes:
        schedule: Flyable, with a flight for each of the timetable's.
        moves: Of the flights that moved or were given a type, in the timetable's order.
        is_least: Whether it is proved that no flyable placement moves less in total.
    """

    schedule: Schedule
    moves: tuple[Move, ...]
    is_least: bool


def snap(timetable: Timetable, network: Network, time_limit: float = TIME_LIMIT_S) -> Snapped:
    """Move flights to the grid, by the least total that the fleet can fly, and none by more than 12 h.

    Args:
        timetable: From `racs_env.read_timetable`. A flight without an aircraft type gets one.
        network: Gives the grid, the slots and the fleet.
        time_limit: In seconds, for the MIP that is needed where the nearest ticks cannot be flown.

    Returns:
        The schedule, and each move.

    Raises:
        UnflyableError: If there is no such placement. It names flights without which there would be one.
        NoSolutionError: If none was found in time.
    """
    flights, alone, is_least = _on_grid(timetable, network, time_limit)
    timetable.check_locks(network, flights)
    schedule = Schedule(flights)
    first_stage_cost(network, schedule)
    moves = []
    for departure, after, nearest in zip(timetable.departures, flights, alone, strict=True):
        before = departure
        if network.repeats:
            rounds = round((after.departure_h - departure.departure_h) / network.horizon_h)
            before = departure._replace(departure_h=departure.departure_h + rounds * network.horizon_h)
        cause = _cause(network, before, after, nearest)
        if cause:
            moves.append(Move(before, after, cause))
    return Snapped(schedule, tuple(moves), is_least)


def lock(timetable: Timetable, network: Network, time_limit: float = TIME_LIMIT_S) -> Network:
    """Lock the flights that a timetable marks, or all of them if it has no column `locked`.

    They are locked where `snap` puts them. If the timetable is not a whole schedule, each is at its nearest tick.

    Args:
        timetable: From `racs_env.read_timetable`.
        network: It keeps the locked flights that it has.
        time_limit: As for `snap`.

    Returns:
        The network with those flights locked.

    Raises:
        InputError: If no flight is marked, or naming one that the fleet cannot fly.
    """
    departures = checks.typed(Timetable, timetable, "timetable").departures
    marked = [i for i, each in enumerate(departures) if each.is_locked is not False]
    if not marked:
        raise InputError("no flight is marked in its column 'locked'")
    try:
        placed = _on_grid(timetable, network, time_limit)[0]
        flights = [placed[i] for i in marked]
    except UnflyableError:
        only = timetable._replace(departures=[departures[i] for i in marked])
        flights = list(network.spacetime.flights_of(_nearest(_all_choices(only, network))))
    known = {each.flight for each in network.locked_flights}
    added = [LockedFlight(*flight) for flight in flights if flight not in known]
    locked = replace(network.dated(timetable.start), locked_flights=[*network.locked_flights, *added])
    check_rules_can_be_met(locked)
    return locked


def _on_grid(
    timetable: Timetable, network: Network, time_limit: float
) -> tuple[Sequence[Flight], Sequence[Flight], bool]:
    """Where each flight goes, where it would go if there were no others, and whether no placement moves less."""
    checks.typed(Timetable, timetable, "timetable")
    grid = checks.typed(Network, network, "network").spacetime
    budget = Budget(checks.number(time_limit, "time_limit", positive=True))
    choices = _all_choices(timetable, network)
    nearest = _nearest(choices)
    chosen, is_least = (
        (nearest, True) if is_flyable(grid, np.sort(nearest)) else _placed(timetable, network, choices, budget)
    )
    return grid.flights_of(chosen), grid.flights_of(nearest), is_least


def _all_choices(timetable: Timetable, network: Network) -> list[tuple[Ints, Floats]]:
    departures = timetable.departures
    limits.at_most(len(departures), limits.MOST_SNAPPED_FLIGHTS, "flights to move to the grid", "the timetable")
    choices = [_choices(network, each) for each in departures]
    homeless = [each for each, (arcs, _) in zip(departures, choices, strict=True) if not len(arcs)]
    if homeless:
        cause = "some flights have no slot from which they end within the horizon"
        if network.repeats:
            cause = "some flights have no open slot near them, or are in another round than the rest"
        elif any(0 <= each.departure_h < network.horizon_h for each in homeless):
            cause += f" ({REPEAT})"
        raise _refusal(network, cause, homeless, Clock(timetable.start))
    return choices


def _nearest(choices: Sequence[tuple[Ints, Floats]]) -> Ints:
    return np.array([arcs[cost.argmin()] for arcs, cost in choices], dtype=np.int64)


def _placed(
    timetable: Timetable, network: Network, choices: Sequence[tuple[Ints, Floats]], budget: Budget
) -> tuple[Ints, bool]:
    from solvers.formulation.placement import Placement  # cvxpy takes a second to import

    limits.at_most(sum(len(arcs) for arcs, _ in choices), limits.MOST_PLACEMENTS, "placements", "the timetable")
    grid = network.spacetime
    lacking = np.setdiff1d(grid.locked, [arc for arcs, _ in choices for arc in arcs.tolist()])
    if len(lacking):
        raise _refusal(network, f"it lacks the locked flight {grid.flights[lacking[0]]}", [], Clock(timetable.start))
    rules = {"end positions": grid.end.any(), "stays": network.stays, "locked flights": network.locked_flights}
    cause = f"the fleet cannot fly them all and meet its {' and '.join(name for name, has in rules.items() if has)}"
    if grid.end.any():
        cause += f"; {REPEAT}"
    left_out = []
    if choices:
        placement = Placement(network, choices)
        arcs, proved = placement.nearest(budget)
        if arcs is not None:
            return arcs, proved
        if not proved:
            raise NoSolutionError("no flyable placement on the grid was found in time")
        left_out = [timetable.departures[i] for i in placement.left_out(budget)]
        if left_out and network.repeats:
            cause = "the fleet is too small, or a type does not come back to where it left; it could fly all but"
        elif left_out:
            cause = "no aircraft or slot is free for some flights. See where the fleet starts; it could fly all but"
    raise _refusal(network, cause, left_out, Clock(timetable.start))


def _cause(network: Network, before: Departure, after: Flight, alone: Flight) -> str | None:
    """`alone` is where it would have gone if there were no other flights."""
    shift_h = abs(after.departure_h - before.departure_h)
    if shift_h < SECOND_H:
        return None if before.aircraft_type else "type"
    if shift_h < network.step_h / 2 + SECOND_H:
        return "grid"
    if after.departure_h != alone.departure_h:
        return "other flights"
    leg = network.leg_index[after.origin, after.destination]
    if network.legs[leg].departures_h is not None:
        return "slots"
    last = network.ticks - network.spacetime.service_ticks[network.type_index[after.aircraft_type], leg]
    return "closure" if network.repeats or 0 <= round(before.departure_h / network.step_h) <= last else "horizon"


def _shift_h(network: Network, from_h: float, to_h: Floats) -> Floats:
    """Where the network repeats, the shorter way round."""
    half_h = network.horizon_h / 2
    return (to_h - from_h + half_h) % network.horizon_h - half_h if network.repeats else to_h - from_h


def _reach_h(network: Network) -> float:
    return max(MOST_MOVE_H, network.step_h)


def _choices(network: Network, departure: Departure) -> tuple[Ints, Floats]:
    """The arcs within reach, and the cost of each in minutes."""
    grid = network.spacetime
    hour = departure.departure_h
    name = departure.aircraft_type
    pair = network.pair(*departure[:2])
    if pair not in network.leg_index:
        raise InputError(f"the network has no such leg as {pair[0]}→{pair[1]}")
    kinds = slice(None) if name is None else [network.type_index[network.aircraft_type(name)]]
    ticks = np.arange(network.tick_after(hour - _reach_h(network)), network.tick_before(hour + _reach_h(network)) + 1)
    if not network.repeats:
        ticks = ticks[(ticks >= 0) & (ticks <= grid.ticks)]
    else:  # a second week's flight must not land on the first's
        ticks = np.unique(ticks % grid.ticks) if 0 <= hour < network.horizon_h else ticks[:0]
    arcs = grid.arc_at[kinds, network.leg_index[pair]][:, ticks]
    arcs = arcs[arcs >= 0]
    shift_h = _shift_h(network, hour, grid.departure[arcs] * float(network.step_h))
    usd = grid.fixed_usd[arcs] + grid.crew_usd[arcs]
    ties = UNEVEN * shift_h**2 + EARLY * (shift_h < 0) + DEAR * (name is None) * usd / (1 + usd.max(initial=0))
    return arcs, 60 * abs(shift_h) + ties


def _refusal(network: Network, cause: str, culprits: Sequence[Departure], clock: Clock) -> UnflyableError:
    lines = [each.described(clock) for each in culprits[:MOST_NAMED]]
    if len(culprits) > MOST_NAMED:
        lines.append(f"and {len(culprits) - MOST_NAMED:,} more")
    horizon = f"the horizon is from {clock.text(0)} to {clock.text(network.horizon_h)}"
    opening = f"no moves of up to {_reach_h(network):g} h make it flyable ({horizon}): {cause}"
    return UnflyableError("\n- ".join([opening + (":" if lines else ""), *lines]))
