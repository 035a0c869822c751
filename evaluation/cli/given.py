"""The schedule that a command is given, and what comes with it: its dates, its plans, and its moves to the grid."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

import solvers
from evaluation.cli import display, inputs
from evaluation.planning.stored_plans import stored_data
from racs_env import Account, InputError, Instance, Plan, Schedule, read_timetable
from racs_env.io.cells.times import Clock, moment
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.support import files, replacing
from racs_env.support.errors import located, warn
from solvers import Result, Snapped
from solvers.core.result import is_as_stated, is_made_for, read_plans
from solvers.recourse.incumbents import best_of
from solvers.recourse.scoring import explained

# What a result file may hold beside its schedule and plans, and a new score would not write again.
REMARKS = ("bound", "objective", "notes", "statistics", "trace", "improvement", "changes", "now_h", "moves")


class Given(NamedTuple):
    path: str
    schedule: Schedule
    start: datetime | None
    account: Account | None  # of a timetable that RACS did not write
    snapped: Snapped | None
    data: dict[str, Any]  # the result that the file holds, as JSON; empty if it holds none
    plans: Sequence[Plan] | None = None  # that result's, if they are valid here
    stored: Result | None = None  # that result whole, if it is for this instance and has not been edited

    @classmethod
    def read(cls, path: str, instance: Instance, arguments: Namespace, *, with_plans: bool = True) -> "Given":
        timetable = read_timetable(path, instance.network, **inputs.conventions(arguments))
        with located(path):
            snapped = solvers.snap(timetable, instance.network) if arguments.snap else None
            schedule = snapped.schedule if snapped else timetable.schedule(instance.network)
        given = cls(path, schedule, timetable.start, timetable.account, snapped, {})
        if with_plans:
            try:
                return given._with_result(instance)
            except InputError as error:
                warn(f"{error}, so the schedule is recovered afresh")
        return given

    def _with_result(self, instance: Instance) -> "Given":
        data = stored_data(self.path) if is_sheet(self.path) else files.read_json(self.path)
        if not data or "plans" not in data:
            return self
        given = self._replace(data=data)
        with located(self.path):
            if self.start is None and "horizon_start" in data:  # a sheet without flights has no date of its own
                given = given._replace(start=moment(data["horizon_start"]))
            if not is_made_for(data, instance):
                with suppress(InputError):
                    return given._replace(plans=Result(instance, self.schedule, read_plans(data)).plans)
                return given
            result = Result.from_dict(data, instance)
        is_unedited = result.schedule == self.schedule and is_as_stated(data, result)
        return given._replace(plans=result.plans, stored=result if is_unedited else None)

    def show(self, *, aside: bool = False) -> None:
        """How a timetable was read, and its moves to the grid. `aside` keeps standard output for JSON."""
        with redirect_stdout(sys.stderr if aside else sys.stdout):
            if self.account:
                print(self.account)
            if self.snapped:
                display.show_moves(self.snapped, Clock(self.start))

    def scored(self, instance: Instance, recovery: Any, settings: solvers.Settings) -> Result:
        """A new recovery, or in each scenario the file's own plan where that is better.

        Stored plans suit any schedule, so an edit is not blamed for what a new recovery fails to find again.
        """
        fresh = solvers.score(instance, self.schedule, recovery, settings)
        notes = list(fresh.notes)
        if self.data and not is_made_for(self.data, instance):
            notes.append(f"The plans in {self.path} were made for other data, so the schedule was recovered afresh.")
        elif self.plans and is_sheet(self.path):
            before = Result(instance, Schedule.from_dict(self.data), self.plans).overall
            notes.append(f"Before its edits, the schedule was worth {before:,.2f}. Its plans stay where still best.")
        plans = best_of(instance, self.schedule, fresh.plans, self.plans) if self.plans else fresh.plans
        return replace(fresh, plans=plans, notes=tuple(notes))

    def as_stored(self) -> Result:
        """The file's own result, validated and priced again."""
        assert self.stored
        return explained(self.stored)

    def as_start(self, instance: Instance) -> Schedule | Result:
        return Result(instance, self.schedule, self.plans) if self.plans else self.schedule

    def sources(self, outputs: Sequence[str]) -> list[str]:
        """Its file, as an input that no output may replace; unless an output takes its place and loses nothing."""
        is_output = any(replacing.is_same_file(self.path, path) for path in outputs)
        is_bare = self.stored and not self.snapped and not any(self.data.get(key) for key in REMARKS)
        return [] if is_output and is_bare else [self.path]

    def noted(self, result: Result) -> Result:
        """With a note of the moves, which then reaches whoever reads only the sheets."""
        if not (self.snapped and self.snapped.moves):
            return result
        return result.amended(notes=(f"{self.path}: {display.moves_in_brief(self.snapped)}", *result.notes))

    def moves(self) -> list[dict[str, Any]] | None:
        return files.plain(self.snapped.moves) if self.snapped and self.snapped.moves else None
