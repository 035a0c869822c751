"""The space-time network of thesis §3.1, as read-only arrays. It is all that a method knows of the network's rules."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.compiler import Offer, RuleRecords, rule_records
from racs_env.problem.memo import per_network
from racs_env.problem.schedule import Flight

if TYPE_CHECKING:
    from racs_env.problem.network import Network
    from racs_env.problem.scenario import Scenario

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

GRID_TOLERANCE = 1e-6  # of a step, so that 0.3 h lies on a 0.1 h grid
VIEWS_KEPT = 32
DAY_H = 24


class Lifts(NamedTuple):
    """Flights as cargo sees them."""

    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    variable_usd_kg: Floats
    weight_kg: Floats
    volume_m3: Floats

    def take(self, chosen: Ints) -> "Lifts":
        return Lifts._make(column[chosen] for column in self)


class SpaceTime:
    """Nodes are (airport, tick). A flight arc is (type, leg, tick), and arcs are numbered in order of departure.

    - By leg: `leg_origin`, `leg_destination`, and `leg_ticks`, which is the fastest type's.
    - By type: `weight_kg` and `volume_m3`.
    - By type and leg: `service_ticks` and `payload_kg`, as in `Offer`.
    - By aircraft: `fleet`, a row of (type, airport, the tick from which it is free).
    - By airport: `holding_usd_kg_tick` and `transfer_usd_kg`.
    - By type and airport: `start`, which counts those that join there too, and `end`. `supply` is `start` by tick.
    - By arc: `kind`, `leg`, `service` (both in one number), `origin`, `destination`, `departure`, `arrival`, `slot`
      (leg and departure in one number), `number` (leg and hour of the day in one), `hours`, `crew_usd` and
      `late_crew_usd`. Each distinct `number` in a schedule costs `number_usd`.
    - By partner flight that ends in time: `partner_ids`.

    These differ `under` a scenario:

    - By arc: `open`, `fixed_usd` and `variable_usd_kg`. `locked` lists the open arcs that must be flown.
    - By type, airport and tick: `parked`, as in `Offer`.
    - `partners`, whose capacities have the scenario's factors.

    `arc_at[type, leg, tick]` is the arc's number, or −1 where the network has no such flight. A *lift* is anything that
    carries cargo: lift a is arc a, and lift `arcs` + p is partner flight p.

    Where the network `repeats`, an `arrival` past `ticks` is in the next round, and only the sum of a type's `start`
    has a meaning.
    """

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.ticks = network.ticks
        self.repeats = network.repeats
        self.airports = len(network.airports)
        self.retime_ticks = min(network.tick_before(network.retime_limit_h), self.ticks)
        self.retime_usd_tick = float(network.retime_usd_h * network.step_h)
        self.number_usd = float(network.flight_number_usd)
        holding_usd_kg_h = np.array([airport.holding_usd_kg_h for airport in network.airports], dtype=float)
        self.holding_usd_kg_tick = holding_usd_kg_h * network.step_h
        self.transfer_usd_kg = np.array([airport.transfer_usd_kg for airport in network.airports], dtype=float)
        offer = Offer(network)
        self._lay_out_legs(offer)
        self._lay_out_fleet()
        self._lay_out_arcs(offer)
        self._lay_out_partners()
        self.parked = offer.parked
        self.locked = np.flatnonzero(offer.locked[self.kind, self.leg, self.departure])
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        self.priced = self  # the first view whose arcs are as dear, open or not, which keeps what derives from those
        self._uncached = dict(vars(self))

    def _lay_out_legs(self, offer: Offer) -> None:
        self.leg_origin = offer.leg_origin
        self.leg_destination = offer.leg_destination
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
        hours_of_day = (np.arange(self.ticks + 1) * self.network.step_h % DAY_H).round(6) % DAY_H
        distinct, which = np.unique(hours_of_day, return_inverse=True)
        self.number = self.leg * len(distinct) + which[self.departure]
        self.hours = offer.hours[self.kind, self.leg]
        kinds = self.network.aircraft_types
        self.crew_usd = np.array([kind.crew_usd_h for kind in kinds], dtype=float)[self.kind] * self.hours
        self.late_crew_usd = np.array([kind.late_crew_usd_h for kind in kinds], dtype=float)[self.kind] * self.hours
        self.open, self.fixed_usd, self.variable_usd_kg = self._by_arc(offer)
        self.arc_at = np.full(offer.allowed.shape, -1)
        self.arc_at[self.kind, self.leg, self.departure] = np.arange(self.arcs)

    def _lay_out_partners(self) -> None:
        network = self.network
        codes = network.airport_index
        latest = 2 * self.ticks if self.repeats else self.ticks
        in_time = [partner for partner in network.partner_flights if network.partner_ticks(partner)[1] <= latest]
        ways = [(codes[each.origin], codes[each.destination], *network.partner_ticks(each)) for each in in_time]
        terms = [(each.usd_kg, each.weight_kg, each.volume_m3) for each in in_time]
        self.partner_ids = tuple(partner.id for partner in in_time)
        self.partners = Lifts(*np.array(ways, np.int64).reshape(-1, 4).T, *np.array(terms, float).reshape(-1, 3).T)

    def _by_arc(self, offer: Offer) -> tuple[Mask, Floats, Floats]:
        cells = self.kind, self.leg, self.departure
        return offer.allowed[cells], offer.fixed_usd[cells], offer.variable_usd_kg[cells]

    def under(self, scenario: "Scenario") -> "SpaceTime":
        """The second stage's view: the same arcs and lifts, under the scenario's own rules too."""
        records = rule_records(scenario)
        return _recent_views(self.network)(records) if records else self

    def _compile(self, records: RuleRecords) -> "SpaceTime":
        offer = _offer(self.network).under(records)
        factor = offer.partner_factor[[self.network.partner_index[name] for name in self.partner_ids]]
        partners = self.partners._replace(
            weight_kg=factor * self.partners.weight_kg, volume_m3=factor * self.partners.volume_m3
        )
        return self._repriced(*self._by_arc(offer)).view(parked=offer.parked, partners=partners)

    def at_best(self, scenarios: Sequence["Scenario"]) -> "SpaceTime":
        """A view that allows all that any of these scenarios allows, at the least that any of them charges."""
        views = list({self.under(scenario) for scenario in scenarios})
        if len(views) == 1:
            return views[0]
        repriced = self._repriced(
            np.any([view.open for view in views], axis=0),
            np.min([view.fixed_usd for view in views], axis=0),
            np.min([view.variable_usd_kg for view in views], axis=0),
        )
        return repriced.view(
            locked=self.locked[np.all([view.open[self.locked] for view in views], axis=0)],
            parked=np.min([view.parked for view in views], axis=0),
            partners=Lifts(*(np.max(column, axis=0) for column in zip(*(v.partners for v in views), strict=True))),
        )

    def surcharged(self, usd_by_arc: Floats) -> "SpaceTime":
        """A view in which each arc's fixed cost is so much higher."""
        return self._repriced(self.open, self.fixed_usd + usd_by_arc, self.variable_usd_kg)

    def _repriced(self, is_open: Mask, fixed_usd: Floats, variable_usd_kg: Floats) -> "SpaceTime":
        view = self
        if not (np.array_equal(fixed_usd, self.fixed_usd) and np.array_equal(variable_usd_kg, self.variable_usd_kg)):
            view = self.view(fixed_usd=fixed_usd, variable_usd_kg=variable_usd_kg, priced=None)
        return view if np.array_equal(is_open, self.open) else view.only(is_open)

    def only(self, is_open: Mask) -> "SpaceTime":
        """A view in which the other arcs are closed, and so no longer locked."""
        return self.view(open=is_open, locked=self.locked[is_open[self.locked]])

    def view(self, **changes: Any) -> "SpaceTime":
        """With other values for some attributes. It shares the rest, but nothing that was derived from them.

        A change to the arcs' times or costs needs `priced=None`, which makes the view its own `priced`.
        """
        view = object.__new__(SpaceTime)
        vars(view).update(self._uncached, **changes)
        view.priced = view.priced or view
        view._uncached = dict(vars(view))
        return view

    @cached_property
    def flights(self) -> tuple[Flight, ...]:
        """The flight of each arc."""
        network = self.network
        if self is not network.spacetime:
            return network.spacetime.flights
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
    def least(self) -> Ints:
        """By type, airport and tick: the fewest aircraft that may remain on the ground, for stays and end positions."""
        least = self.parked.copy()
        least[..., -1] = np.maximum(least[..., -1], self.end)
        return least

    @cached_property
    def lifts(self) -> Lifts:
        ways = self.origin, self.destination, self.departure, self.arrival
        own = Lifts(*ways, self.variable_usd_kg, self.payload_kg[self.kind, self.leg], self.volume_m3[self.kind])
        return Lifts._make(map(np.concatenate, zip(own, self.partners, strict=True))) if self.partner_ids else own

    def lifts_with(self, arcs: Ints) -> Ints:
        """What a plan that flies these arcs can load: those, and then every partner flight."""
        return np.concatenate([arcs, self.arcs + np.arange(len(self.partner_ids))]) if self.partner_ids else arcs

    def next_departure(self, lifts: Ints, ready: Ints) -> Ints:
        """When they leave, for cargo that is `ready` then. Where the network repeats, that may be in the next round."""
        departure = self.lifts.departure[lifts]
        return ready + (departure - ready) % self.ticks if self.repeats else departure

    @cached_property
    def carriage_usd_kg(self) -> Floats:
        """By lift: the `carriage` of all of them."""
        return self.carriage(self.lifts)

    def carriage(self, lifts: Lifts) -> Floats:
        """The variable cost of a kg, with holding and transfers folded in so that waiting and changing are free.

        A wait at rate h from tick a to b costs h·b − h·a. The flight that ends it pays h·b, and the one that
        began it is credited h·a. Each flight pays the transfer fee where it lands. The terms that are left over at
        the two ends of a journey are the item's own.
        """
        rate = self.holding_usd_kg_tick
        held = lifts.variable_usd_kg + rate[lifts.origin] * lifts.departure - rate[lifts.destination] * lifts.arrival
        return held + self.transfer_usd_kg[lifts.destination]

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
        return self.shortest(self.flyable_ticks.min(axis=0), self.partners.arrival - self.partners.departure)

    @cached_property
    def cheapest_usd_kg(self) -> Floats:
        """By pair of airports: the least variable cost. Where there is no way it is huge, but 0 kg still cost 0."""
        by_leg = np.full(len(self.leg_ticks), np.inf)
        np.minimum.at(by_leg, self.leg, self.variable_usd_kg)
        return np.minimum(self.shortest(by_leg, self.partners.variable_usd_kg), 1e100)

    def shortest(self, length_by_leg: Floats, length_by_partner: Floats | Ints | None = None) -> Floats:
        """The shortest distance between each pair of airports (Floyd–Warshall), or infinity."""
        distance = np.full((self.airports, self.airports), np.inf)
        distance[self.leg_origin, self.leg_destination] = length_by_leg
        if length_by_partner is not None:
            np.minimum.at(distance, (self.partners.origin, self.partners.destination), length_by_partner)
        np.fill_diagonal(distance, 0)
        for via in range(self.airports):
            distance = np.minimum(distance, distance[:, [via]] + distance[[via]])
        return distance


@per_network
def _offer(network: "Network") -> Offer:
    """Kept only once a scenario has rules of its own."""
    return Offer(network)


@per_network
def _recent_views(network: "Network") -> Callable[[RuleRecords], SpaceTime]:
    return lru_cache(VIEWS_KEPT)(network.spacetime._compile)
