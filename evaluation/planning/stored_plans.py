"""The result that a planner's sheets were written from, kept among them so that it can be priced again."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from racs_env import InputError, Instance
from racs_env.io import grids
from racs_env.io.writing import Page
from racs_env.support import checks, files
from racs_env.support.errors import located
from solvers import Result

NAME = "plans"
TITLE = "every scenario's plan as JSON; racs score reads it"
CELL_LENGTH = 30_000  # Excel takes 32,767 characters


def stored_page(result: Result, start: datetime | None, tables: Mapping[str, bytes]) -> Page:
    """It has no spaces, which a reader of cells would trim. `tables` are the CSV files beside it, by table."""
    data = result.remarks()
    if start:
        data["horizon_start"] = start.isoformat()
    data["tables"] = {name: digest(content) for name, content in tables.items()}
    data["flights"] = files.plain(result.schedule.flights)
    data["plans"] = [plan.to_dict() for plan in result.plans]
    text = json.dumps(data, separators=(",", ":")).replace(" ", r"\u0020")
    return Page(
        {TITLE: "General"}, [[text[i : i + CELL_LENGTH]] for i in range(0, len(text), CELL_LENGTH)], hidden=True
    )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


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
    source = files.as_path(path)
    if files.ending(source) == "csv" and not (source := source.with_stem(f"{source.stem}.{NAME}")).exists():
        return None
    with located(source):
        for grid in grids.of_file(source, None, lambda cells: 0):
            if grid.name in (None, NAME) and next(grid.rows, (0, [None]))[1][0] == TITLE:
                return _parsed("".join(str(cells[0]) for _, cells in grid.rows))
    return None


def stored_digests(path: Path) -> Mapping[str, str]:
    """By table: the digest of each CSV file as it was written. There are none unless RACS wrote them."""
    with suppress(InputError):
        tables = (stored_data(path) or {}).get("tables")
        if isinstance(tables, Mapping):
            return tables
    return {}


def _parsed(text: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        data = json.loads(text)
        if isinstance(data, dict) and data.keys() >= {"instance_digest", "flights", "plans"}:
            return data
    raise InputError("its stored plans are damaged")
