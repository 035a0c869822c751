"""A result's changes as one table, for the terminal, the sheets and the page."""

from typing import Any

from evaluation.report.tables import CENTS, Heading, Table
from racs_env import Flight
from racs_env.io.cells.times import Clock
from racs_env.rolling import Revision
from solvers import Result

STEPS_NOTE = (
    "A step's changes are made together, after those above. Each {} is that of valid plans, which are not proved "
    "the best, so a step's gain is an estimate."
)


def change_table(result: Result, clock: Clock) -> Table | None:
    """A revised plan's changes to the one before, or a solve's changes to its given schedule. Others have none."""
    if result.changes is not None:
        revised = [_in_words(revision, clock) for revision in result.changes]
        return Table("changes", "Changes to the plan", [Heading(name) for name in Revision._fields], revised)
    if result.improvement is None:
        return None
    rows: list[tuple[Any, ...]] = []
    for number, step in enumerate(result.improvement.steps, start=1):
        # A stored result may have a step of better plans alone.
        changes = [_in_words(each, clock) for each in step.changes] or [("better plans", "", "", "")]
        figures: tuple[Any, ...] = round(step.gain, 2), round(step.overall, 2)
        for change, _, before, after in changes:
            rows.append((number, change, before, after, *figures))
            figures = "", ""  # only a step's first row has them
    columns = [Heading(name) for name in ("step", "change", "before", "after")]
    worth = "risk-adjusted profit" if result.risk.weight else "Overall"
    columns += [Heading("gain, USD", CENTS), Heading(worth, CENTS)]
    return Table("changes", "Changes to the given schedule", columns, rows, [STEPS_NOTE.format(worth)])


def _in_words(revision: Revision, clock: Clock) -> tuple[str, str, str, str]:
    def words(step: Flight | str) -> str:
        if isinstance(step, str):
            return f"partner {step}"
        return f"{step.origin}→{step.destination} {clock.text(step.departure_h)} ({step.aircraft_type})"

    before, after = ("; ".join(map(words, steps)) for steps in (revision.before, revision.after))
    return revision.change, revision.item or "", before, after
