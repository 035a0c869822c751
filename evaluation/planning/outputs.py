"""A result's files: JSON, a planner's sheets, or a page, as their endings say."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from evaluation.planning import sheet_files
from racs_env import InputError, Instance
from racs_env.support import files, replacing
from racs_env.support.files import PathLike
from solvers import Result

PAGE = "html"
FOR_PEOPLE = (*sheet_files.ENDINGS, PAGE)


def files_of(paths: Iterable[PathLike]) -> list[Path]:
    """With the tables that go beside each CSV file."""
    return [each for path in paths for each in sheet_files.paths_of(path).values()]


def check(paths: Sequence[str], inputs: Iterable[PathLike], instance: Instance, scenario: int | None = None) -> None:
    """Before any work is at stake."""
    replacing.check_apart(files_of(paths), files_of(inputs))
    for path in paths:
        _check_replaceable(path)
        sheet_files.check_fits(path, len(instance.items) * (len(instance.scenarios) if scenario is None else 1))


def _check_replaceable(path: PathLike) -> None:
    if files.ending(path) in sheet_files.ENDINGS:
        sheet_files.check_replaceable(path)
    elif files.ending(path) == PAGE:
        replacing.check_replaceable(path, replacing.is_marked, "a page")
    else:
        files.check_json_name(path)
        replacing.check_replaceable(path, replacing.is_result, "a result")


def as_json(result: Result, start: datetime | None, **extras: Any) -> dict[str, Any]:
    """With the `extras` that are not None."""
    extras["horizon_start"] = start and start.isoformat()
    return result.to_dict() | {key: value for key, value in extras.items() if value is not None}


def write(
    paths: Iterable[str], result: Result, start: datetime | None, scenario: int | None = None, **extras: Any
) -> None:
    """Each is tried, whatever becomes of the others. `extras` go into JSON."""
    saved = []
    faults = []
    for path in paths:
        target = Path(path)
        try:
            _check_replaceable(target)
        except InputError:
            target = files.unsaved(path)
            faults.append(f"{path}: it has changed since the command began, so the output goes to {target}")
        try:
            _check_replaceable(target)
            _write(target, result, start, scenario, extras)
            saved.append(str(target))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError(". ".join([*faults, f"Wrote {', '.join(saved)}"] if saved else faults))


def _write(path: Path, result: Result, start: datetime | None, scenario: int | None, extras: dict[str, Any]) -> None:
    if files.ending(path) in sheet_files.ENDINGS:
        sheet_files.write_sheets(result, path, start=start, scenario=scenario)
    elif files.ending(path) == PAGE:
        from evaluation.planning.plan_page import write_plan_page  # matplotlib is slow to import

        write_plan_page(result, path, start=start, scenario=scenario)
    else:
        files.write_json(path, as_json(result, start, **extras))
