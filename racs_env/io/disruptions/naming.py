"""From the texts of `--ground`, `--close`, `--belly` and `--cancel` to records."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

import numpy as np
from immutabledict import immutabledict

from racs_env.io.cells import numbers
from racs_env.io.cells.spans import Span, TypedTimes
from racs_env.io.cells.times import Clock
from racs_env.io.disruptions.named import NamedDisruptions
from racs_env.io.wrapping import wrapped
from racs_env.problem.network import Network
from racs_env.problem.operations import Cancellation, Closure, PartnerFlight, Stay
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule
from racs_env.rules import changes
from racs_env.rules.flights import fly, tails_of
from racs_env.rules.tails import recovered_apron
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import InputError, located, some
from racs_env.support.spelling import fold, matched

_ROUTE = re.compile(r" ?(?:->|[-–→>/]) ?| ")


def named_disruptions(
    network: Network,
    schedule: Iterable[Flight],
    *,
    ground: Sequence[str] = (),
    close: Sequence[str] = (),
    belly: Sequence[str] = (),
    cancel: Sequence[str] = (),
    start: datetime | None = None,
    dates: str | None = None,
    flight_numbers: Mapping[Flight, str] = immutabledict(),
) -> NamedDisruptions:
    """Read disruptions of a schedule, in the words of `racs score`'s flags.

    Args:
        network: What they name.
        schedule: Says where each tail is, and which flights there are to cancel.
        ground: Texts such as `B767-300F#2 from day 2 06:00 for 24 h`, or with `B767-300F@MIA`.
        close: Such as `MIA from 24 to 48`.
        belly: The share of the space that is left, such as `50%` on all partner flights, or `LA501=0 on day 2`.
        cancel: Such as `SCL-MIA at day 3 08:00`, or `XX101 on Tue`.
        start: The date and time of hour 0; by default the network's.
        dates: `dmy` or `mdy`, where a date could be either.
        flight_numbers: The schedule's.

    Returns:
        Their records, which `applied_to(instance)` adds to every scenario.

    Raises:
        InputError: If a text cannot be read, or names nothing that could be disrupted.
    """
    typed = TypedTimes(checks.typed(Network, network, "network"), Clock(start or network.start_time), dates)
    return Namer(typed, Schedule(schedule), flight_numbers).read(ground=ground, close=close, belly=belly, cancel=cancel)


def named_closure(network: Network, text: str) -> Closure:
    """Of a text such as `MIA from 24 to 48`, or `MIA` for the whole horizon."""
    namer = Namer(TypedTimes(network, Clock(network.start_time)), Schedule(), {})
    (closure,) = namer.read(close=[text]).closures
    return closure


class Namer:
    """Adds to the `earlier` disruptions, from the present on. Its names are those of a `plan`, or else of the schedule.

    Naming a disruption again, with another end, moves that end.
    """

    def __init__(
        self,
        typed: TypedTimes,
        schedule: Schedule,
        flight_numbers: Mapping[Flight, str],
        plan: Plan | None = None,
        earlier: Scenario | None = None,
    ) -> None:
        self.typed = typed
        self.network = typed.network
        self.schedule = schedule
        self.flight_numbers = flight_numbers
        self.plan = plan
        self.earlier = earlier or Scenario(1, np.zeros(0), np.zeros(0), np.zeros(0))
        self.now = self.network.tick_after(typed.now_h or 0)
        self.now_h = self.network.hour(self.now)
        self.flights = plan.flights if plan else schedule.flights
        self.old_closures = list(self.earlier.closures)
        self.old_stays = list(self.earlier.stays)
        self.closures: list[Closure] = []
        self.stays: list[Stay] = []
        self.cancellations = list(self.earlier.cancellations)
        self.factors = dict(self.earlier.partner_factors)
        self.grounded: set[str] = set()

    def read(self, **texts: Sequence[str]) -> NamedDisruptions:
        """By flag: `ground`, `close`, `belly` or `cancel`."""
        readers = {"ground": self._ground, "close": self._close, "belly": self._shrink, "cancel": self._cancel}
        for flag, listed in texts.items():
            for text in [listed] if isinstance(listed, str) else checks.listed(listed, flag):
                with located(f"--{flag} {text!r}"):
                    readers[flag](self.typed.span(text))
        closures = [*self.old_closures, *self.closures]
        return NamedDisruptions(closures, [*self.old_stays, *self.stays], self.cancellations, self.factors)

    def _hours(self, span: Span) -> tuple[float, float]:
        """The part of it that is still to come."""
        horizon_h = self.network.horizon_h
        if span.from_h is not None and span.from_h == span.to_h:
            raise InputError("it needs a span of time: write `from TIME to TIME`, `from TIME for 6 h` or `on DAY`")
        from_h = span.from_h or 0
        to_h = horizon_h if span.to_h is None else span.to_h
        if self.network.repeats:
            first_h = wrapped(from_h, self.network)
            return first_h, to_h if span.to_h is None else round(to_h - from_h + first_h, 9)
        from_h = max(from_h, self.now_h)
        if from_h >= min(to_h, horizon_h):
            text = self.typed.clock.text
            raise InputError(f"it is outside the time that is planned, from {text(self.now_h)} to {text(horizon_h)}")
        return from_h, to_h

    def _close(self, span: Span) -> None:
        airport = self.network.airport(span.subject)
        from_h, to_h = self._hours(span)
        is_new = True
        for i, old in enumerate(self.old_closures):
            if old.airport == airport and old.from_h < to_h and from_h < old.to_h:
                self.old_closures[i] = replace(old, to_h=min(old.to_h, to_h))
                is_new = is_new and (from_h < old.from_h or old.to_h < to_h)
        terms = tariff(self.network).of(self.flights)
        landings_h = [
            self.network.hour(each.departure) + each.flight_h
            for each in terms
            if each.destination == airport and each.departure < self.now
        ]
        is_under_way = any(from_h <= round(hour, 9) < to_h for hour in landings_h)
        if is_new:
            self.closures.append(Closure(airport, from_h, to_h, self.now_h if is_under_way else 0))

    def _ground(self, span: Span) -> None:
        """It stays where it is when the span begins, or where it next lands. Its own stays there count towards that."""
        network = self.network
        from_h, to_h = self._hours(span)
        first = network.tick_after(from_h)
        last = min(network.tick_after(to_h), first + network.ticks if network.repeats else network.ticks + 1)
        if first >= last:
            raise InputError(f"no departure of the {network.step_h:g} h grid is in that span")
        tail, airport, landed, held = self._aircraft(span.subject, first, last)
        self.grounded.add(tail)
        for i, old in enumerate(self.old_stays):
            if old.tail == tail and old.from_h < to_h and from_h < old.to_h:
                self.old_stays[i] = replace(old, to_h=min(old.to_h, to_h))
        held += [stay for stay in (*self.old_stays, *self.stays) if stay.tail == tail]
        taken = {self._in_round(tick) for stay in held if stay.airport == airport for tick in stay.ticks(network)}
        free = [t for t in range(landed, last) if self._in_round(t) not in taken and self._in_round(t) < network.ticks]
        kind = tail.rpartition("#")[0]
        self.stays += [Stay(kind, airport, *hours, tail) for hours in self._runs(free)]

    def _aircraft(self, name: str, first: int, last: int) -> tuple[str, str, int, list[Stay]]:
        """A tail; the airport and the tick at which it is first on the ground in a span; and its stays of no tail."""
        network = self.network
        if self.plan:
            apron = recovered_apron(network, self.schedule, self.flights, self.earlier)
        else:
            apron = fly(network, self.flights)
        who, _, where = (part.strip() for part in name.partition("@"))
        tails = [tail.name for tail in tails_of(apron)]
        if "#" in who:
            named = [matched(re.sub(" ?# ?", "#", who), tails, "tail")]
        else:
            named = [tail for tail in tails if tail.rpartition("#")[0] == network.aircraft_type(who)]
        if len(named) > 1 and not where:
            raise InputError(f"say which one: by its tail, such as {named[0]}, or by its airport, as {who}@AIRPORT")
        found = []
        for tail, (_, start, free), duties in zip(tails, apron.starts, apron.duties, strict=True):
            flights = [duty for duty in duties if isinstance(duty.what, Flight)]
            held = [duty.what for duty in duties if isinstance(duty.what, Stay) and not duty.what.tail]
            landings = [(start, free), *((flight.destination, flight.end) for flight in flights)]
            leaves = [*(flight.departure for flight in flights), math.inf]
            visits = [
                (at, max(since, first)) for (at, since), until in zip(landings, leaves, strict=True) if until >= first
            ]
            found += [(tail, at, since, held) for at, since in visits if tail in named and since < last]
        if not found:
            raise InputError("it is not on the ground and free in all that time")
        there = [visit for visit in found if not where or visit[1] == network.airport(where)]
        if not there:
            places = [f"{tail} is at {airport}" for tail, airport, *_ in found]
            raise InputError(f"none is at {where} in that time: {some(places)}")
        again = {stay.tail for stay in self.old_stays if first in stay.ticks(network)}
        return min(there, key=lambda visit: (visit[0] in self.grounded, visit[0] not in again, visit[2], len(visit[3])))

    def _shrink(self, span: Span) -> None:
        name, _, share = (part.strip() for part in span.subject.rpartition("="))
        found = numbers.readings(share, ("%",))
        factor = numbers.settled(share, found, None, {"point"}) / (100 if "%" in share else 1) if found else -1
        if not 0 <= factor <= 1:
            raise InputError("give the share of the space that is left, from 0 to 1, as in 50% or NAME=0.5")
        partners = self.network.partner_flights
        if not partners:
            raise InputError("the instance has no partner flights")
        if name:
            partners = self._partners_named(name)
        chosen = [
            partner
            for partner in partners
            if self.network.partner_ticks(partner)[0] >= self.now and self._is_within(partner.departure_h, span)
        ]
        if not chosen:
            raise InputError("no such partner flight is still to leave in that time")
        for partner in chosen:  # one that has shrunk further grows again only if it is named
            self.factors[partner.id] = factor if name else min(factor, self.factors.get(partner.id, factor))

    def _partners_named(self, name: str) -> Sequence[PartnerFlight]:
        """By an id; by the first words of ids, such as a flight number; or by a route."""
        partners = self.network.partner_flights
        begins = re.compile(rf"{re.escape(fold(name))}(?![^\W_])")
        found = [each for each in partners if fold(each.id) == fold(name)]
        found = found or [each for each in partners if begins.match(fold(each.id))]
        found = found or [each for each in partners if _is_route(name, each)]
        return found or [
            partners[self.network.partner_index[matched(name, self.network.partner_index, "partner flight")]]
        ]

    def _cancel(self, span: Span) -> None:
        """No new flight may leave on its leg within the re-timing limit, or it would only be re-timed."""
        network = self.network
        terms = tariff(network)
        cancelled = self._flights_named(span)
        others = {terms[flight][:3] for flight in self.flights if flight not in cancelled}
        reach = min(
            network.tick_before(network.retime_limit_h), (network.ticks - 1) // 2 if network.repeats else network.ticks
        )
        for flight in cancelled:
            leg = flight.origin, flight.destination
            tick = terms[flight].departure
            near = range(tick - reach, tick + reach + 1)
            ticks = [
                t
                for t in near
                if self.now <= self._in_round(t) < network.ticks and (*leg, self._in_round(t)) not in others
            ]
            if not any(_forbids(each, flight) for each in self.cancellations):
                self.cancellations += [Cancellation(*leg, *hours) for hours in self._runs(ticks)]

    def _flights_named(self, span: Span) -> list[Flight]:
        """One, or the legs of one flight number. A scheduled flight that the plan has dropped counts too."""
        network = self.network
        crews = changes(network, self.schedule, self.flights, self.earlier.late_crew_factor)
        numbered = {**self.flight_numbers, **{new: self.flight_numbers.get(old, "") for old, new in crews.retimed}}
        named = [
            flight
            for flight in Schedule([*self.flights, *crews.cancelled])
            if _is_route(span.subject, flight) or _bare(numbered.get(flight, "")) == _bare(span.subject)
        ]
        if not named:
            known = sorted(set(self.flight_numbers.values()))
            raise InputError(f"no flight has that leg or number; write a leg as SCL-MIA, or one of {some(known)}")
        found = [flight for flight in named if self._is_within(flight.departure_h, span)]
        if found and span.from_h is not None and span.from_h == span.to_h:
            found = [min(found, key=lambda flight: self._distance_h(flight.departure_h, span.from_h or 0))]
        if span.is_day:  # timetables have local days
            local = [
                f for f in named if self._is_within(f.departure_h + self.typed.ahead_h(f.origin, f.departure_h), span)
            ]
            if local != found:
                either = self._listed(Schedule({*found, *local}).flights)
                raise InputError(
                    f"the airport's day is not that of the start's clock; give `at TIME` for one of {either}"
                )
        ahead = [flight for flight in found if network.tick_before(flight.departure_h) >= self.now]
        if not found:
            raise InputError(f"none leaves then; there are {self._listed(named)}")
        if not ahead:
            raise InputError(f"{self._listed(found)} has left; if it did not, give a --now before its departure")
        if len({flight[:2] for flight in ahead}) < len(ahead):
            raise InputError(f"it may be {self._listed(ahead)}; add `on DAY` or `at TIME`")
        return ahead

    def _listed(self, flights: Sequence[Flight]) -> str:
        return some([f"{f.origin}→{f.destination} at {self.typed.clock.text(f.departure_h)}" for f in flights])

    def _is_within(self, hour: float, span: Span) -> bool:
        """A timetable's own time may be off the grid, so an instant reaches less than a step either way."""
        if span.from_h is not None and span.from_h == span.to_h:
            return self._distance_h(hour, span.from_h) < self.network.step_h - 1e-9
        from_h, to_h = self._hours(span) if self.network.repeats else (span.from_h or 0, span.to_h)
        since = (hour - from_h) % self.network.horizon_h if self.network.repeats else hour - from_h
        return since >= 0 and (to_h is None or since < to_h - from_h)

    def _distance_h(self, hour: float, other: float) -> float:
        return abs(math.remainder(hour - other, self.network.horizon_h) if self.network.repeats else hour - other)

    def _in_round(self, tick: int) -> int:
        return tick % self.network.ticks if self.network.repeats else tick

    def _runs(self, ticks: Sequence[int]) -> Iterator[tuple[float, float]]:
        """The hours from and to which each run of consecutive ticks lasts."""
        for _, run in groupby(enumerate(ticks), lambda pair: pair[1] - pair[0]):
            members = [tick for _, tick in run]
            first = self._in_round(members[0])
            yield self.network.hour(first), self.network.hour(first + len(members))


def _is_route(text: str, flight: Flight | PartnerFlight) -> bool:
    return _ROUTE.split(fold(text)) == [fold(flight.origin), fold(flight.destination)]


def _bare(number: str) -> str:
    """`XX 0101` is `XX101`."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", fold(number).replace(" ", ""))


def _forbids(cancellation: Cancellation, flight: Flight) -> bool:
    is_on_leg = (cancellation.origin, cancellation.destination) == flight[:2]
    return is_on_leg and cancellation.from_h <= flight.departure_h < cancellation.to_h
