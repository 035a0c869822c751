"""Demand that a solve from a given schedule does not see, and what its changes gain there."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from evaluation.comparison.trials import Subject
from racs_env import InputError, Instance, NoSolutionError, Schedule
from racs_env.demand.series import Series
from racs_env.envs.shown import outcomes
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from racs_env.support import checks
from racs_env.support.budget import Budget
from solvers import Result, Settings
from solvers.core.outlook import side_by_side
from solvers.recourse.incumbents import recover_in_time
from solvers.recourse.mandatory import with_mandatory

Improver = Callable[[Instance, Schedule | Result], Result]  # solves an instance from a start


class Unseen(NamedTuple):
    """`held` has the positions of `future`'s scenarios, if they are held out of the instance itself."""

    future: Instance
    held: tuple[int, ...] = ()

    def solve(self, improve: Improver, whole: Instance, given: Schedule | Result, settings: Settings) -> Result:
        """`improve`'s result, with the two schedules side by side on this demand. That is outside the time limit."""
        kept = [s for s in range(len(whole.scenarios)) if s not in self.held]
        instance = whole.only(kept) if self.held else whole
        before = given.schedule if isinstance(given, Result) else given
        if self.held and isinstance(given, Result):
            given = Result(instance, before, [given.plans[s] for s in kept])
        result = improve(instance, given)
        in_sample = result.before_after.in_sample
        effort = in_sample.recovery if in_sample else settings.effort_for(instance)
        budget = Budget(0 if result.interrupted else None, settings.jobs)
        with budget.ended_by_ctrl_c():
            after = None
            if self.held:
                after = self._recovered(result.schedule, effort, settings, budget)
                result = self._on_whole(result, after, whole, kept)
            if in_sample is None or budget.spent:
                return result
            try:
                after = after or self._recovered(result.schedule, effort, settings, budget)
                old = self._recovered(before, effort, settings, budget)
            except NoSolutionError as error:
                return result.amended(notes=(*result.notes, f"Nothing was measured out of sample, because of {error}."))
        if budget.spent:
            return result
        return result.amended(before_after=result.before_after._replace(out_of_sample=side_by_side(old, after, effort)))

    def _recovered(self, schedule: Schedule, effort: str | int, settings: Settings, budget: Budget) -> Result:
        def on_progress(done: int) -> None:
            settings.progress("recovering out of sample", done, len(self.future.scenarios))

        plans = recover_in_time(self.future, schedule, effort, budget, on_progress).plans
        plans = with_mandatory(self.future, schedule, plans, settings.solver, budget)
        return Result(self.future, schedule, plans, risk=settings.risk)

    def _on_whole(self, result: Result, held: Result, whole: Instance, kept: list[int]) -> Result:
        """With a plan for every scenario of the instance, so that it can be read back with that."""
        plans = dict(zip([*kept, *self.held], [*result.plans, *held.plans], strict=True))
        note = (
            f"The policy saw {len(kept):,} of the {len(plans):,} scenarios, and its in-sample figures and notes speak "
            "of those. The plan's money and cargo are over all of them."
        )
        if result.bound is not None:
            note += f" It proved a bound of {result.bound:,.2f} USD on those that it saw."
        return replace(
            result,
            instance=whole,
            plans=[plans[s] for s in range(len(plans))],
            bound=None,
            notes=(note, *result.notes),
            before_after=result.before_after._replace(held_out=self.held),
        )


def unseen_demand(
    source: Instance | Series,
    instance: Instance,
    seed: int,
    outsample_file: str | None = None,
    hold_out: int | None = None,
    outsample: int | None = None,
) -> Unseen | None:
    """A second file's scenarios, or some of the instance's, or else fresh ones if `instance` is drawn from `source`.

    None are held out unasked, since the solve would then answer for another instance than it was given.
    """
    if sum(each is not None for each in (outsample_file, hold_out, outsample)) > 1:
        raise InputError("give only one of --outsample-file, --hold-out and --outsample")
    if outsample_file is not None:
        return Unseen(Subject(instance, "--outsample-file", outsample=outsample_file).trial(0, 1).future)
    if hold_out is not None:
        return _held_out(instance, checks.whole(hold_out, "--hold-out", least=1), seed)
    if not isinstance(source, Series):
        if outsample:
            raise InputError(
                "--outsample draws from a model of demand; for a file, give --hold-out or --outsample-file"
            )
        return None
    count = DEFAULT_OUTSAMPLE if outsample is None else outsample
    return Unseen(replace(instance, scenarios=source.draw(seed).outsample(count))) if count else None


def _held_out(instance: Instance, count: int, seed: int) -> Unseen:
    if count > len(instance.possible) // 2:
        raise InputError(f"--hold-out may take at most half of the instance's {len(instance.possible):,} scenarios")
    kept, held = instance.split(seed, count)
    digests = outcomes(instance)
    if {digests[s] for s in kept} & {digests[s] for s in held}:
        raise InputError(
            "--hold-out: some scenarios are copies of others, so the policy would see them all the same. "
            "Leave it out, and let `racs solve` draw the scenarios, as with --weight-sd"
        )
    return Unseen(instance.only(held), tuple(held))
