"""A result's files: JSON, a planner's sheets, a page or SSIM, as their endings say."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from evaluation.planning import sheet_files, ssim_file
from racs_env import InputError, Instance, Network
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located
from solvers import Result
from solvers.core.result import versioned

PAGE = "html"
SSIM = "ssim"
FOR_PEOPLE = (*sheet_files.ENDINGS, PAGE)


@dataclass(frozen=True)
class DatedResult:
    """A result, the date and time of its hour 0, and any further keys for its JSON."""

    result: Result
    start: datetime | None
    extras: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        data = versioned({**self.result.to_dict(), **self.extras})
        if self.start:
            data["horizon_start"] = self.start.isoformat()
        return data

    def write(self, paths: Iterable[str], scenario: int | None = None) -> list[Path]:
        """Each is tried, whatever becomes of the others. Returns every file that was written."""
        written = []
        faults = []
        for path in map(Path, paths):
            target = path
            try:
                _check_replaceable(path)
            except InputError:
                target = files.unsaved(path)
                faults.append(f"{path}: it has changed since the command began, so the output goes to {target}")
            try:
                _check_replaceable(target)
                written += self._write(target, scenario)
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError(". ".join([*faults, wrote(written)] if written else faults))
        return written

    def _write(self, path: Path, scenario: int | None) -> list[Path]:
        if files.ending(path) in sheet_files.ENDINGS:
            return sheet_files.write_sheets(self.result, path, start=self.start, scenario=scenario)
        if files.ending(path) == PAGE:
            from evaluation.planning.plan_page import write_plan_page  # matplotlib is slow to import

            write_plan_page(self.result, path, start=self.start, scenario=scenario)
        elif files.ending(path) == SSIM:
            ssim_file.write_ssim(self.result, path, start=self.start)
        else:
            files.write_json(path, self.to_dict())
        return [path]


def wrote(paths: Iterable[files.PathLike]) -> str:
    return f"Wrote {', '.join(map(str, paths))}"


def existing(inputs: Iterable[str | None]) -> list[str]:
    """Those that are files, and not names of instances."""
    return [path for path in inputs if path and os.path.isfile(path)]  # noqa: PTH113 - `Path` raises on a long name


def check(paths: Sequence[str], inputs: Iterable[str | None], instance: Instance, scenario: int | None = None) -> None:
    """Before any work is at stake: the instance's result can be written to each path, and replaces no input."""
    replacing.check_apart(_with_tables(paths), _with_tables(existing(inputs)))
    for path in paths:
        _check_replaceable(path)
        sheet_files.check_fits(path, instance, scenario)


def check_ssim(paths: Iterable[str], network: Network, start: datetime | None, numbers: Collection[str] = ()) -> None:
    """Likewise, once the start and any given flight numbers are known."""
    for path in paths:
        if files.ending(path) == SSIM:
            with located(path):
                ssim_file.checked_start(network, start, numbers)


def check_new(paths: Sequence[str]) -> None:
    """A revised plan is the record of what had flown by then, so it replaces no file at all."""
    for path in paths:
        files.check_writable(path)
    check_endings(paths, ("json", *FOR_PEOPLE))
    replacing.check_apart(_with_tables(paths), [])
    for table in _with_tables(paths):
        if os.path.lexists(table):
            raise InputError(f"{table}: it exists, and `racs replan` overwrites nothing; choose a new name")


def check_endings(paths: Iterable[str], endings: Collection[str]) -> None:
    for path in paths:
        with located(path):
            checks.known(files.ending(path), endings, "ending")


def _with_tables(paths: Iterable[str]) -> list[Path]:
    return [table for path in paths for table in sheet_files.paths_of(path).values()]


def _check_replaceable(path: files.PathLike) -> None:
    if files.ending(path) in sheet_files.ENDINGS:
        sheet_files.check_replaceable(path)
    elif files.ending(path) == PAGE:
        replacing.check_replaceable(path, replacing.is_marked, "a page")
    elif files.ending(path) == SSIM:
        ssim_file.check_replaceable(path)
    else:
        files.check_json_name(path)
        replacing.check_replaceable(path, replacing.is_result, "a result")
