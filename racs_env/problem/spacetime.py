"""The space-time network of thesis §3.1, as read-only arrays. It is all that a method knows of the network's rules."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.compiler import Offer, RuleRecords, rule_records
from racs_env.problem.schedule import Flight

if TYPE_CHECKING:
    from racs_env.problem.network import Network
    from racs_env.problem.scenario import Scenario

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

GRID_TOLERANCE = 1e-6  # of a step, so that 0.3 h lies on a 0.1 h grid
VIEWS_KEPT = 32


class SpaceTime:
    """Nodes are (airport, tick). A flight arc is (type, leg, tick), and arcs are numbered in order of departure.

    - By leg: `leg_origin`, `leg_destination`, and `leg_ticks`, which is the fastest type's.
    - By type: `weight_kg` and `volume_m3`.
    - By type and leg: `service_ticks` and `payload_kg`, as in `Offer`.
    - By aircraft: `fleet`, a row of (type, airport, the tick from which it is free).
    - By type and airport: `start`, which counts those that join there too, and `end`. `supply` is `start` by tick.
    - By arc: `kind`, `leg`, `service` (both in one number), `origin`, `destination`, `departure`, `arrival`, `slot`
      (leg and departure in one number), `hours`, `crew_usd` and `late_crew_usd`.
    - By arc, and different `under` a scenario: `open`, `fixed_usd` and `variable_usd_kg`.

    `arc_at[type, leg, tick]` is the arc's number, or −1 where the network has no such flight.
    """

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.ticks = network.ticks
        self.airports = len(network.airports)
        self.retime_ticks = min(network.tick_before(network.retime_limit_h), self.ticks)
        self.retime_usd_tick = float(network.retime_usd_h * network.step_h)
        holding_usd_kg_h = np.array([airport.holding_usd_kg_h for airport in network.airports], dtype=float)
        self.holding_usd_kg_tick = holding_usd_kg_h * network.step_h
        offer = Offer(network)
        self._lay_out_legs(offer)
        self._lay_out_fleet()
        self._lay_out_arcs(offer)
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        self._uncached = dict(vars(self))
        self._views: dict[RuleRecords, SpaceTime] = {}

    def _lay_out_legs(self, offer: Offer) -> None:
        legs = self.network.legs
        self.leg_origin = np.array([self.network.airport_index[leg.origin] for leg in legs])
        self.leg_destination = np.array([self.network.airport_index[leg.destination] for leg in legs])
        self.leg_ticks = offer.ticks.min(axis=0)
        self.service_ticks = offer.ticks
        self.payload_kg = offer.payload_kg

    def _lay_out_fleet(self) -> None:
        network = self.network
        kinds = network.aircraft_types
        codes = network.airport_index
        self.weight_kg = np.array([kind.weight_kg for kind in kinds], dtype=float)
        self.volume_m3 = np.array([kind.volume_m3 for kind in kinds], dtype=float)
        fleet = [(network.type_index[k], codes[code], network.tick_after(hour)) for k, code, hour in network.fleet]
        self.fleet = np.array(sorted(fleet), dtype=np.int64).reshape(-1, 3)
        self.supply = np.zeros((len(kinds), self.airports, self.ticks + 1), dtype=np.int64)
        np.add.at(self.supply, tuple(self.fleet.T), 1)
        self.start = self.supply.sum(axis=2)
        self.end = np.array([[(kind.end or {}).get(code, 0) for code in codes] for kind in kinds])

    def _lay_out_arcs(self, offer: Offer) -> None:
        self.departure, self.leg, self.kind = (np.ascontiguousarray(axis) for axis in np.nonzero(offer.allowed.T))
        self.arcs = len(self.leg)
        self.service = self.kind * len(self.leg_origin) + self.leg
        self.origin = self.leg_origin[self.leg]
        self.destination = self.leg_destination[self.leg]
        self.arrival = self.departure + offer.ticks[self.kind, self.leg]
        self.slot = self.leg * self.ticks + self.departure
        self.hours = offer.hours[self.kind, self.leg]
        kinds = self.network.aircraft_types
        self.crew_usd = np.array([kind.crew_usd_h for kind in kinds], dtype=float)[self.kind] * self.hours
        self.late_crew_usd = np.array([kind.late_crew_usd_h for kind in kinds], dtype=float)[self.kind] * self.hours
        self.open, self.fixed_usd, self.variable_usd_kg = self._by_arc(offer)
        self.arc_at = np.full(offer.allowed.shape, -1)
        self.arc_at[self.kind, self.leg, self.departure] = np.arange(self.arcs)

    def _by_arc(self, offer: Offer) -> tuple[Mask, Floats, Floats]:
        cells = self.kind, self.leg, self.departure
        return offer.allowed[cells], offer.fixed_usd[cells], offer.variable_usd_kg[cells]

    def under(self, scenario: "Scenario") -> "SpaceTime":
        """The second stage's view: the same arcs, with those closed or repriced that the scenario has rules for."""
        records = rule_records(scenario)
        if not records:
            return self
        view = self._views.get(records) or self._with(*self._by_arc(Offer(self.network, records)))
        if len(self._views) < VIEWS_KEPT:
            self._views[records] = view
        return view

    def at_best(self, scenarios: Sequence["Scenario"]) -> "SpaceTime":
        """A view in which each flight is as open and as cheap as in any of these scenarios."""
        views = list({self.under(scenario) for scenario in scenarios})
        if len(views) == 1:
            return views[0]
        return self._with(
            np.any([view.open for view in views], axis=0),
            np.min([view.fixed_usd for view in views], axis=0),
            np.min([view.variable_usd_kg for view in views], axis=0),
        )

    def _with(self, is_open: Mask, fixed_usd: Floats, variable_usd_kg: Floats) -> "SpaceTime":
        """It shares the other arrays, but nothing that was derived from these three."""
        view = object.__new__(SpaceTime)
        vars(view).update(self._uncached, open=is_open, fixed_usd=fixed_usd, variable_usd_kg=variable_usd_kg)
        view.flights = self.flights
        return view

    @cached_property
    def flights(self) -> tuple[Flight, ...]:
        """The flight of each arc."""
        network = self.network
        legs = network.legs
        return tuple(
            Flight(legs[leg].origin, legs[leg].destination, network.hour(tick), network.aircraft_types[kind].name)
            for kind, leg, tick in np.column_stack([self.kind, self.leg, self.departure]).tolist()
        )

    def flights_of(self, arcs: Ints) -> tuple[Flight, ...]:
        return tuple(self.flights[arc] for arc in arcs.tolist())

    def arcs_of(self, flights: Iterable[Flight]) -> Ints:
        """The arc of each flight. The validator must have accepted them."""
        network = self.network
        arcs = [
            self.arc_at[network.type_index[kind], network.leg_index[origin, to], network.tick_before(hour)]
            for origin, to, hour, kind in flights
        ]
        return np.array(arcs, dtype=np.int64)

    def sorted_arcs_of(self, flights: Iterable[Flight]) -> Ints:
        """A schedule as the methods take it: its arcs, ascending."""
        return np.sort(self.arcs_of(flights))

    def in_slot(self, arcs: Ints | int) -> Ints:
        """The arcs of every type that have the slot of one of `arcs`."""
        rivals = self.arc_at[:, self.leg[arcs], self.departure[arcs]]
        return rivals[rivals >= 0]

    @cached_property
    def carriage_usd_kg(self) -> Floats:
        """By arc: the variable cost, with holding folded in so that waiting is free.

        A wait at rate h from tick a to b costs h·b − h·a. The flight that ends it pays h·b, and the one that
        began it is credited h·a. The two terms left over, at the ready and due times, are the item's own.
        """
        rate = self.holding_usd_kg_tick
        return self.variable_usd_kg + rate[self.origin] * self.departure - rate[self.destination] * self.arrival

    @cached_property
    def flyable_ticks(self) -> Floats:
        """`service_ticks`, but infinity where a type has no arc on a leg."""
        return np.where((self.arc_at >= 0).any(axis=2), self.service_ticks, np.inf)

    @cached_property
    def fastest_by_type(self) -> Floats:
        """By type and pair of airports: the fewest ticks that an aircraft needs, or infinity."""
        distinct, which = np.unique(self.flyable_ticks, axis=0, return_inverse=True)
        return np.array([self.shortest(ticks) for ticks in distinct])[which.ravel()]

    @cached_property
    def fastest(self) -> Floats:
        """By pair of airports: the fewest ticks that cargo needs, or infinity."""
        return self.shortest(self.flyable_ticks.min(axis=0))

    @cached_property
    def cheapest_usd_kg(self) -> Floats:
        """By pair of airports: the least variable cost. Where there is no way it is huge, but 0 kg still cost 0."""
        by_leg = np.full(len(self.leg_ticks), np.inf)
        np.minimum.at(by_leg, self.leg, self.variable_usd_kg)
        return np.minimum(self.shortest(by_leg), 1e100)

    def shortest(self, length_by_leg: Floats) -> Floats:
        """The shortest distance between each pair of airports (Floyd–Warshall), or infinity."""
        distance = np.full((self.airports, self.airports), np.inf)
        distance[self.leg_origin, self.leg_destination] = length_by_leg
        np.fill_diagonal(distance, 0)
        for via in range(self.airports):
            distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
        return distance
