"""A planner's sheets as files: one workbook, or a CSV file for each table.

A further table holds the result that they were written from, so that it can be read back and priced again.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from evaluation.planning import plan_sheets
from evaluation.planning.clocks import clock_of
from evaluation.report.dates import Start, start_of
from racs_env import InputError, Instance
from racs_env.io import grids
from racs_env.io.cells.times import Clock
from racs_env.io.writing import MOST_XLSX_ROWS, Page, csv_text, xlsx_bytes
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, warn
from solvers import Result
from solvers.core.result import without_extension

ENDINGS = ("csv", "xlsx")
PLANS = "plans"
PLANS_TITLE = "every scenario's plan as JSON; racs score reads it"
CELL_LENGTH = 30_000  # Excel takes 32,767 characters
TABLES: tuple[str, ...] = (
    "schedule",
    "flights",
    "cargo",
    "money",
    "summary",
    PLANS,
    "changes",
    "partners",
    "disruptions",
)
TABLES += ("before_after", "routes", "spread", "timetable")


def write_sheets(
    result: Result, path: files.PathLike, *, start: Start = None, scenario: int | None = None
) -> list[Path]:
    """Write a summary, the schedule, the recovered flights, the cargo and the money, for a planner.

    Args:
        result: From a solve or a score.
        path: `plan.xlsx` gets a worksheet for each. `plan.csv` gets the schedule, with `plan.flights.csv` and the
            others beside it.
        start: The date and time of hour 0; by default the instance's. Without one, times are like `day 2 06:00`.
        scenario: List the flights and cargo of this one alone; by default, of all.

    Returns:
        The workbook's path; or that of every CSV file, beginning with the schedule, flights, cargo and money.

    Raises:
        InputError: If the ending is another, the cargo is too long for a worksheet, or a file cannot be written. Or if
            it would replace a file that RACS did not write, or that has been edited since.
    """
    with located(path):
        checks.known(files.ending(path), ENDINGS, "ending")
    instance = without_extension(result, "sheets").instance
    check_fits(path, instance, scenario)
    check_replaceable(path)
    clock = clock_of(instance.network, start_of(instance.network, start))
    listed = range(len(result.plans)) if scenario is None else [int(scenario)]
    pages = plan_sheets.pages(result, clock, listed, is_workbook=files.ending(path) == "xlsx")
    if files.ending(path) == "xlsx":
        with located(path):
            content = xlsx_bytes({**pages, PLANS: _plans_page(result, clock, {})})
        files.write_bytes(path, content)
        return [Path(path)]

    paths = paths_of(path)
    for name, page in pages.items():
        if len(page.rows) > MOST_XLSX_ROWS:
            warn(f"{paths[name]}: Excel shows only its first {MOST_XLSX_ROWS:,} rows; `--scenario N` writes fewer")
    contents = {name: _csv(page) for name, page in pages.items()}
    contents[PLANS] = _csv(_plans_page(result, clock, contents))
    files.write_together({paths[name]: content for name, content in contents.items()})
    for name in paths.keys() - contents:  # those of the sheets that were replaced
        paths[name].unlink(missing_ok=True)
    return [paths[name] for name in TABLES if name in contents]


def read_sheets(path: files.PathLike, instance: Instance) -> Result:
    """The result that `write_sheets` wrote, validated and priced again. Edits to the sheets are not seen.

    Args:
        path: The workbook; or the schedule's CSV file, with the others still beside it.
        instance: The one that the result was made for.

    Returns:
        Its schedule, plans, notes and changes. A bound cannot be checked, and is only quoted in a note.

    Raises:
        InputError: If the sheets hold no plans, or those are damaged or were made for another instance.
    """
    checks.typed(Instance, instance, "instance")
    data = stored_data(path)
    if data is None:
        raise InputError(f"{path}: it holds no plans; `read_schedule` reads its schedule")
    with located(path):
        return Result.from_dict(data, instance)


def stored_data(path: files.PathLike) -> dict[str, Any] | None:
    """As in a result file. None if the sheets hold no plans, as a timetable does not."""
    source = paths_of(path).get(PLANS, files.as_path(path))
    if files.ending(source) == "csv" and not source.exists():
        return None
    with located(source):
        for grid in grids.grids_of(source, known=_count_plans_title):
            if grid.name in (None, PLANS) and next(grid.rows, (0, [None]))[1][0] == PLANS_TITLE:
                with suppress(ValueError, RecursionError):
                    data = json.loads("".join(str(cells[0]) for _, cells in grid.rows))
                    if isinstance(data, dict) and data.keys() >= {"instance_digest", "flights", "plans"}:
                        return data
                raise InputError("its stored plans are damaged")
    return None


def _count_plans_title(cells: Sequence[Any]) -> int:
    """Enough to rule out the semicolon in it as a CSV file's delimiter."""
    return 2 if PLANS_TITLE in cells else 0


def paths_of(path: files.PathLike) -> dict[str, Path]:
    """By table: the files that sheets of this name may have. A workbook has one."""
    target = files.as_path(path)
    if files.ending(target) != "csv":
        return {"schedule": target}
    return {name: target if name == "schedule" else target.with_stem(f"{target.stem}.{name}") for name in TABLES}


def check_fits(path: files.PathLike, instance: Instance, scenario: int | None) -> None:
    """The scenario, if any, is one of the instance's, and a workbook has room for the cargo."""
    listed = instance.scenarios if scenario is None else [instance.scenario(scenario)]
    if files.ending(path) == "xlsx" and len(listed) * len(instance.items) > MOST_XLSX_ROWS:
        raise InputError(f"{path}: the cargo has more rows than a worksheet; write CSV, or `racs export --scenario N`")


def check_replaceable(path: files.PathLike) -> None:
    """Any files of this name are sheets that RACS wrote, and that nobody has saved again."""
    if files.ending(path) != "csv":
        replacing.check_replaceable(path, replacing.is_marked, "a workbook")
        return
    files.check_writable(path)
    paths = paths_of(path)
    digests = {}
    with suppress(InputError):
        stated = (stored_data(path) or {}).get("tables")
        digests = stated if isinstance(stated, dict) else {}
    expected = {table: digests.get(name) for name, table in paths.items()}

    def is_ours(table: Path) -> bool:
        return bool(digests) if table == paths[PLANS] else _digest(files.read_bytes(table)) == expected[table]

    for table in paths.values():
        replacing.check_replaceable(table, is_ours, "a plan's table")


def _plans_page(result: Result, clock: Clock, tables: Mapping[str, bytes]) -> Page:
    """It has no spaces, which a reader of cells would trim. `tables` are the CSV files beside it, by table."""
    data = result.remarks()
    if clock.start:
        data["horizon_start"] = clock.start.isoformat()
    data["tables"] = {name: _digest(content) for name, content in tables.items()}
    data["flights"] = files.plain(result.schedule.flights)
    data["plans"] = [plan.to_dict() for plan in result.plans]
    text = json.dumps(data, separators=(",", ":")).replace(" ", r"\u0020")
    rows = [[text[i : i + CELL_LENGTH]] for i in range(0, len(text), CELL_LENGTH)]
    return Page({PLANS_TITLE: "General"}, rows, hidden=True)


def _csv(page: Page) -> bytes:
    """With a byte-order mark, without which Excel reads a code page."""
    return files.encoded("\ufeff" + csv_text(page.formats, page.rows))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
