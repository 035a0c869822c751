"""The plans that a planner's sheets were written from, kept among them so that they can be priced again."""

import json
from typing import Any

from racs_env import InputError, Instance, Plan, Schedule
from racs_env.io import grids
from racs_env.io.writing import Page
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from solvers import Result

NAME = "plans"
TITLE = "every scenario's plan as JSON; racs score reads it"
CELL_LENGTH = 30_000  # Excel takes 32,767 characters


def stored_page(result: Result) -> Page:
    """It has no spaces, which a reader of cells would trim."""
    data = {"instance_digest": fingerprint(result.instance), "flights": files.plain(result.schedule.flights)}
    data["plans"] = [plan.to_dict() for plan in result.plans]
    text = json.dumps(data, separators=(",", ":")).replace(" ", r"\u0020")
    return Page(
        {TITLE: "General"}, [[text[i : i + CELL_LENGTH]] for i in range(0, len(text), CELL_LENGTH)], hidden=True
    )


def read_sheets(path: files.PathLike, instance: Instance) -> Result:
    """The result that `write_sheets` wrote, validated and priced again. Edits to the sheets are not seen.

    Args:
        path: The workbook; or the schedule's CSV file, with the others still beside it.
        instance: The one that the result was made for.

    Returns:
        Its schedule and plans. A bound cannot be checked, and is left out.

    Raises:
        InputError: If the sheets hold no plans, or those are damaged or were made for another instance.
    """
    if (result := stored_result(path, checks.typed(Instance, instance, "instance"))) is None:
        raise InputError(f"{path}: it holds no plans; `read_schedule` reads its schedule")
    return result


def stored_result(path: files.PathLike, instance: Instance) -> Result | None:
    """None if the sheets hold no plans, as a timetable does not."""
    source = files.as_path(path)
    if files.ending(source) == "csv" and not (source := source.with_stem(f"{source.stem}.{NAME}")).exists():
        return None
    with located(source):
        for grid in grids.of_file(source, None, lambda cells: 0):
            if grid.name in (None, NAME) and next(grid.rows, (0, [None]))[1][0] == TITLE:
                return _result("".join(str(cells[0]) for _, cells in grid.rows), instance)
    return None


def _result(text: str, instance: Instance) -> Result:
    try:
        data: Any = checks.keys(json.loads(text), ["instance_digest", "flights", "plans"])
    except (ValueError, RecursionError):
        raise InputError("its stored plans are damaged") from None
    if data["instance_digest"] != fingerprint(instance):
        raise InputError("its plans were made for other data")
    return Result(instance, Schedule.from_dict(data), [*map(Plan.from_dict, checks.listed(data["plans"], "plans"))])
