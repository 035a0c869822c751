"""One seed's searches and recoveries, in which the variants hand each other their schedules and plans.

In sample, the base is searched first. Then, in each round, every variant and the base go on from all schedules of the
round before. So they have a common ancestor, equal effort and the same random numbers. At the end each takes the best
answer that holds for it, whoever found that. Out of sample, all get one effort, and each takes the best plans likewise.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evaluation.comparison.trials import Trial
from evaluation.variants.answers import NOTHING, Answer, best_answer, mended, merit, with_best_plans
from evaluation.variants.checkpoints import Checkpoints, Finding
from racs_env import Instance, NoSolutionError, Schedule
from racs_env.support.budget import Budget
from solvers import Settings
from solvers.recourse.incumbents import recover_in_time
from solvers.recourse.proving import prove_recoveries
from solvers.search import AnytimeSearch

ROUNDS = 2

# Shares of the time. What is left is for handing answers on, and for pricing them.
OPENING = 0.17
SEARCHING = 0.48
SCORING = 0.3
MENDING = 0.2  # at most, of a search's time


class Outcome(NamedTuple):
    """Of one variant."""

    insample: Answer
    outsample: Answer
    recovery: Finding  # its own, before it took any other's plans
    drift: (
        float  # the USD that more search alone added in sample: to the base in all rounds, or to a variant in the last
    )


class Exchange:
    """`trials` are by variant, with the base first. The time limit of the `settings` is for all of them together."""

    def __init__(self, trials: Mapping[str, Trial], settings: Settings, checkpoints: Checkpoints) -> None:
        self.trials = trials
        self.settings = settings
        self.checkpoints = checkpoints
        self.done = 0.0

    def run(self, given: Schedule | None, effort: str | int) -> dict[str, Outcome]:
        risk = self.settings.risk
        base = next(iter(self.trials))
        starts = [] if given is None else [Answer(given, [NOTHING] * len(self.trials[base].instance.scenarios))]
        rounds = [[self._search(base, 0, starts, OPENING)]]
        share = SEARCHING / (ROUNDS * len(self.trials))
        for number in range(1, ROUNDS + 1):
            rounds.append([self._search(name, number, rounds[-1], share) for name in self.trials])
        answers = rounds[-1]
        for _ in range(2):  # one that has shed some cargo to suit a variant may then suit others
            answers = [best_answer(trial.instance, answers, risk) for trial in self.trials.values()]
        chosen = dict(zip(self.trials, answers, strict=True))

        recoveries = {}
        for name, answer in chosen.items():
            recoveries[name] = self._recover(name, answer.schedule, effort, sets_effort=name == base)
            if effort != "exact":
                effort = recoveries[base].effort or 0
        recovered = [each.answer for each in recoveries.values()]
        outcomes = {}
        for place, (name, (instance, future, _)) in enumerate(self.trials.items()):
            earlier = rounds[0 if name == base else -2][place]
            drift = merit(instance, chosen[name], risk).usd - merit(instance, earlier, risk).usd
            outsample = with_best_plans(future, chosen[name].schedule, recovered)
            outcomes[name] = Outcome(chosen[name], outsample, recoveries[name], drift)
        return outcomes

    def _search(self, name: str, number: int, starts: Sequence[Answer], share: float) -> Answer:
        def work() -> Finding:
            settings = replace(self.settings, seed=self.settings.seed * (ROUNDS + 1) + number, progress=report)
            instance = self.trials[name].instance
            return Finding(_searched(instance, starts, settings, self._budget(share), refining=number > 0))

        report = partial(self._report, name, share)
        return self._step(name, f"search {number}", share, work).answer

    def _recover(self, name: str, schedule: Schedule, effort: str | int, *, sets_effort: bool) -> Finding:
        """The time decides how much effort there is only once, so that all variants get the same."""
        future = self.trials[name].future
        share = SCORING / len(self.trials)

        def on_progress(done: int) -> None:
            self._report(name, share, "scoring out of sample", done, len(future.scenarios))

        def work() -> Finding:
            budget = self._budget(share)
            if effort == "exact":
                runs = prove_recoveries(
                    future, schedule, future.scenarios, self.settings.solver, budget, relaxing=False
                )
                is_exact = all(run.proved for run in runs)
                return Finding(Answer(schedule, [run.plan for run in runs]), effort if is_exact else None)
            found = recover_in_time(
                future, schedule, effort, budget if sets_effort else budget.unlimited(), on_progress
            )
            return Finding(Answer(schedule, found.plans), found.effort)

        on_progress(0)
        return self._step(name, "recovery", share, work)

    def _step(self, name: str, step: str, share: float, work: Callable[[], Finding]) -> Finding:
        try:
            finding = self.checkpoints.remembered(f"{step} of {name}", work)
        except NoSolutionError as error:
            raise NoSolutionError(f"{name}: {error}") from None
        self.done += share
        return finding

    def _budget(self, share: float) -> Budget:
        seconds = self.settings.time_limit
        return Budget(seconds and share * seconds, self.settings.jobs)

    def _report(self, name: str, share: float, what: str, done: float, total: float) -> None:
        self.settings.progress(f"{name}: {what}", self.done + share * min(done / total, 1), 1)


def _searched(
    instance: Instance, starts: Sequence[Answer], settings: Settings, budget: Budget, *, refining: bool
) -> Answer:
    """It is never worth less than any of the `starts`, once they are mended."""
    mending = budget.share(MENDING)
    answers = [mended(instance, start, mending) for start in starts]
    answers.sort(key=lambda answer: merit(instance, answer, settings.risk))
    search = AnytimeSearch(instance, settings, budget)
    for answer in answers:  # the best comes last, and so leads
        search.begin_from(*answer)
    if refining:
        search.stay_near(answers[-1].schedule)
    result = search.run()
    return best_answer(instance, [*answers[-1:], Answer(result.schedule, result.plans)], settings.risk)
