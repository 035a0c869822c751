"""One result as an HTML page that needs no other file."""

from pathlib import Path

from evaluation.planning.change_table import change_table
from evaluation.planning.clocks import clock_of
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.summary import summary
from evaluation.report import plots
from evaluation.report.dates import Start, start_of
from evaluation.report.page import write_page
from racs_env.support import checks, files, replacing
from solvers import Result


def write_plan_page(result: Result, path: files.PathLike, *, start: Start = None, scenario: int | None = None) -> Path:
    """Write a result's summary, its changes and its pictures, for a manager.

    Args:
        result: From a solve or a score.
        path: Where to.
        start: The date and time of hour 0. By default it is the instance's. Without one, the axes are in hours.
        scenario: The one whose recovery is drawn; by default the one with the least profit.

    Returns:
        The page's path.

    Raises:
        InputError: If an argument is wrong, or the page cannot be written, or would replace a file that is not RACS's.
    """
    instance = checks.typed(Result, result, "result").instance
    clock = clock_of(instance.network, start_of(instance.network, start))
    replacing.check_replaceable(path, replacing.is_marked, "a page")
    s = min(instance.possible, key=result.values.__getitem__) if scenario is None else scenario
    drawn = instance.scenario(s)
    recovery = f"What is flown in scenario {drawn.name or s}" + (", which earns least" if scenario is None else "")
    pictures = [
        ("The schedule", plots.plot_schedule(instance.network, result.schedule, clock.start)),
        (recovery, plots.plot_plan(instance, result.schedule, drawn, result.plans[s], clock.start)),
    ]
    sections = summary(Outcomes(result), clock)
    write_page(path, "plan.html", sections=sections, changes=change_table(result, clock), pictures=pictures)
    return Path(path)
