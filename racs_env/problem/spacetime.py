"""The space-time network of thesis §3.1, as read-only arrays."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.schedule import Flight

if TYPE_CHECKING:
    from racs_env.problem.network import Network

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

GRID_TOLERANCE = 1e-6  # of a step, so that 0.3 h lies on a 0.1 h grid


class SpaceTime:
    """Nodes are (airport, tick). A flight arc is (type, leg, tick), numbered in order of departure.

    - By leg: `leg_origin`, `leg_destination`, `leg_hours`, and `leg_ticks`, which is the fastest type's.
    - By type: `weight_kg`, `volume_m3`.
    - By type and leg: `lane_ticks` and `payload_kg`. Where the type may not fly, they are past the horizon, and 0.
    - By type and airport: `start`, which counts those that join there too, and `end`. `supply` is `start` by tick.
    - By aircraft: `fleet`, a row of (type, airport, the tick from which it is free).
    - By arc: `kind`, `leg`, `lane` (both in one number), `origin`, `destination`, `departure`, `arrival`, `slot` (leg
      and departure in one number), `hours`, `fixed_usd`, `variable_usd_kg`, `crew_usd`, `late_crew_usd`.

    `arc_at[type, leg, tick]` is the arc's number, or −1 where no flight can leave.
    """

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.ticks = network.ticks
        self.airports = len(network.airports)
        self.retime_ticks = min(network.tick_before(network.retime_limit_h), self.ticks)
        self.retime_usd_tick = float(network.retime_usd_h * network.step_h)
        self.holding_usd_kg_tick = np.array([a.holding_usd_kg_h * 1.0 for a in network.airports])
        self.holding_usd_kg_tick *= network.step_h

        legs = network.legs
        kinds = network.aircraft_types
        codes = network.airport_index
        self.leg_origin = np.array([codes[leg.origin] for leg in legs])
        self.leg_destination = np.array([codes[leg.destination] for leg in legs])
        self.leg_hours = np.array([leg.flight_h for leg in legs], dtype=float)
        self.weight_kg = np.array([kind.weight_kg for kind in kinds], dtype=float)
        self.volume_m3 = np.array([kind.volume_m3 for kind in kinds], dtype=float)
        lane_hours, self.lane_ticks, self.payload_kg = self._lanes()
        self.leg_ticks = self.lane_ticks.min(axis=0)

        fleet = [
            (network.type_index[kind], codes[code], network.tick_after(hour)) for kind, code, hour in network.fleet
        ]
        self.fleet = np.array(sorted(fleet), dtype=np.int64).reshape(-1, 3)
        self.supply = np.zeros((len(kinds), self.airports, self.ticks + 1), dtype=np.int64)
        np.add.at(self.supply, tuple(self.fleet.T), 1)
        self.start = self.supply.sum(axis=2)
        self.end = np.array([[(kind.end or {}).get(code, 0) for code in codes] for kind in kinds])

        in_time = np.arange(self.ticks + 1)[:, None, None] + self.lane_ticks.T <= self.ticks
        exists = self._slots().T[:, :, None] & in_time
        self.departure, self.leg, self.kind = (np.ascontiguousarray(axis) for axis in np.nonzero(exists))
        self.arcs = len(self.leg)
        self.lane = self.kind * len(legs) + self.leg
        self.origin, self.destination = self.leg_origin[self.leg], self.leg_destination[self.leg]
        self.arrival = self.departure + self.lane_ticks[self.kind, self.leg]
        self.slot = self.leg * self.ticks + self.departure
        self.arc_at = np.full((len(kinds), len(legs), self.ticks + 1), -1)
        self.arc_at[self.kind, self.leg, self.departure] = np.arange(self.arcs)

        self.hours = lane_hours[self.kind, self.leg]
        self.fixed_usd = self._by_hour([kind.fixed_usd_h for kind in kinds])
        self.variable_usd_kg = self._by_hour([kind.variable_usd_kg_h for kind in kinds])
        self.crew_usd = self._by_hour([kind.crew_usd_h for kind in kinds])
        self.late_crew_usd = self._by_hour([kind.late_crew_usd_h for kind in kinds])
        self._apply_flight_costs()
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def _lanes(self) -> tuple[Floats, Ints, Floats]:
        """By type and leg: hours in the air, ticks until the flight ends, and the payload."""
        network = self.network
        never = self.ticks + 1
        shape = len(network.aircraft_types), len(network.legs)
        hours = np.zeros(shape)
        ticks = np.full(shape, never)
        payload_kg = np.zeros(shape)
        for k, kind in enumerate(network.aircraft_types):
            for i, leg in enumerate(network.legs):
                own = leg.flown_by(kind)
                if own:
                    (hours[k, i], payload_kg[k, i]) = own
                    ticks[k, i] = min(network.duration(leg, own[0]), never)
        return hours, ticks, payload_kg

    def _slots(self) -> NDArray[np.bool_]:
        """By leg and tick: may a flight leave?"""
        ticks = np.arange(self.ticks + 1)
        slots = np.ones((len(self.network.legs), len(ticks)), dtype=bool)
        for i, leg in enumerate(self.network.legs):
            if leg.departures_h is not None:
                slots[i] &= np.isin(ticks, [self.network.tick_before(hour) for hour in leg.departures_h])
        return slots

    def _by_hour(self, rates: list[float]) -> Floats:
        return np.array(rates, dtype=float)[self.kind] * self.hours

    def _apply_flight_costs(self) -> None:
        network = self.network
        for cost in network.flight_costs:
            arcs = self.arc_at[:, network.leg_index[cost.origin, cost.destination]]
            if cost.aircraft_type is not None:
                arcs = arcs[[network.type_index[cost.aircraft_type]]]
            if cost.departure_h is not None:
                arcs = arcs[:, np.arange(self.ticks + 1) == network.tick_at(cost.departure_h)]
            if cost.fixed_usd is not None:
                self.fixed_usd[arcs[arcs >= 0]] = cost.fixed_usd
            if cost.variable_usd_kg is not None:
                self.variable_usd_kg[arcs[arcs >= 0]] = cost.variable_usd_kg

    @cached_property
    def flights(self) -> tuple[Flight, ...]:
        """The flight of each arc."""
        network = self.network
        legs, kinds = network.legs, network.aircraft_types
        return tuple(
            Flight(legs[leg].origin, legs[leg].destination, network.hour(tick), kinds[kind].name)
            for kind, leg, tick in np.column_stack([self.kind, self.leg, self.departure]).tolist()
        )

    def arcs_of(self, flights: Iterable[Flight]) -> Ints:
        """The arc of each flight. The validator must have accepted them."""
        network = self.network
        arcs = [
            self.arc_at[network.type_index[kind], network.leg_index[origin, to], network.tick_before(hour)]
            for origin, to, hour, kind in flights
        ]
        return np.array(arcs, dtype=np.int64)

    def flights_of(self, arcs: Ints) -> tuple[Flight, ...]:
        return tuple(self.flights[arc] for arc in arcs.tolist())

    def in_slot(self, arcs: Ints | int) -> Ints:
        """The arcs of every type that have the slot of one of `arcs`."""
        rivals = self.arc_at[:, self.leg[arcs], self.departure[arcs]]
        return rivals[rivals >= 0]

    @cached_property
    def flyable_ticks(self) -> Floats:
        """`lane_ticks`, but infinity where a type has no arc on a leg."""
        return np.where((self.arc_at >= 0).any(axis=2), self.lane_ticks, np.inf)

    @cached_property
    def fastest_by_type(self) -> Floats:
        """By type and pair of airports: the fewest ticks that an aircraft needs, or infinity."""
        distinct, which = np.unique(self.flyable_ticks, axis=0, return_inverse=True)
        return np.array([self.shortest(ticks) for ticks in distinct])[which.ravel()]

    def shortest(self, length_by_leg: Floats) -> Floats:
        """The shortest distance between each pair of airports (Floyd–Warshall), or infinity."""
        distance = np.full((self.airports, self.airports), np.inf)
        distance[self.leg_origin, self.leg_destination] = length_by_leg
        np.fill_diagonal(distance, 0)
        for via in range(self.airports):
            distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
        return distance

    def least_by_leg(self, by_arc: Floats | Ints) -> Floats:
        """The least value among each leg's arcs; infinity for a leg that has none."""
        least = np.full(len(self.leg_ticks), np.inf)
        np.minimum.at(least, self.leg, by_arc)
        return least
