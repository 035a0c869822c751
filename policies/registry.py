"""Policies by name, and `solve`, which runs any of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from policies.adapters.saved import load_reference
from policies.adapters.user import blamed_on, is_reference
from policies.baselines import greedy_schedule, random_schedule
from policies.learned import Learned
from policies.surrogate import DecisionFocused, WeightedMean
from racs_env import InputError, Instance, Schedule, first_stage_cost
from racs_env.recovery import annealer
from racs_env.rolling import CONTROLLERS
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import located
from solvers import Result, Settings, bounds, search
from solvers.lshaped import VARIANTS
from solvers.methods.given_start import Solver, solve_from_given
from solvers.recourse.scoring import explained, score_in_time

Policy = Callable[[Instance], Schedule]

PLAYING = 0.8  # of the time, the most that one of the `_TIMED` takes for its schedule


def _on_demand(module: str, name: str, *given: object) -> Solver:
    """A solver that is imported when it first runs, since cvxpy takes a second to import."""
    return lambda *arguments: getattr(import_module(module), name)(*given, *arguments)


def _scored(policy: Policy, instance: Instance, settings: Settings, budget: Budget) -> Result:
    return score_in_time(instance, policy(instance), settings, budget)


def _by_scheduler(name: str, instance: Instance, settings: Settings, budget: Budget) -> Result:
    return _scored(SCHEDULERS[name](settings.seed), instance, settings, budget)


def _by_timed_scheduler(name: str, instance: Instance, settings: Settings, budget: Budget) -> Result:
    playing = budget.share(PLAYING)
    schedule = _TIMED[name]().schedule_in_time(instance, playing)
    cut_short = playing.spent
    result = score_in_time(instance, schedule, settings, budget)
    if not cut_short:
        return result
    return result.amended(timed_out=True, notes=("The schedule was cut short, for lack of time.", *result.notes))


def _unseeded(make: Callable[[], Policy], seed: int) -> Policy:
    return make()


# The schedulers that may take long, and so watch the clock.
_TIMED: Mapping[str, type[Learned | WeightedMean | DecisionFocused]] = {
    "learned": Learned,
    "weighted-mean": WeightedMean,
    "decision-focused": DecisionFocused,
}
# The policies that give a bare schedule, without plans or proofs. Each is made from a seed.
SCHEDULERS: Mapping[str, Callable[[int], Policy]] = {
    "greedy": lambda seed: greedy_schedule,
    "random": lambda seed: partial(random_schedule, seed=seed),
    **{name: partial(_unseeded, kind) for name, kind in _TIMED.items()},
}

_SOLVERS: Mapping[str, Solver] = {
    "naive": _on_demand("solvers.methods.naive", "solve_naive"),
    "def": _on_demand("solvers.methods.extensive", "solve_def"),
    **{name: _on_demand("solvers.lshaped.method", "solve_lshaped", variant) for name, variant in VARIANTS.items()},
    "search": search.solve_search,
    **{name: partial(_by_scheduler, name) for name in SCHEDULERS},
    **{name: partial(_by_timed_scheduler, name) for name in _TIMED},
}
NAMES = tuple(_SOLVERS)


def policy_name(policy: str | Policy) -> str:
    """How a policy is called in tables.

    Args:
        policy: As `solve` takes it.

    Returns:
        A function's name, or else the text itself.

    Raises:
        InputError: If there is no such policy.
    """
    if callable(policy):
        return getattr(policy, "__name__", type(policy).__name__)
    if is_reference(policy):
        return policy
    if str(policy).endswith(".py"):
        raise InputError(f"{policy}: name the function too, as in {policy}:my_policy")
    if str(policy) in CONTROLLERS:
        raise InputError(f"{policy} is a controller, not a policy: give it with --rolling")
    return checks.known(policy, NAMES, "policy")


def solve(instance: Instance, policy: str | Policy, settings: Settings | None = None, **changes: Any) -> Result:
    """Run a policy, and recover its schedule in every scenario. Ctrl-C ends it early, with the best answer so far.

    Args:
        instance: The problem.
        policy: One of `NAMES`, `path/to/file.py:name`, a saved Stable-Baselines3 `model.zip`, or a function from an
            instance to a schedule.
        settings: By default those of `Settings()`, with a time limit of 60 s.
        **changes: Fields of `Settings`, such as `time_limit=10`. `work` without `time_limit` lifts the limit. With
            `start_from`, the answer is never worth less than that schedule.

    Returns:
        The schedule, its validated plans, and what was proved.

    Raises:
        InputError: If an argument is wrong, or your own policy returns what cannot be flown.
        PolicyError: If your own policy raises.
        NoSolutionError: If there is no feasible answer, or none was found in time.
    """
    checks.typed(Instance, instance, "instance")
    checks.keys(changes, *checks.parameters(Settings))
    if changes.get("work") is not None:
        changes.setdefault("time_limit", None)
    settings = replace(checks.typed(Settings, settings or Settings(), "settings"), **changes)
    name = policy_name(policy)
    if policy != "def":
        settings.refuse_extension(f"the policy {name}")
    if settings.start_from is not None:
        settings.refuse_extension("`start_from`")
    if isinstance(settings.start_from, Result) and settings.start_from.extension is not None:
        raise InputError("`start_from` cannot honour that result's extension; to go on without it, give its `schedule`")

    warm_up(name, settings)
    budget = Budget(settings.time_limit, settings.jobs)
    if isinstance(policy, str) and policy in _SOLVERS:
        solver = _SOLVERS[policy]
    else:  # before Ctrl-C is taken over, since only an exception can stop a user's function
        schedule = _ask(load_reference(policy) if isinstance(policy, str) else policy, name, instance)
        solver = partial(_scored, lambda _: schedule)
    with budget.ended_by_ctrl_c():
        if settings.start_from is not None:
            solver = partial(solve_from_given, solver)
        result = solver(instance, settings, budget)
    return explained(result).amended(seconds=budget.elapsed, interrupted=budget.interrupted)


def warm_up(name: str, settings: Settings) -> None:
    """Compile what a policy needs, or load it from the cache, before any clock starts."""
    annealer.warm_up()
    if name == "learned":
        Learned()(Instance.generate("A2K1F1C1-d1s1"))
    start = settings.start if name in ("def", *VARIANTS) else None
    if name in ("search", "lshaped-dual") or start in ("auto", "search"):
        search.warm_up()
    if name in VARIANTS or ((name == "search" or start == "auto") and settings.bound != "none"):
        bounds.warm_up()


def _ask(policy: Policy, name: str, instance: Instance) -> Schedule:
    with blamed_on(name):
        flights = policy(instance)
    with located(f"policy {name}"):
        if not isinstance(flights, Iterable):
            raise InputError(f"it must return a Schedule, not {type(flights).__name__}")
        schedule = Schedule(flights)
        first_stage_cost(instance.network, schedule)
    return schedule
