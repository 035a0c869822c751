"""Updated bookings must agree with what has already flown."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.capacity import capacity
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.rules.flights import fly
from racs_env.rules.terms import rounded_window, tariff
from racs_env.support.errors import MOST_NAMED, InputError, InvalidPlanError


def check_paths(bookings: Bookings, plan: Plan) -> None:
    """Raise unless the flights are flyable, and each item's follow each other. Its bookings may have been others."""
    fly(bookings.network, plan.flights)
    terms = tariff(bookings.network).of(plan.flights)
    for item, path in plan.cargo.items():
        if not path or not all(type(f) is int and 0 <= f < len(terms) for f in path):
            raise InvalidPlanError(f"cargo {item!r}: its path must be indexes of the plan's flights, not {list(path)}")
        if any(a.destination != b.origin or a.end > b.departure for a, b in pairwise(terms[f] for f in path)):
            raise InvalidPlanError(f"cargo {item!r}: its flights do not connect")


def check_against_past(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> None:
    """Raise `InputError`, with all that is at odds with the part of an earlier `plan` that left before `tick`."""
    found = [*_of_items(bookings, scenario, plan, tick), *_of_holds(bookings, scenario, plan, tick)]
    if found:
        lines = found[:MOST_NAMED]
        if len(found) > MOST_NAMED:
            lines.append(f"and {len(found) - MOST_NAMED:,} more")
        advice = "Correct those bookings; or, if an item did not fly, take it out of the plan's `cargo`."
        raise InputError("\n  ".join(["the bookings contradict what has already flown:", *lines]) + f"\n{advice}")


def _of_items(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> Iterator[str]:
    network = bookings.network
    terms = tariff(network)
    for name, path in plan.cargo.items():
        flown = [plan.flights[f] for f in path if terms[plan.flights[f]].departure < tick]
        if not flown:
            continue
        left = f"{name!r} left on {flown[0]}"
        i = bookings.item_index.get(name)
        if i is None:
            yield f"{left}, but is not in the bookings, which must keep the cargo that has flown"
            continue
        item = bookings.items[i]
        last = terms[flown[-1]]
        ready, due = rounded_window(network)(item.ready_h, item.due_h)
        if scenario.weight_kg[i] == 0:
            yield f"{left}, but is now a no-show"
        elif item.origin != flown[0].origin:
            yield f"{left}, but its origin is now {item.origin}"
        elif ready > terms[flown[0]].departure:
            yield f"{left}, but is now not ready until {item.ready_h:g} h"
        elif len(flown) == len(path) and item.destination != last.destination:
            yield f"{left} and ends at {last.destination}, but its destination is now {item.destination}"
        elif due < last.end:
            yield f"{left} and is free at {network.hour(last.end):g} h, but is now due at {item.due_h:g} h"


def _of_holds(bookings: Bookings, scenario: Scenario, plan: Plan, tick: int) -> Iterator[str]:
    network = bookings.network
    aboard = [list[int]() for _ in plan.flights]
    for name in plan.cargo.keys() & bookings.item_index.keys():
        for f in plan.cargo[name]:
            aboard[f].append(bookings.item_index[name])
    for flight, items in zip(plan.flights, aboard, strict=True):
        if tariff(network)[flight].departure >= tick:
            continue
        terms = tariff(network, scenario)[flight]  # raises if the scenario forbids a flight that has left
        amounts = np.array([scenario.weight_kg[items], scenario.volume_m3[items]])
        limits = (terms.weight_kg, "kg"), (terms.kind.volume_m3, "m³")
        for gauge, load, (most, unit) in zip(capacity(network.spacetime), amounts, limits, strict=True):
            if not gauge.holds(load, most):
                yield f"{flight} has left, but its cargo now comes to {load.sum():,.12g} {unit}, over {most:,.12g}"
