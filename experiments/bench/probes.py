"""The measurements themselves. Each runs in a process of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib import import_module
from itertools import islice, product
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import gymnasium
import numpy as np

import policies
from racs_env import Instance, NoSolutionError, Schedule, first_stage_cost, price, recover_all
from racs_env.demand.sources import Source
from racs_env.recovery import annealer
from racs_env.support.budget import Budget
from solvers import Result, Settings, score

TURNS = 5
FIRST_REWARD = """
import gymnasium
env = gymnasium.make("racs_env:RACS-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""


class Timed(NamedTuple):
    result: Result
    seconds: float  # for each scenario


class Solved(NamedTuple):
    """A MIP's profit, first-stage cost included, and its bound on that."""

    profit: float | None
    bound: float
    seconds: float
    finished: bool


def first_reward_seconds() -> list[float]:
    """From starting Python to the first reward: with an empty cache, and then three times with a full one."""
    seconds = []
    with TemporaryDirectory() as cache:
        for _ in range(4):
            began = time.perf_counter()
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", FIRST_REWARD], env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    return seconds


def through_the_env(instance: Instance, schedule: Schedule, recovery: str) -> Timed:
    """Every scenario in turn, by `reset` and `step`."""
    env: Any = gymnasium.make("racs_env:RACS-v0", instance=instance, recovery=recovery)
    action = env.unwrapped.encode(schedule)
    plans = []
    annealer.warm_up()
    import_module("scipy.optimize")  # or the first re-timing would be charged for it
    began = time.perf_counter()
    for scenario in range(len(instance.scenarios)):
        env.reset(options={"scenario": scenario})
        plans.append(env.step(action)[4]["plan"])
    seconds = (time.perf_counter() - began) / len(plans)
    return Timed(Result(instance, schedule, plans), seconds)


def episodes_per_second(source: Source, schedule: Schedule, episodes: int) -> float:
    env: Any = gymnasium.make("racs_env:RACS-v0", instance=source, recovery="none")
    action = env.unwrapped.encode(schedule)
    env.reset(seed=0)
    env.step(action)
    began = time.perf_counter()
    for _ in range(episodes):
        env.reset()
        env.step(action)
    return episodes / (time.perf_counter() - began)


def steps_per_second(old: str, new: str, count: int, options: dict[str, Any], seconds: float) -> list[float]:
    """Of the sync vector env of one id, and the native one of another. They take turns, for so many `seconds` each."""
    rivals = gymnasium.make_vec(old, count, "sync", **options), gymnasium.make_vec(new, count, **options)
    games = [*map(_random_play, rivals)]
    steps = np.zeros(2)
    spent = np.zeros(2)
    for game in games:
        sum(islice(game, 30))  # until all is compiled, and the episodes are out of step
    for _, i in product(range(TURNS), (0, 1)):
        began = time.perf_counter()
        while time.perf_counter() - began < seconds:
            steps[i] += next(games[i]) + next(games[i])  # an episode of `RACS-v0` is a step and a reset
        spent[i] += time.perf_counter() - began
    return (steps / spent).tolist()


def _random_play(envs: gymnasium.vector.VectorEnv) -> Iterator[int]:
    """Yields how many envs took a step that was no reset."""
    seen, _ = envs.reset(seed=0)
    rng = np.random.default_rng(0)
    over = np.zeros(envs.num_envs, dtype=bool)
    while True:
        mask = seen.get("action_mask")
        if mask is None:
            actions = rng.random(envs.action_space.shape or ()) < 0.1
        else:
            actions = (mask * rng.random(mask.shape)).argmax(axis=1)
        playing = int((~over).sum())
        seen, _, over, _, _ = envs.step(actions)
        yield playing


def batch_seconds(instance: Instance, schedule: Schedule, recovery: str | int, jobs: int | None) -> float:
    annealer.warm_up()
    began = time.perf_counter()
    recover_all(instance, schedule, instance.scenarios, recovery, jobs=jobs)
    return time.perf_counter() - began


def exact_recovery(instance: Instance, schedule: Schedule) -> Timed:
    """On one core, with the enumeration included."""
    result = score(instance, schedule, "exact", Settings(time_limit=None, jobs=1))
    return Timed(result, result.seconds / len(result.plans))


def plain_recovery(
    instance: Instance, schedule: Schedule, seconds: float, solver: str, keep_flights: bool = False
) -> list[Solved]:
    """The recovery MIP on each scenario, started cold."""
    import cvxpy as cp  # kept out of the other probes' memory

    from solvers import RecoveryModel
    from solvers.mip import maximise

    solved = []
    crews = first_stage_cost(instance.network, schedule)
    for scenario in instance.scenarios:
        budget = Budget(seconds)
        model = RecoveryModel(instance, schedule, scenario)
        fleet = model.stage.fleet
        problem = model.problem
        if keep_flights:
            problem = cp.Problem(problem.objective, [*problem.constraints, fleet.flown == fleet.indicator(schedule)])
        outcome = maximise(problem, solver=solver, budget=budget)
        found = outcome.solution is not None
        profit = price(instance, schedule, scenario, model.answer()[1][0]).profit if found else None
        solved.append(Solved(profit, outcome.bound - crews, budget.elapsed, outcome.finished))
    return solved


def solved_by(instance: Instance, policy: str, **settings: Any) -> Result | None:
    try:
        return policies.solve(instance, policy, **settings)
    except NoSolutionError:
        return None
