"""Build a schedule aircraft by aircraft, around the fleet's stays and locked flights."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from racs_env import Flight, Network, Schedule
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.repair import has_duties, idle_schedule, repair_arcs
from racs_env.rules.flights import fly

# Given the arcs that an aircraft could take next and the tick from which it is free: the arcs to fly.
Dispatcher = Callable[[Ints, int], Sequence[int]]

ANYWHERE = -1  # where the week repeats, an aircraft without duties is based at its first flight's origin


class Appointment(NamedTuple):
    """An aircraft must be at `origin` by the tick `start`, and is free at `destination` from `end`."""

    origin: int
    start: int
    destination: int
    end: int


@dataclass
class Aircraft:
    kind: int
    airport: int
    free: int
    appointments: list[Appointment] = field(default_factory=list)


@per_network
def _empty_usd(grid: SpaceTime) -> Floats:
    """By type and pair of airports: the least that flying there costs. Where there is no way it is huge."""
    by_leg = np.full(grid.service_ticks.shape, np.inf)
    np.minimum.at(by_leg, (grid.kind, grid.leg), grid.fixed_usd + grid.crew_usd)
    return np.minimum([grid.shortest(usd) for usd in by_leg], 1e100)


class Board:
    """The departures that are still open. The arcs that are `fixed` are flown whatever a dispatcher chooses."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.grid = grid = network.spacetime
        self.fixed: list[int] = []
        self._fleet = [Aircraft(kind, airport, free) for kind, airport, free in grid.fleet.tolist()]
        if grid.repeats or has_duties(grid):
            self._share_out_duties()
        self.open = grid.open.copy()
        self.open[grid.in_slot(np.array(self.fixed, dtype=np.int64))] = False
        self._asked: Aircraft | None = None
        self._last_calls: Ints | None = None

    def departures(self, kind: int, airport: int, tick: int) -> Ints:
        """Those after which the aircraft that is being asked can still keep its next appointment."""
        grid = self.grid
        if airport == ANYWHERE:
            back = grid.arrival + grid.fastest_by_type[kind, grid.destination, grid.origin]
            can_return = (grid.arrival < grid.ticks) & (back <= grid.departure + grid.ticks)
            return np.flatnonzero(self.open & (grid.kind == kind) & can_return)
        arcs = grid.arc_at[kind, grid.leg_origin == airport, tick:].ravel()
        arcs = np.sort(arcs[arcs >= 0])
        arcs = arcs[self.open[arcs]]
        if self._last_calls is None:
            return arcs
        return arcs[grid.arrival[arcs] <= self._last_calls[grid.destination[arcs]]]

    def detour_usd(self, origin: Ints, destination: Ints) -> Floats | float:
        """How much more an empty flight to its next appointment would cost from `destination` than from `origin`."""
        aircraft = self._asked
        if aircraft is None or not (aircraft.appointments or aircraft.airport == ANYWHERE):
            return 0.0
        usd = _empty_usd(self.grid)[aircraft.kind]
        target = aircraft.appointments[0].origin if aircraft.appointments else origin
        return usd[destination, target] - usd[origin, target]

    def schedule(self, dispatch: Dispatcher) -> Schedule:
        """Ask `dispatch` for each aircraft as it becomes free. If it has no flight, that goes to its next appointment.

        The repair mends what is left, such as two aircraft that need one slot.
        """
        grid = self.grid
        flown = list(self.fixed)
        fleet = self._fleet
        while fleet:
            aircraft = min(fleet, key=lambda each: (each.free, each.kind, each.airport))
            self._asked = aircraft
            self._last_calls = self._find_last_calls(aircraft) if aircraft.appointments else None
            options = self.departures(aircraft.kind, aircraft.airport, aircraft.free)
            chosen = (dispatch(options, aircraft.free) or self._positioning(aircraft, options)) if options.size else ()
            for arc in chosen:
                self._fly(aircraft, arc)
                flown.append(arc)
            if not chosen and aircraft.appointments:
                _, _, aircraft.airport, aircraft.free = aircraft.appointments.pop(0)
            elif not chosen:
                fleet.remove(aircraft)
        return Schedule(grid.flights_of(repair_arcs(grid, np.array(flown, dtype=np.int64))))

    def _fly(self, aircraft: Aircraft, arc: int) -> None:
        grid = self.grid
        if aircraft.airport == ANYWHERE:
            base = grid.origin.item(arc)
            next_round = grid.departure.item(arc) + grid.ticks
            aircraft.appointments.append(Appointment(base, next_round, base, next_round))
        aircraft.airport = grid.destination.item(arc)
        aircraft.free = grid.arrival.item(arc)
        self.open[grid.in_slot(arc)] = False

    def _positioning(self, aircraft: Aircraft, options: Ints) -> list[int]:
        """The first flight of the fastest way to its next appointment, if that is elsewhere."""
        if not aircraft.appointments or aircraft.airport == aircraft.appointments[0].origin:
            return []
        grid = self.grid
        onward = grid.fastest_by_type[aircraft.kind, grid.destination[options], aircraft.appointments[0].origin]
        return [options.item(np.lexsort((onward, grid.arrival[options] + onward))[0])]

    def _find_last_calls(self, aircraft: Aircraft) -> Ints:
        """By airport: the last tick from which it can keep its next appointment, or −1."""
        grid = self.grid
        airport, start, *_ = aircraft.appointments[0]
        last_calls = np.full(grid.airports, -1)
        last_calls[airport] = start
        for tick in reversed(range(aircraft.free, min(start, grid.ticks))):
            arcs = grid.arc_at[aircraft.kind, last_calls[grid.leg_origin] < 0, tick]
            if not arcs.size:
                break
            arcs = arcs[arcs >= 0]
            in_time = self.open[arcs] & (grid.arrival[arcs] <= last_calls[grid.destination[arcs]])
            last_calls[grid.origin[arcs[in_time]]] = tick
        return last_calls

    def _share_out_duties(self) -> None:
        """Each aircraft gets the stays, the locked flights and the end position that it has in the idle schedule.

        Where the week repeats, it also keeps a flight into the next round, and ends the round where it would there.
        """
        grid = self.grid
        network = self.network
        codes = network.airport_index
        apron = fly(network, idle_schedule(network).flights)
        ending = grid.end.copy()
        self._fleet = []
        for (name, start, free), duties, (_, end) in zip(apron.starts, apron.duties, apron.position, strict=True):
            aircraft = Aircraft(network.type_index[name], codes[start], free)
            for duty in duties:
                if isinstance(duty.what, Flight):
                    arc = grid.arcs_of([duty.what]).item()
                    if arc not in grid.locked and duty.end <= grid.ticks:
                        continue
                    self.fixed.append(arc)
                places = codes[duty.origin], duty.departure, codes[duty.destination], duty.end
                aircraft.appointments.append(Appointment(*places))
            if grid.repeats and not (duties or free):
                aircraft.airport = ANYWHERE
            elif grid.repeats or ending[aircraft.kind, codes[end]] > 0:
                ending[aircraft.kind, codes[end]] -= 1
                aircraft.appointments.append(Appointment(codes[end], grid.ticks, codes[end], grid.ticks))
            self._fleet.append(aircraft)
