"""Updated bookings and disruptions must agree with what has already flown."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import capacity
from racs_env.problem.network import Network
from racs_env.problem.plan import Plan
from racs_env.problem.positions import on_ground
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight
from racs_env.rolling.differences import way_of
from racs_env.rules.flights import fly
from racs_env.rules.terms import PartnerTerms, Terms, partner_terms, rounded_window, tariff
from racs_env.support.errors import MOST_NAMED, InputError, InvalidPlanError, UnflyableError, located


def check_paths(bookings: Bookings, plan: Plan) -> None:
    """Raise unless the flights are flyable, and each item's follow each other.

    It may have been made for other bookings, and under disruptions that lifted a lock.
    """
    network = bookings.network
    fly(replace(network, locked_flights=()), plan.flights)
    partners = set(network.spacetime.partner_ids)
    for item, path in plan.cargo.items():
        if not path or not all(
            0 <= f < len(plan.flights) if type(f) is int else isinstance(f, str) and f in partners for f in path
        ):
            steps = "indexes of the plan's flights, or partner flights' ids"
            raise InvalidPlanError(f"cargo {item!r}: its path must be {steps}, not {list(path)}")
        terms = [terms_of(network, step) for step in way_of(plan, item)]
        if any(a.destination != b.origin or a.end > b.departure for a, b in pairwise(terms)):
            raise InvalidPlanError(f"cargo {item!r}: its flights do not connect")


def terms_of(network: Network, step: Flight | str) -> Terms | PartnerTerms:
    return partner_terms(network)[network.partner_index[step]] if isinstance(step, str) else tariff(network)[step]


def check_against_past(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> None:
    """Raise `InputError`, with all that is at odds with the part of an earlier `plan` that left before `tick`."""
    _check_flights(bookings.network, scenario, plan, tick)
    found = [*_of_items(bookings, scenario, plan, tick), *_of_holds(bookings, scenario, plan, tick)]
    if found:
        lines = found[:MOST_NAMED]
        if len(found) > MOST_NAMED:
            lines.append(f"and {len(found) - MOST_NAMED:,} more")
        advice = "Correct those bookings; or, if an item did not fly, take it out of the plan's `cargo`."
        raise InputError("\n  ".join(["the bookings contradict what has already flown:", *lines]) + f"\n{advice}")


def _check_flights(network: Network, scenario: Scenario, plan: Plan, tick: int) -> None:
    grid = network.spacetime.under(scenario)
    arcs = grid.sorted_arcs_of(plan.flights)
    flown = arcs[grid.departure[arcs] < tick]
    with located("the disruptions forbid what has already flown"):
        tariff(network, scenario).of(grid.flights_of(flown))
        for kind, airport, when in np.argwhere((on_ground(grid, flown) < grid.parked)[..., :tick]).tolist():
            place = f"{network.airports[airport].code} at {network.hour(when):g} h"
            raise UnflyableError(f"too few {network.aircraft_types[kind].name} stayed at {place}")
    for arc in np.setdiff1d(grid.locked[grid.departure[grid.locked] < tick], flown).tolist():
        raise UnflyableError(f"the locked flight {grid.flights[arc]} has not flown, and no disruption forbids it")


def _of_items(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> Iterator[str]:
    network = bookings.network
    for name, path in plan.cargo.items():
        flown = [step for step in way_of(plan, name) if terms_of(network, step).departure < tick]
        if not flown:
            continue
        left = f"{name!r} left on {flown[0]}"
        i = bookings.item_index.get(name)
        if i is None:
            yield f"{left}, but is not in the bookings, which must keep the cargo that has flown"
            continue
        item = bookings.items[i]
        first = terms_of(network, flown[0])
        last = terms_of(network, flown[-1])
        ready, due = rounded_window(network)(item.ready_h, item.due_h)
        if scenario.weight_kg[i] == 0:
            yield f"{left}, but is now a no-show"
        elif item.origin != first.origin:
            yield f"{left}, but its origin is now {item.origin}"
        elif ready > first.departure:
            yield f"{left}, but is now not ready until {item.ready_h:g} h"
        elif len(flown) == len(path) and item.destination != last.destination:
            yield f"{left} and ends at {last.destination}, but its destination is now {item.destination}"
        elif due < last.end:
            yield f"{left} and is free at {network.hour(last.end):g} h, but is now due at {item.due_h:g} h"


def _of_holds(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> Iterator[str]:
    network = bookings.network
    aboard = defaultdict[Flight | str, list[int]](list)
    for name in plan.cargo:
        for step in way_of(plan, name) if name in bookings.item_index else ():
            aboard[step].append(bookings.item_index[name])
    for flight, items in aboard.items():
        terms = terms_of(network, flight)
        if terms.departure >= tick:
            continue
        factor = scenario.partner_factors.get(flight, 1) if isinstance(flight, str) else 1
        amounts = np.array([scenario.weight_kg[items], scenario.volume_m3[items]])
        limits = (factor * terms.weight_kg, "kg"), (factor * terms.volume_m3, "m³")
        for gauge, load, (most, unit) in zip(capacity(network.spacetime), amounts, limits, strict=True):
            if not gauge.holds(load, most):
                yield f"{flight} has left, but its cargo now comes to {load.sum():,.12g} {unit}, over {most:,.12g}"
