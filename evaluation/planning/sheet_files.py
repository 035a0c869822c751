"""A planner's sheets as files: one workbook, or a CSV file for each table."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from evaluation.planning import plan_sheets, stored_plans
from evaluation.report.dates import start_of
from racs_env import InputError
from racs_env.io.cells.times import Clock
from racs_env.io.writing import MOST_XLSX_ROWS, Page, csv_text, xlsx_bytes
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, warn
from solvers import Result

ENDINGS = ("csv", "xlsx")
MAIN_TABLES = ("schedule", "flights", "cargo", "money")
TABLES = (*MAIN_TABLES, "summary", stored_plans.NAME, "changes")


def write_sheets(
    result: Result, path: files.PathLike, *, start: str | datetime | None = None, scenario: int | None = None
) -> list[Path]:
    """Write a summary, the schedule, the recovered flights, the cargo and the money, for a planner.

    Args:
        result: From a solve or a score.
        path: `plan.xlsx` gets a worksheet for each. `plan.csv` gets the schedule, with `plan.flights.csv` and the
            others beside it.
        start: The date and time of hour 0; by default the instance's. Without one, times are like `day 2 06:00`.
        scenario: List the flights and cargo of this one alone; by default, of all.

    Returns:
        The workbook's path; or those of the schedule, the flights, the cargo and the money, in that order.

    Raises:
        InputError: If the ending is another, the cargo is too long for a worksheet, or a file cannot be written. Or if
            it would replace a file that RACS did not write, or that has been edited since.
    """
    with located(path):
        checks.known(files.ending(path), ENDINGS, "ending")
    instance = checks.typed(Result, result, "result").instance
    shown = range(len(result.plans))
    if scenario is not None:
        instance.scenario(scenario)
        shown = range(int(scenario), int(scenario) + 1)
    check_fits(path, len(shown) * len(instance.items))
    check_replaceable(path)
    clock = Clock(start_of(instance.network, start))
    pages = plan_sheets.pages(result, clock, shown)
    if files.ending(path) == "csv":
        return _write_tables(result, clock, pages, paths_of(path))
    pages[stored_plans.NAME] = stored_plans.stored_page(result, clock.start, {})
    with located(path):
        content = xlsx_bytes(pages)
    files.write_bytes(path, content)
    return [Path(path)]


def _write_tables(result: Result, clock: Clock, pages: Mapping[str, Page], paths: Mapping[str, Path]) -> list[Path]:
    for name, page in pages.items():
        if len(page.rows) > MOST_XLSX_ROWS:
            warn(f"{paths[name]}: Excel shows only its first {MOST_XLSX_ROWS:,} rows; `--scenario N` writes fewer")
    contents = {name: _csv(page) for name, page in pages.items()}
    contents[stored_plans.NAME] = _csv(stored_plans.stored_page(result, clock.start, contents))
    files.write_together({paths[name]: content for name, content in contents.items()})
    if "changes" not in contents:  # those of the sheets that were replaced
        paths["changes"].unlink(missing_ok=True)
    return [paths[name] for name in MAIN_TABLES]


def _csv(page: Page) -> bytes:
    """With a byte-order mark, without which Excel reads a code page."""
    return files.encoded("\ufeff" + csv_text(page.formats, page.rows))


def paths_of(path: files.PathLike) -> dict[str, Path]:
    """By table: the files that sheets of this name may have. A workbook has one."""
    target = files.as_path(path)
    if files.ending(target) != "csv":
        return {"schedule": target}
    return {name: target if name == "schedule" else target.with_stem(f"{target.stem}.{name}") for name in TABLES}


def check_fits(path: files.PathLike, cargo_rows: int) -> None:
    if files.ending(path) == "xlsx" and cargo_rows > MOST_XLSX_ROWS:
        raise InputError(f"{path}: the cargo has more rows than a worksheet; write CSV, or `racs export --scenario N`")


def check_replaceable(path: files.PathLike) -> None:
    """Any files of this name are sheets that RACS wrote, and that nobody has saved again."""
    if files.ending(path) != "csv":
        return replacing.check_replaceable(path, replacing.is_marked, "a workbook")
    files.check_writable(path)
    paths = paths_of(path)
    digests = stored_plans.stored_digests(paths["schedule"])
    expected = {its_path: digests.get(name) for name, its_path in paths.items()}

    def is_ours(table: Path) -> bool:
        if table == paths[stored_plans.NAME]:
            return bool(digests)
        return stored_plans.digest(files.read_bytes(table)) == expected[table]

    for table in paths.values():
        replacing.check_replaceable(table, is_ours, "a plan's table")
    return None
