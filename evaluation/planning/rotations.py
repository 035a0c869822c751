"""The rows of a Gantt chart: what each aircraft does when. The page draws them, and the workbook paints its cells."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from evaluation.planning.before_after import given_schedule, revisions_of
from evaluation.planning.clocks import MONDAY
from evaluation.planning.numbering import numbers_of
from evaluation.planning.outcomes import Outcomes
from racs_env import Closure, Flight, Network, Stay
from racs_env.envs.diagram import STYLES
from racs_env.io.wrapping import WEEK_H
from racs_env.rules.flights import Apron, fly, tails_of
from racs_env.rules.tails import recovered_apron
from racs_env.rules.terms import tariff
from solvers import Result

MOST_PARTNER_ROWS = 8
FLIGHTS = ("scheduled", "kept", "re-timed", "added", "to be cancelled")
COLOURS = {
    **{kind: colour for kind, (colour, _) in STYLES.items()},
    "cancelled": "#CC79A7",
    "to be cancelled": "#CC79A7",
    "on a partner": "#56B4E9",
    "stay": "#8C8C8C",
    "curfew": "#BDBDBD",
    "not yet there": "#E3E3E3",
    "disruption": "#D55E00",
}

_Kinds = dict[Flight | str, str]  # by what a `Revision` may list


class Bar(NamedTuple):
    """`kind` is a key of `COLOURS`. A flight lands at `end_h`, and its turnaround lasts until `free_h`."""

    kind: str
    begin_h: float
    end_h: float
    free_h: float
    text: str = ""
    way: tuple[str, str] | None = None
    is_locked: bool = False


class Row(NamedTuple):
    """An aircraft's has the airport at which it is first on the ground."""

    label: str
    bars: list[Bar]
    start: str | None = None


def schedule_charts(result: Result) -> dict[str, list[Row]]:
    """By title: the schedule, and any other that its solve began from."""
    if not revisions_of(result):
        return {"The schedule": schedule_rows(result)}
    return {"After: the new schedule": schedule_rows(result), "Before: the given schedule": _given_rows(result)}


def schedule_rows(result: Result) -> list[Row]:
    """With its flight numbers, and its changes to any given schedule."""
    network = result.instance.network
    revisions = revisions_of(result)
    kinds: _Kinds = dict.fromkeys(result.schedule, "kept" if revisions else "scheduled")
    kinds |= {flight: revision.change for revision in revisions for flight in revision.after}
    return _tail_rows(fly(network, result.schedule.flights), kinds, numbers_of(result)) + _closure_rows(network, ())


def _given_rows(result: Result) -> list[Row]:
    """The schedule that a solve began from, with as many flights as possible on the same rows as in the new one."""
    network = result.instance.network
    given = given_schedule(result)
    kinds: _Kinds = dict.fromkeys(given, "kept")
    for revision in revisions_of(result):
        kinds |= dict.fromkeys(revision.before, "re-timed" if revision.after else "to be cancelled")
    return _tail_rows(recovered_apron(network, result.schedule, given, None), kinds, result.flight_numbers)


def scenario_rows(outcomes: Outcomes, s: int) -> list[Row]:
    """What is flown in a scenario, with each flight's load factor. A cancelled flight is on its scheduled row."""
    result = outcomes.result
    network = result.instance.network
    changes = outcomes.changes[s]
    kinds: _Kinds = dict.fromkeys(changes.kept, "kept")
    kinds |= dict.fromkeys(changes.added, "added")
    kinds |= {flown: "re-timed" for _, flown in changes.retimed}
    loads = {flight: f"{load.factor:.0%}" for flight, load in outcomes.loads[s].items()}
    rows = _tail_rows(outcomes.aprons[s], kinds, loads)
    for row, tail in zip(rows, result.tails(), strict=True):
        cancelled = [
            _flight_bar(network, flight, "cancelled") for flight in tail.flights if flight in changes.cancelled
        ]
        row.bars.extend(_within(network, cancelled))
    return rows + _closure_rows(network, result.instance.scenarios[s].closures) + _partner_rows(outcomes, s)


def _tail_rows(apron: Apron, kinds: _Kinds, texts: Mapping[Flight, str]) -> list[Row]:
    network = apron.network
    tails = tails_of(apron)
    following = _following(apron) if network.repeats else range(len(tails))
    maintenance = Counter(network.stays)
    rows = []
    for tail, successor in zip(tails, (tails[a] for a in following), strict=True):
        goes_on = f", then {successor.name.removeprefix(tail.aircraft_type)}" if successor is not tail else ""
        rows.append(Row(tail.name + goes_on, [], tail.start))
    for a, duties in enumerate(apron.duties):
        joins_h = network.hour(apron.starts[a][2])
        if joins_h and not network.repeats:
            rows[a].bars.append(Bar("not yet there", 0, joins_h, joins_h))
        for duty in duties:
            if isinstance(duty.what, Stay):
                end_h = network.hour(duty.end)
                kind, text = ("stay", "stay") if maintenance[duty.what] > 0 else ("disruption", "grounded")
                maintenance[duty.what] -= 1
                bar = Bar(kind, network.hour(duty.departure), end_h, end_h, text)
            else:
                bar = _flight_bar(network, duty.what, kinds[duty.what], texts.get(duty.what, ""))
            for row, piece in zip((rows[a], rows[following[a]]), _within(network, [bar]), strict=False):
                row.bars.append(piece)
    return rows


def _following(apron: Apron) -> list[int]:
    """By aircraft of a network that repeats: the one whose round it flies next, which is itself where it can be."""
    ends = [
        (start[0], duties[-1].destination, max(duties[-1].end - apron.network.ticks, 0)) if duties else (*start[:2], 0)
        for start, duties in zip(apron.starts, apron.duties, strict=True)
    ]
    wanted = defaultdict[object, list[int]](list)
    for a, start in enumerate(apron.starts):
        if start != ends[a]:
            wanted[start].append(a)
    return [a if end == apron.starts[a] else wanted[end].pop(0) for a, end in enumerate(ends)]


def _flight_bar(network: Network, flight: Flight, kind: str, text: str = "") -> Bar:
    terms = tariff(network)
    own = terms[flight]
    is_locked = any(terms[each.flight][:3] == own[:3] for each in network.locked_flights)
    begin_h = flight.departure_h
    return Bar(kind, begin_h, begin_h + own.flight_h, network.hour(own.end), text, flight[:2], is_locked)


def _closure_rows(network: Network, disruptions: Sequence[Closure]) -> list[Row]:
    bars = defaultdict[str, list[Bar]](list)
    for kind, closures in (("curfew", network.closures), ("disruption", disruptions)):
        for each in closures:
            bars[each.airport] += _within(network, [Bar(kind, each.from_h, each.to_h, each.to_h)])
    return [Row(f"{airport} closed", own) for airport, own in bars.items() if own]


def _partner_rows(outcomes: Outcomes, s: int) -> list[Row]:
    """For the routes on which they carry most."""
    network = outcomes.result.instance.network
    bars = defaultdict[str, list[Bar]](list)
    kg = defaultdict[str, float](float)
    for name, load in outcomes.partner_loads[s].items():
        partner = network.partner_flights[network.partner_index[name]]
        label = f"partners {partner.origin}→{partner.destination}"
        hours = partner.departure_h, partner.arrival_h, partner.arrival_h
        bars[label] += _within(network, [Bar("on a partner", *hours, f"{load.weight_kg / 1000:,.1f} t")])
        kg[label] += load.weight_kg
    return [Row(label, bars[label]) for label in sorted(kg, key=lambda label: -kg[label])[:MOST_PARTNER_ROWS]]


def _within(network: Network, bars: Iterable[Bar]) -> Iterator[Bar]:
    """Each is cut at the horizon. Where the network repeats, the rest of it follows, from hour 0."""
    horizon_h = network.horizon_h
    for bar in bars:
        for shift in (0, horizon_h) if network.repeats else (0,):
            begin_h, end_h, free_h = (min(max(hour - shift, 0), horizon_h) for hour in bar[1:4])
            if begin_h < free_h:
                yield bar._replace(begin_h=begin_h, end_h=end_h, free_h=free_h)


def days_of(network: Network, start: datetime | None) -> list[tuple[float, str]]:
    """The hour at which each day of the horizon begins, and its name. The first may begin before hour 0."""
    is_week = network.repeats and network.horizon_h == WEEK_H
    hour_0 = start if start and (is_week or not network.repeats) else MONDAY
    midnight = hour_0.replace(hour=0, minute=0, second=0, microsecond=0)
    first_h = (midnight - hour_0) / timedelta(hours=1)
    days: list[tuple[float, str]] = []
    while first_h + 24 * len(days) < network.horizon_h:
        day = midnight + timedelta(len(days))
        name = f"{day:%a}" if is_week else f"day {len(days) + 1}" if hour_0 is MONDAY else f"{day:%a %d %b}"
        days.append((first_h + 24 * len(days), name))
    return days
