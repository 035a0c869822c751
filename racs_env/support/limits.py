"""The sizes past which input is refused, before anything is allocated for it. `docs/limits.md` states them."""

from racs_env.support.errors import InputError

MOST_STEPS = 10_000
MOST_AIRPORTS = 300
MOST_AIRCRAFT = 1000
MOST_FLIGHTS = 5_000_000
MOST_PARTNER_FLIGHTS = 20_000
MOST_SPANS = 10_000  # closures and stays, of a network or of a scenario
MOST_ITEMS = 200_000
MOST_SCENARIOS = 10_000
MOST_ITEM_SCENARIOS = 10_000_000
MOST_BYTES = 1_000_000_000
MOST_SHEET_BYTES = 200_000_000
MOST_SHEET_ROWS = 2_000_000
MOST_COLUMNS = 5000
MOST_CELLS = 50_000_000
MOST_CELL_LENGTH = 200  # the last, in a column that is read
MOST_LANE_ROWS = 500_000  # of a history of tonnes by lane
MOST_ITEM_FLIGHTS = 3_000_000_000  # recovery keeps several bits for each
MOST_FUTURE_LOADS = 500_000_000
MOST_TIMETABLE_ROWS = 100_000
MOST_SNAPPED_FLIGHTS = 5000
MOST_PLACEMENTS = 500_000
MOST_LEG_ROWS = 100_000
MOST_ROWS = 100_000  # of one comparison
MOST_VARIANTS = 20  # of an airline in one comparison, where each starts from all the others


def at_most(count: float, most: int, what: str, whole: str) -> None:
    if count > most:
        raise InputError(f"{whole} is too large: it has more than {most:,} {what}")


def check_loading(items: int, flights: int) -> None:
    at_most(items * flights, MOST_ITEM_FLIGHTS, "items × flights that the fleet has time for", "the instance")


def check_demand(items: int, scenarios: int) -> None:
    at_most(items, MOST_ITEMS, "items", "the demand")
    at_most(scenarios, MOST_SCENARIOS, "scenarios", "the demand")
    at_most(items * scenarios, MOST_ITEM_SCENARIOS, "items × scenarios", "the demand")
