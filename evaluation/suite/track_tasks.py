"""A comparison on a track's own terms."""

import time
from collections.abc import Iterable
from dataclasses import replace

import policies
from evaluation.comparison.contenders import Contender
from evaluation.comparison.experiment import Experiment, tasks_of
from evaluation.comparison.rollouts import NamedController
from evaluation.comparison.tasks import Task, solve_in_sample
from evaluation.comparison.trials import Trial
from evaluation.results.agreement import Terms
from evaluation.suite.packed_plans import pack_plan
from evaluation.suite.tracks import CONTROLLERS, ORACLE, STORED_SCHEDULE, Track
from policies.registry import SCHEDULERS
from racs_env import InputError, Instance, Schedule
from racs_env.envs.dispatching.compiling import while_compiling
from solvers import Result, Settings


def track_tasks(track: Track, players: Iterable[Contender | NamedController]) -> list[Task]:
    """For the baselines and these. Each size has its own seeds and time limit, and each row has one core."""
    contenders: list[str | Contender] = [STORED_SCHEDULE, *track.policies] if track.rolling else [*track.policies]
    controllers: list[str | NamedController] = [*CONTROLLERS] if track.rolling else []
    for player in players:
        if isinstance(player, Contender):
            contenders.append(player)
        else:
            controllers.append(player)
    tasks = []
    for position, size in enumerate(track.sizes):
        experiment = Experiment(
            track.subject(size),
            contenders,
            seeds=size.seeds,
            outsample=track.outsample,
            recovery=track.recovery,
            rolling=controllers or None,
            time_limit=size.time_limit,
            bound="none",
        )
        tasks += [_fitted(task, track, position) for task in tasks_of(experiment)]
    return tasks


def _fitted(task: Task, track: Track, position: int) -> Task:
    """The time limit is the instance's. Of the controllers, only the reference recovers an entrant's own schedule."""
    terms = {
        **task.terms,
        "run": {**_without_limit(task.terms["run"]), "track": str(track)},
        "instance": {**task.terms["instance"], "time_limit": task.settings.time_limit},
        "policy": _without_limit(task.terms["policy"]),
    }
    task = replace(task, terms=terms, place=(position, task.place[1]), settings=replace(task.settings, jobs=1))
    if task.contender.name == ORACLE:
        settings = replace(task.settings, time_limit=track.oracle_time * track.sizes[position].time_limit)
        return replace(task, solve=_solve_as_oracle, settings=settings, rolling=None)
    if task.rolling and task.contender.name != STORED_SCHEDULE:
        reference = [controller for controller in task.controllers if controller.name == track.reference]
        task = replace(task, rolling=task.rolling._replace(controllers=reference))
    return replace(task, solve=_solve_timed, pack_plan=pack_plan)


def _without_limit(terms: Terms) -> Terms:
    return {name: value for name, value in terms.items() if name != "time_limit"}


def _solve_as_oracle(trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
    """Its `bound` holds for any schedule on the out-of-sample scenarios, however it is recovered."""
    return policies.solve(trial.future, policy, settings)


def _solve_timed(trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
    """Its `seconds` are the policy's own, without the recovery that gives a bare schedule its in-sample value."""
    if isinstance(policy, str) and policy not in SCHEDULERS:
        return solve_in_sample(trial, policy, settings)
    if "exact_forecast" in getattr(policy, "keywords", ()):
        raise InputError("on a track, forecast=exact would show it what the baselines were not shown")
    timed = _Timed(
        SCHEDULERS[policy](settings.seed) if isinstance(policy, str) else policy, policies.policy_name(policy)
    )
    result = solve_in_sample(trial, timed, settings)
    return result.amended(seconds=timed.seconds)


class _Timed:
    """A policy with a stopwatch, which stands still while an env's code is compiled."""

    def __init__(self, policy: policies.Policy, name: str) -> None:
        self.policy = policy
        self.__name__ = name
        self.seconds = 0.0
        self._started = 0.0

    def __call__(self, instance: Instance) -> Schedule:
        self._start()
        with while_compiling(self._stop, self._start):
            schedule = self.policy(instance)
        self._stop()
        return schedule

    def _start(self) -> None:
        self._started = time.perf_counter()

    def _stop(self) -> None:
        self.seconds += time.perf_counter() - self._started
