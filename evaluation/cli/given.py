"""The schedule that a command is given, and what comes with it: its dates, its plans, and its moves to the grid."""

import sys
import warnings
from argparse import Namespace
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import solvers
from evaluation.cli import display, inputs
from evaluation.report.stored_plans import stored_result
from racs_env import InputError, InputWarning, Instance, Schedule, read_timetable
from racs_env.io.schedule_table import is_sheet
from racs_env.io.times import Clock
from racs_env.support import files
from racs_env.support.errors import located, warn
from solvers import Result, Snapped
from solvers.recourse.incumbents import best_of
from solvers.recourse.scoring import explained


class Given(NamedTuple):
    path: str
    schedule: Schedule
    start: datetime | None
    snapped: Snapped | None
    stored: Result | None  # what its sheets were written from, before any edit

    @classmethod
    def read(cls, path: str, instance: Instance, arguments: Namespace, *, with_plans: bool = True) -> "Given":
        """With `--snap`, this lists the moves."""
        timetable = read_timetable(path, instance.network, **inputs.conventions(arguments))
        with located(path):
            snapped = solvers.snap(timetable, instance.network) if arguments.snap else None
            schedule = snapped.schedule if snapped else timetable.schedule(instance.network)
        if snapped:
            with redirect_stdout(sys.stderr if vars(arguments).get("json") else sys.stdout):
                display.show_moves(snapped, Clock(timetable.start))
        stored = None
        try:
            stored = stored_result(path, instance) if with_plans and is_sheet(path) else None
        except InputError as error:
            warn(f"{error}, so the schedule is recovered afresh")
        return cls(path, schedule, timetable.start, snapped, stored)

    def scored(self, instance: Instance, recovery: Any, settings: solvers.Settings) -> Result:
        """Stored plans suit any schedule, so an edit is not blamed for what a new recovery fails to find again."""
        if self.stored and self.stored.schedule == self.schedule:
            note = "These are the sheets' own plans, validated and priced again. --recovery recovers afresh."
            return explained(self.stored.amended(notes=(note,)))
        fresh = solvers.score(instance, self.schedule, recovery, settings)
        if self.stored is None:
            return fresh
        note = f"Before its edits, the schedule was worth {self.stored.overall:,.2f}. Its plans stay where still best."
        plans = best_of(instance, self.schedule, fresh.plans, self.stored.plans)
        return replace(fresh, plans=plans, notes=(*fresh.notes, note))

    def as_start(self, instance: Instance) -> Schedule | Result:
        """With the plans of its sheets or of its result file, if they are valid here."""
        if self.stored:
            return Result(instance, self.schedule, self.stored.plans)
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
            if not is_sheet(self.path):
                return Result(instance, self.schedule, Result.load(self.path, instance).plans)
        return self.schedule

    def noted(self, result: Result) -> Result:
        """With a note of the moves, which then reaches whoever reads only the sheets."""
        if not (self.snapped and self.snapped.moves):
            return result
        return result.amended(notes=(f"{self.path}: {display.moves_in_brief(self.snapped)}", *result.notes))

    def moves(self) -> list[dict[str, Any]]:
        return files.plain(self.snapped.moves) if self.snapped else []
