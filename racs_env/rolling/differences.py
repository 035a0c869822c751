"""What changed from one plan to the next."""

from collections.abc import Iterator
from typing import NamedTuple

from racs_env.problem.bookings import Bookings
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight
from racs_env.rules import changes


class Revision(NamedTuple):
    """One difference between a plan and the next.

    Attributes:
        change: Of a flight: `added`, `cancelled` or `re-timed`. Of an item: `now carried`, `re-routed`, `now left`, or
            `withdrawn` if it is no longer booked or does not show.
        item: Its id; None for a flight.
        before: The flight, or the item's flights, in the earlier plan. A partner flight is its id.
        after: Those in the new one.
    """

    change: str
    item: str | None
    before: tuple[Flight | str, ...]
    after: tuple[Flight | str, ...]


def revisions(bookings: Bookings, scenario: Scenario, old: Plan, new: Plan) -> list[Revision]:
    """What changed from one plan to the next: the flights in order of departure, and then the items.

    Args:
        bookings: The network and the updated items, or an `Instance`.
        scenario: The updated demand.
        old: The earlier plan.
        new: What `revise` made of it.

    Returns:
        The differences. An item that stays on a re-timed flight is not one.
    """
    crews = changes(bookings.network, old.flights, new.flights)
    dated = [
        *((flight, Revision("cancelled", None, (flight,), ())) for flight in crews.cancelled),
        *((before, Revision("re-timed", None, (before,), (after,))) for before, after in crews.retimed),
        *((flight, Revision("added", None, (), (flight,))) for flight in crews.added),
    ]
    flights = [revision for _, revision in sorted(dated, key=lambda pair: pair[0].departure_h)]
    return [*flights, *_of_cargo(bookings, scenario, old, new, dict(crews.retimed))]


def _of_cargo(
    bookings: Bookings, scenario: Scenario, old: Plan, new: Plan, retimed: dict[Flight | str, Flight]
) -> Iterator[Revision]:
    for item in {**old.cargo, **new.cargo}:
        before, after = (way_of(plan, item) for plan in (old, new))
        if not after:
            shows = item in bookings.item_index and scenario.weight_kg[bookings.item_index[item]] > 0
            yield Revision("now left" if shows else "withdrawn", item, before, after)
        elif after != tuple(retimed.get(flight, flight) for flight in before):
            yield Revision("re-routed" if before else "now carried", item, before, after)


def way_of(plan: Plan, item: str) -> tuple[Flight | str, ...]:
    """Its path, with our own flights in place of their indexes."""
    return tuple(step if isinstance(step, str) else plan.flights[step] for step in plan.cargo.get(item, ()))
