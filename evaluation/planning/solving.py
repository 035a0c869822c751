"""Solving and scoring for a planner, whose own schedule may come with dates, with plans, and off the grid."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import policies
import solvers
from evaluation.planning.disrupted import score_disrupted
from evaluation.planning.lateness import stored_dues, with_dues
from evaluation.planning.missed_ends import with_stored_ends
from evaluation.planning.numbering import numbered
from evaluation.planning.outputs import DatedResult
from evaluation.planning.sheet_files import stored_data
from evaluation.planning.unseen import Unseen
from policies.adapters.seeding import seeded
from racs_env import InputError, Instance, Plan, Recovery, Schedule, read_timetable
from racs_env.io.cells.times import moment
from racs_env.io.departures import SECOND_H
from racs_env.io.disruptions import NamedDisruptions, named_disruptions
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, warn
from solvers import Result, Settings, Snapped
from solvers.core.result import is_as_stated, is_made_for, read_plans
from solvers.recourse.incumbents import best_of
from solvers.recourse.scoring import explained

# What a result file may hold beside its schedule and plans, and a new score would not write again.
REMARKS = ("bound", "objective", "notes", "statistics", "trace", "improvement", "changes", "now_h", "moves")


def solve(instance: Instance, policy: str, seed: int = 0, **settings: Any) -> Result:
    """Like `policies.solve`, with the global random generators seeded too, which a user's policy may draw from."""
    with seeded(checks.whole(seed, "seed")):
        return policies.solve(instance, policy, seed=seed, **settings)


class GivenSchedule:
    """A schedule or result file, a plan's sheets, or a timetable, read for one instance.

    Attributes:
        account: How a timetable that RACS did not write was read.
        snapped: Its moves to the grid, if `snap` asked for them.
        numbers: By flight, the flight numbers that it came with.
        data: The result that the file holds, as JSON; empty if it holds none, or without `with_plans`.
        plans: That result's, if they are valid for this instance.
        stored: That result whole, if it was made for this instance and has not been edited.
    """

    def __init__(
        self, path: str, instance: Instance, *, snap: bool = False, with_plans: bool = True, **conventions: Any
    ) -> None:
        began = time.monotonic()
        self.path = path
        self.instance = instance
        timetable = read_timetable(path, instance.network, **conventions)
        self.start = timetable.start
        self.account = timetable.account
        with located(path):
            self.snapped = solvers.snap(timetable, instance.network) if snap else None
            self.schedule = self.snapped.schedule if self.snapped else timetable.schedule(instance.network)
        self.numbers = timetable.numbers(instance.network, self.snapped.moves if self.snapped else ())
        self.data: dict[str, Any] = {}
        self.plans: Sequence[Plan] | None = None
        self.stored: Result | None = None
        if with_plans:
            try:
                self._read_result()
            except InputError as error:
                warn(f"{error}, so the schedule is recovered afresh")
        self._seconds_to_read = time.monotonic() - began

    def _read_result(self) -> None:
        data = stored_data(self.path) if is_sheet(self.path) else files.read_json(self.path)
        if not data or "plans" not in data:
            return
        with located(self.path):
            if self.start is None and "horizon_start" in data:  # a sheet without flights has no date of its own
                self.start = moment(data["horizon_start"])
            if is_made_for(data, self.instance):
                result = Result.from_dict(data, self.instance)
                self.plans = result.plans
                if result.schedule == self.schedule and is_as_stated(data, result):
                    self.stored = result
            else:
                with suppress(InputError):
                    self.plans = Result(self.instance, self.schedule, read_plans(data)).plans
        self.data = data

    @property
    def is_unedited_sheet(self) -> bool:
        return self.stored is not None and is_sheet(self.path)

    def protected(self, outputs: Sequence[str]) -> str | None:
        """Its file, as an input that no output may replace; or None if an output takes its place and loses nothing."""
        is_output = any(replacing.is_same_file(self.path, path) for path in outputs)
        is_bare = self.stored and not self.snapped and not any(self.data.get(key) for key in REMARKS)
        return None if is_output and is_bare else self.path

    def score(self, recovery: str | int | Recovery | None, settings: Settings) -> DatedResult:
        """A new recovery, or in each scenario the file's own plan where that is better.

        Stored plans suit any schedule, so an edit is not blamed for what a new recovery fails to find again.
        Unedited sheets keep all their plans, so that their value is the one that they state.
        """
        if self.stored and self.is_unedited_sheet:
            improvement = self.stored.improvement if self.stored.risk == settings.risk else None
            return self.dated(explained(self.stored).amended(risk=settings.risk, improvement=improvement))
        fresh = solvers.score(self.instance, self.schedule, recovery, settings)
        notes = list(fresh.notes)
        if self.data and not is_made_for(self.data, self.instance):
            notes.append(f"The plans in {self.path} were made for other data, so the schedule was recovered afresh.")
        elif self.plans and is_sheet(self.path):
            before = Result(self.instance, Schedule.from_dict(self.data), self.plans).overall
            notes.append(f"Before its edits, the schedule was worth {before:,.2f}. Its plans stay where still best.")
        plans = best_of(self.instance, self.schedule, fresh.plans, self.plans) if self.plans else fresh.plans
        return self.dated(replace(fresh, plans=plans, notes=tuple(notes)))

    def disruptions(self, named: Mapping[str, Any], dates: str | None) -> NamedDisruptions:
        """From their texts by flag, with its own tails, flight numbers and dates."""
        network = self.instance.network
        numbers = numbered(network, self.schedule, self.numbers)
        return named_disruptions(network, self.schedule, **named, start=self.start, dates=dates, flight_numbers=numbers)

    def score_disrupted(
        self, disruptions: NamedDisruptions, recovery: str | int | Recovery | None, settings: Settings
    ) -> DatedResult:
        """The file's own plans have no part in it, so that both scores have the same effort."""
        scores = score_disrupted(self.instance, self.schedule, disruptions, recovery, settings, self.start)
        answer = self.dated(scores.result)
        figures = {"undisrupted_overall": scores.undisrupted.overall, "disruption_cost": scores.cost}
        return replace(answer, extras={**answer.extras, **disruptions.remarks(), **figures})

    def export(self, recovery: str | int | None, settings: Settings) -> DatedResult:
        """The file's own result, validated and priced again, if it has one for this instance; and else its score."""
        if self.stored:
            return self.dated(explained(self.stored))
        if self.data.keys() & {"disruptions", "late_due_h", "ends"}:
            with suppress(InputError):  # or it was made for another instance
                revised = replace(self.instance, network=with_stored_ends(self.instance.network, self.data))
                disrupted = NamedDisruptions.stored_in(self.data).applied_to(with_dues(revised, stored_dues(self.data)))
                return self.dated(explained(Result.from_dict(self.data, disrupted)))
        if "changes" in self.data and not is_made_for(self.data, self.instance):
            raise InputError(
                f"{self.path}: `racs replan` made it for other bookings than this instance's. Import those bookings "
                "as the instance; or give --recovery thorough, which keeps neither what has flown nor the changes"
            )
        return self.score(recovery, settings)

    def improve(self, policy: str, unseen: Unseen | None = None, **settings: Any) -> DatedResult:
        """A solve that starts from this schedule. Reading and snapping it count towards a time limit, up to half."""
        limit = settings.get("time_limit", 0)
        if limit > 0:
            settings["time_limit"] = max(limit - self._seconds_to_read, limit / 2)
        start_from = Result(self.instance, self.schedule, self.plans) if self.plans else self.schedule

        def improved(instance: Instance, start: Schedule | Result) -> Result:
            return solve(instance, policy, start_from=start, **settings)

        if unseen is None:
            return self.dated(improved(self.instance, start_from))
        held_before = self.stored.before_after.held_out if self.stored else ()
        if unseen.held and self.data and is_made_for(self.data, self.instance) and held_before != unseen.held:
            raise InputError(
                f"--hold-out: {self.path} is a result for this instance, so its schedule may have been planned on the "
                "scenarios that would be held out. Start from the timetable, or give --outsample-file"
            )
        return self.dated(unseen.solve(improved, self.instance, start_from, Settings(**settings)))

    def dated(self, result: Result) -> DatedResult:
        """With its flight numbers. Any moves go into a note too, which reaches whoever reads only the sheets."""
        if self.numbers:
            own = numbered(self.instance.network, result.schedule, self.numbers)
            result = result.amended(flight_numbers={**result.flight_numbers, **self.numbers, **own})
        if not (self.snapped and self.snapped.moves):
            return DatedResult(result, self.start)
        noted = result.amended(notes=(f"{self.path}: {_moves_in_brief(self.snapped)}", *result.notes))
        return DatedResult(noted, self.start, {"moves": files.plain(self.snapped.moves)})


def _moves_in_brief(snapped: Snapped) -> str:
    minutes = [60 * abs(move.shift_h) for move in snapped.moves if abs(move.shift_h) >= SECOND_H]
    sizes = f", by {sum(minutes):,.0f} min in all and {max(minutes):,.0f} min at most" if minutes else ""
    sentences = [f"{len(minutes):,} of {len(snapped.schedule):,} flights were moved to the grid{sizes}."]
    untyped = [move for move in snapped.moves if move.before.aircraft_type is None]
    if untyped:
        sentences.append(f"{len(untyped):,} were given an aircraft type.")
    if not snapped.is_least:
        sentences.append("Time ran out, so smaller moves may exist.")
    return " ".join(sentences)
