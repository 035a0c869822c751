"""One round of a repeating schedule, as an instance whose horizon ends.

The week has each flight and each item of the round once. An item whose window crosses the round's end is on the side
where it mostly leaves, so that it competes for the same room. The horizon runs on into the next round, until the last
flight has ended and the last item is due. There the next round's flights are partner flights, and stays hold the
aircraft for them.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

import numpy as np

from racs_env.problem.instance import Instance
from racs_env.problem.network import Network
from racs_env.problem.operations import Cancellation, Closure, PartnerFlight, Stay
from racs_env.problem.parts import Join
from racs_env.problem.plan_arrays import PlanArrays, moved
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.efforts import recover_all
from racs_env.recovery.nearest import still_flyable
from racs_env.rules.flights import Apron, fly
from racs_env.support import checks
from racs_env.support.errors import InputError, NoSolutionError, some

NEXT_WEEK = "next week"  # begins the id of a partner flight that stands for a flight of the next round

Span = TypeVar("Span", Closure, Cancellation, Stay)


class Week(NamedTuple):
    """What `dated_week` makes.

    Attributes:
        instance: It does not repeat. The repeating schedule can be flown in it as it is.
        notes: How the two ends of the week were handled.
    """

    instance: Instance
    notes: tuple[str, ...]


def dated_week(instance: Instance, schedule: Schedule, start: datetime | None = None) -> Week:
    """Cut one week out of a repeating instance, with the aircraft where the schedule has them at both its ends.

    Args:
        instance: One that `repeats`.
        schedule: Its flights, which are the week's schedule too.
        start: The date and time of the week's hour 0; by default the instance's.

    Returns:
        The week, for `revise` and `RollingRecovery`.

    Raises:
        InputError: If the instance does not repeat, or the fleet cannot fly the schedule.
    """
    cycle = checks.typed(Instance, instance, "instance").network
    if not cycle.repeats:
        raise InputError("the instance has no `repeats`, so it is one dated horizon already")
    schedule = Schedule(schedule)
    apron = fly(cycle, schedule.flights)
    grid = cycle.spacetime
    arcs = grid.sorted_arcs_of(schedule)
    cargo = _crossing_cargo(instance, schedule, arcs)
    last_due = instance.windows.due[~cargo.is_waiting].max(initial=0)
    horizon_h = cycle.hour(int(max(grid.ticks, last_due, grid.arrival[arcs].max(initial=0))))
    onward = list(_onward_flights(cycle, arcs, cargo, last_due))
    network = _opened(cycle, apron, horizon_h, onward).dated(start)
    items = [
        item._replace(ready_h=0, due_h=round(item.due_h - cycle.horizon_h, 9)) if is_waiting else item
        for item, is_waiting in zip(instance.items, cargo.is_waiting, strict=True)
    ]
    origin, _, ready, due = instance.windows
    held_usd_kg = cargo.is_waiting * grid.holding_usd_kg_tick[origin] * (grid.ticks - ready)

    notes = [_of_fleet(network, int((grid.arrival[arcs] > grid.ticks).sum()))]
    crossing = np.count_nonzero(due > grid.ticks)
    if crossing:
        notes.append(
            f"Items whose window crosses the end of the week: {crossing:,}. Of those, {cargo.is_waiting.sum():,} wait "
            f"at hour 0 as last week's. The others can go on with {len(onward):,} of next week's flights, which count "
            "as partner flights."
        )
    scenarios = []
    lost = []
    for s, scenario in enumerate(instance.scenarios):
        income_usd = np.maximum(scenario.income_usd - held_usd_kg * scenario.weight_kg, 0)
        dated = _dated(replace(scenario, income_usd=income_usd), cycle.horizon_h)
        scenarios.append(_with_a_plan(dated, network, schedule))
        if scenarios[-1] is not dated:
            lost.append(scenario.name or str(s))
    if lost:
        notes.append(
            "Some disruptions were left out, since no plan meets them and has the fleet in place at both ends of the "
            f"week. They are of the scenarios {some(lost)}."
        )
    return Week(Instance(network, items, scenarios), tuple(notes))


def _opened(cycle: Network, apron: Apron, horizon_h: float, onward: Sequence[PartnerFlight]) -> Network:
    """Each aircraft begins where the round finds one. One must be back there by that aircraft's first duty."""
    kinds = []
    for kind in cycle.aircraft_types:
        places = [(airport, free) for name, airport, free in apron.starts if name == kind.name]
        start = Counter(airport for airport, free in places if not free)
        joins = [Join(airport, cycle.hour(free)) for airport, free in places if free]
        kinds.append(replace(kind, start=start, joins=joins, end=Counter(airport for airport, _ in places)))
    stays = [replace(stay, to_h=min(stay.to_h, cycle.hour(stay.ticks(cycle).stop))) for stay in cycle.stays]
    for (name, airport, _), duties in zip(apron.starts, apron.duties, strict=True):
        needed_h = cycle.hour(cycle.ticks + duties[0].departure) if duties else horizon_h
        if needed_h < horizon_h:
            stays.append(Stay(name, airport, needed_h, horizon_h))

    def in_both_rounds(hour: float) -> list[float]:
        return [hour, round(hour + cycle.horizon_h, 9)] if hour < cycle.horizon_h else []

    legs = [
        replace(leg, departures_h=sorted(each for hour in leg.departures_h for each in in_both_rounds(hour)))
        if leg.departures_h
        else leg
        for leg in cycle.legs
    ]
    costs = [
        replace(cost, departure_h=hour)
        for cost in cycle.flight_costs
        for hour in ([None] if cost.departure_h is None else in_both_rounds(cost.departure_h))
    ]
    return replace(
        cycle,
        repeats=False,
        horizon_h=horizon_h,
        legs=legs,
        aircraft_types=kinds,
        flight_costs=costs,
        partner_flights=[*cycle.partner_flights, *onward],
        closures=_unrolled(cycle.closures, cycle.horizon_h, horizon_h),
        stays=stays,
    )


def _unrolled(spans: Iterable[Span], round_h: float, until_h: float) -> list[Span]:
    """Those of the round before, of this one and of the next, as far as they lie between hour 0 and `until_h`."""
    pieces = []
    for span in spans:
        for shift in (-round_h, 0, round_h):
            from_h = round(max(span.from_h + shift, 0), 9)
            to_h = round(min(span.to_h, span.from_h + round_h) + shift, 9)
            if from_h < to_h and from_h <= until_h:
                pieces.append(replace(span, from_h=from_h, to_h=to_h))
    return pieces


class _CrossingCargo(NamedTuple):
    is_waiting: Mask  # by item: does the week have last week's, which waits at hour 0?
    room: Floats  # by lift of the schedule, and by weight and volume: what next week has for the others


def _crossing_cargo(instance: Instance, schedule: Schedule, arcs: Ints) -> _CrossingCargo:
    """By how the repeating schedule is loaded. An item that is never carried goes where most of its window is."""
    grid = instance.network.spacetime
    _, _, ready, due = instance.windows
    lifts = grid.lifts_with(arcs)
    holds = np.column_stack([grid.lifts.weight_kg[lifts], grid.lifts.volume_m3[lifts]])
    if (due <= grid.ticks).all():
        return _CrossingCargo(due > grid.ticks, holds)
    is_next_round = grid.lifts.departure[lifts, None] < ready
    plans = (PlanArrays.of(instance, plan) for plan in recover_all(instance, schedule, instance.scenarios, "none"))
    loads = [moved(plan.aboard, plan.arcs, arcs) for plan in plans]
    mandatory = np.array([instance.must_carry(scenario) for scenario in instance.scenarios])
    leaves_now = np.array([(aboard & ~is_next_round).any(axis=0) for aboard in loads])
    leaves_later = np.array([aboard.any(axis=0) for aboard in loads]) & ~leaves_now
    lead = instance.probabilities @ (1.0 * leaves_later - leaves_now)
    is_waiting = np.where(lead == 0, ready + due > 2 * grid.ticks, lead > 0) & ~(mandatory & leaves_now).any(axis=0)

    goes_on = is_next_round & ~is_waiting
    room = holds.copy()
    promised = np.zeros_like(holds)
    for scenario, aboard, must in zip(instance.scenarios, loads, mandatory, strict=True):
        sizes = np.column_stack([scenario.weight_kg, scenario.volume_m3])
        room -= scenario.probability * ((aboard & ~goes_on) @ sizes)
        promised = np.maximum(promised, (aboard & goes_on & must) @ sizes)
    return _CrossingCargo(is_waiting, np.maximum(room, promised))


def _onward_flights(cycle: Network, arcs: Ints, cargo: _CrossingCargo, last_due: int) -> Iterator[PartnerFlight]:
    """The next round's own flights and partners', with the room that its own cargo leaves, at their cost for a kg."""
    grid = cycle.spacetime
    codes = list(cycle.airport_index)
    own = [f"{f.origin}→{f.destination} {f.departure_h:g} h" for f in grid.flights_of(arcs)]
    for row, (name, lift) in enumerate(zip([*own, *grid.partner_ids], grid.lifts_with(arcs).tolist(), strict=True)):
        origin, destination, departure, arrival = (int(column[lift]) for column in grid.lifts[:4])
        if grid.ticks + arrival <= last_due:
            route = codes[origin], codes[destination]
            hours = cycle.hour(grid.ticks + departure), cycle.hour(grid.ticks + arrival)
            kg, m3 = cargo.room[row].tolist()
            yield PartnerFlight(f"{NEXT_WEEK} {name}", *route, *hours, kg, m3, float(grid.lifts.variable_usd_kg[lift]))


def _dated(scenario: Scenario, round_h: float) -> Scenario:
    """Its disruptions are this week's alone. The part of one that is in the next round comes at the week's start."""

    def this_week(spans: Sequence[Span]) -> list[Span]:
        return [piece for piece in _unrolled(spans, round_h, round_h) if piece.from_h < round_h]

    stays = [replace(stay, to_h=min(stay.to_h, round_h)) for stay in this_week(scenario.stays)]
    return replace(
        scenario, closures=this_week(scenario.closures), stays=stays, cancellations=this_week(scenario.cancellations)
    )


def _with_a_plan(scenario: Scenario, network: Network, schedule: Schedule) -> Scenario:
    """Without the disruptions that leave no plan. On the circle, a plan could begin the round anywhere."""
    arcs = network.spacetime.sorted_arcs_of(schedule)

    def has_plan(candidate: Scenario) -> bool:
        try:
            candidate.on(network)
            still_flyable(network.spacetime.under(candidate), arcs)
        except (InputError, NoSolutionError):
            return False
        return True

    if has_plan(scenario):
        return scenario
    kept = replace(scenario, closures=(), stays=(), cancellations=())
    for name in ("closures", "cancellations", "stays"):
        for record in getattr(scenario, name):
            more: dict[str, Any] = {name: [*getattr(kept, name), record]}
            candidate = replace(kept, **more)
            kept = candidate if has_plan(candidate) else kept
    return kept


def _of_fleet(network: Network, crossing: int) -> str:
    joining = sum(len(kind.joins or ()) for kind in network.aircraft_types)
    return (
        f"Aircraft that join late, from last week's flights or stays: {joining:,}. Flights that end after the week: "
        f"{crossing:,}. The horizon runs to {network.horizon_h:g} h, and the fleet ends ready for next week."
    )
