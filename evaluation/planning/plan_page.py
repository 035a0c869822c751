"""One result as an HTML page that needs no other file."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from evaluation.planning import before_after, rotations
from evaluation.planning.airline_timetable import timetable_table
from evaluation.planning.change_table import change_table
from evaluation.planning.clocks import clock_of
from evaluation.planning.numbering import numbers_of
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.plan_pictures import BEST_ROUTES, WORST_ROUTES, plot_gantt, plot_routes, plot_spread
from evaluation.planning.route_profits import Routes, route_table, routes_of
from evaluation.planning.summary import HEADLINES, summary
from evaluation.report.dates import Start, start_of
from evaluation.report.page import Picture, write_page
from racs_env.support import files, replacing
from solvers import Result
from solvers.core.result import without_extension


def write_plan_page(result: Result, path: files.PathLike, *, start: Start = None, scenario: int | None = None) -> Path:
    """Write a result for a manager: before and after, Gantt charts, routes, the spread of profit and the timetable.

    Args:
        result: From a solve or a score.
        path: Where to.
        start: The date and time of hour 0. By default it is the instance's. Without one, days are numbered.
        scenario: The one whose recovery is drawn; by default the one with the least profit.

    Returns:
        The page's path.

    Raises:
        InputError: If an argument is wrong, or the page cannot be written, or would replace a file that is not RACS's.
    """
    instance = without_extension(result, "the page").instance
    network = instance.network
    clock = clock_of(network, start_of(network, start))
    replacing.check_replaceable(path, replacing.is_marked, "a page")
    if scenario is not None:
        instance.scenario(scenario)
    outcomes = Outcomes(result)
    sections = summary(outcomes, clock)
    routes = routes_of(outcomes)
    spreads = before_after.spreads_of(result)
    is_spread = any(len(spread.profits) > 1 for spread in spreads)
    write_page(
        path,
        "plan.html",
        headlines=[fact for facts in sections.values() for fact in facts if fact.figure in HEADLINES],
        before_after=before_after.before_after_table(result, usd_digits=0),
        schedules=list(_schedules(result, clock.start)),
        is_revised=result.changes is not None,
        changes=change_table(result, clock),
        changes_in_brief=before_after.changes_in_brief(result.changes or before_after.revisions_of(result)),
        routes=route_table(routes),
        route_picture=_of_routes(routes) if routes else None,
        spread=before_after.spread_table(spreads),
        spread_picture=("The profit in each scenario of demand", plot_spread(spreads)) if is_spread else None,
        recovery=_recovery(outcomes, scenario, clock.start),
        timetable=timetable_table(network, numbers_of(result), clock.start),
        sections=sections,
    )
    return Path(path)


def _schedules(result: Result, start: datetime | None) -> Iterator[Picture]:
    network = result.instance.network
    key = "A bar is a flight, and between two bars stands the airport at which the aircraft waits."
    if network.repeats:
        key += " “#1, then #2” flies the row of #2 in the next round."
    for title, rows in rotations.schedule_charts(result).items():
        yield f"{title}. {key}", plot_gantt(network, rows, start)
        key = ""


def _of_routes(routes: Routes) -> Picture:
    caption = "Expected, on each leg in one direction"
    if len(routes) > BEST_ROUTES + WORST_ROUTES:
        caption += f": the best {BEST_ROUTES} and the worst {WORST_ROUTES} of {len(routes):,}"
    return caption, plot_routes(routes)


def _recovery(outcomes: Outcomes, scenario: int | None, start: datetime | None) -> Picture:
    result = outcomes.result
    s = min(result.instance.possible, key=result.values.__getitem__) if scenario is None else int(scenario)
    caption = f"What is flown in scenario {outcomes.names[s]}"
    if result.changes is not None:
        caption = "The revised plan, with its changes to the schedule below"
    elif scenario is None and len(result.instance.possible) > 1:
        caption += ", which earns least"
    caption += ". A flight's label is its load in percent, by weight or by volume, whichever is fuller."
    return caption, plot_gantt(result.instance.network, rotations.scenario_rows(outcomes, s), start)
