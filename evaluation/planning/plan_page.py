"""One result as an HTML page that needs no other file."""

from datetime import datetime
from pathlib import Path

from evaluation.planning import plan_sheets
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.summary import summary
from evaluation.report import plots
from evaluation.report.dates import start_of
from evaluation.report.page import picture, rendered
from evaluation.report.tables import USD, Column, Table, shown
from racs_env.io.cells.times import Clock
from racs_env.rolling import Revision
from racs_env.support import checks, files, replacing
from solvers import Result


def write_plan_page(
    result: Result, path: files.PathLike, *, start: str | datetime | None = None, scenario: int | None = None
) -> Path:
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
    clock = Clock(start_of(instance.network, start))
    replacing.check_replaceable(path, replacing.is_marked, "a page")
    s = scenario
    if s is None:
        s = min(instance.possible, key=lambda each: result.values[each])
    drawn = instance.scenario(s)
    sections = {
        heading: [(line.figure, shown(line.value, line.unit.pattern), line.meaning) for line in lines]
        for heading, lines in summary(Outcomes(result), clock).items()
    }
    recovery = f"What is flown in scenario {drawn.name or s}" + (", which earns least" if scenario is None else "")
    pictures = [
        picture("The schedule", plots.plot_schedule(instance.network, result.schedule, clock.start)),
        picture(recovery, plots.plot_plan(instance, result.schedule, drawn, result.plans[s], clock.start)),
    ]
    changes = _changes(result, clock)
    files.write_text(path, rendered("plan.html", sections=sections, changes=changes, pictures=pictures))
    return Path(path)


def _changes(result: Result, clock: Clock) -> Table:
    if result.changes is not None:
        revised = [plan_sheets.revision_row(revision, clock) for revision in result.changes]
        return Table("changes", "Changes to the plan", [*map(Column, Revision._fields)], revised, [])
    columns = [*map(Column, ("step", "change", "before", "after")), Column("gain", USD), Column("Overall", USD)]
    rows = [["" if cell is None else cell for cell in row] for row in plan_sheets.improvement_rows(result, clock)]
    return Table("changes", "Changes to the given schedule", columns, rows, [plan_sheets.STEPS_NOTE])
