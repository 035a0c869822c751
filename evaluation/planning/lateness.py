"""Cargo under way must be delivered. After a disruption it may be too late for that, unless its due time moves."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from racs_env import Instance, NoSolutionError, Plan
from racs_env.rolling.contradictions import terms_of
from racs_env.rolling.differences import way_of
from racs_env.rolling.revising import StrandedError
from racs_env.support import checks
from racs_env.support.schema import mapping_of

Dues = Mapping[str, float]  # by an item's id, the later hour by which it is due


def stored_dues(data: Mapping[str, Any]) -> Dues:
    """Of a result file's contents."""
    return mapping_of(checks.number, "items to hours")(data.get("late_due_h", {}), "late_due_h")


def with_dues(instance: Instance, dues: Dues) -> Instance:
    if not dues:
        return instance
    items = [item._replace(due_h=max(item.due_h, dues.get(item.id, 0))) for item in instance.items]
    return replace(instance, items=items)


def revised_late(instance: Instance, revise: Callable[[Instance], Plan], late_h: float) -> tuple[Plan, Dues]:
    """The items that `revise` strands get up to `late_h` more, and are then due when its plan delivers them."""
    network = instance.network
    booked = {item.id: item.due_h for item in instance.items}
    allowed: dict[str, float] = {}
    while True:
        try:
            plan = revise(with_dues(instance, allowed))
            break
        except StrandedError as error:
            if not late_h or allowed.keys() >= set(error.items):
                remedy = "A larger --late may help" if late_h else "To let them arrive late, give --late HOURS"
                raise NoSolutionError(f"{error}. {remedy}") from None
            allowed |= {item: booked[item] + late_h for item in error.items}
    arrivals = {item: network.hour(terms_of(network, way_of(plan, item)[-1]).end) for item in allowed}
    return plan, {item: hour for item, hour in arrivals.items() if hour > booked[item]}
