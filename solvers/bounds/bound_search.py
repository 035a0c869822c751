"""The bounds by name, each from an enumeration where there can be one, and from the relaxation elsewhere."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from racs_env import Instance, Scenario
from racs_env.recovery import annealer
from racs_env.support import checks
from racs_env.support.budget import Budget, Progress
from solvers.bounds import enumeration
from solvers.bounds.dual_decomposition import DualDecomposition, affordable
from solvers.bounds.enumeration import Proof, enumerate_patterns
from solvers.core.result import capped
from solvers.core.risk import NEUTRAL, Risk
from solvers.core.settings import BOUNDS, DEFAULT_TIME_LIMIT_S, silently

METHODS = tuple(name for name in BOUNDS if name != "none")


class BoundSearch:
    """Works in small steps, so that it can share its time with a search. `bound` is valid between them."""

    def __init__(self, instance: Instance, method: str | None, budget: Budget, risk: Risk = NEUTRAL) -> None:
        self.instance = instance
        self.risk = risk
        self.method = checks.known(method, METHODS, "bound")
        self.budget = budget
        self.bound = math.inf
        self.work = 0
        self.finished = False
        self.proof: Proof | None = None
        self._steps = self._tighten()

    @property
    def enumerating(self) -> bool:
        return not self.finished and self.proof is not None and not self.proof.too_hard

    def step(self) -> None:
        work = next(self._steps, None)
        self.work += work or 0
        self.finished = work is None
        self.bound = capped(self.instance, self.bound)

    def run(self, progress: Progress = silently) -> float:
        """Step until the time is up, or nothing is left to gain."""
        while not self.finished and not self.budget.spent:
            progress(f"bounding ({self.method})", 0, 0)
            self.step()
        return self.bound

    def _tighten(self) -> Iterator[int]:
        scenarios = self.instance.scenarios
        enumerated = None
        if self.method != "dual":
            enumerated = enumerate_patterns(self.instance, scenarios, self.budget.remaining / 2, len(scenarios))
        if enumerated:
            self.proof = proof = Proof(enumerated, self.instance, self.budget, self.risk)
            yield from proof.survey()
            if not proof.too_hard:
                yield from self._enumerate(proof)
            if not proof.too_hard:
                return
        if affordable(self.instance, self.budget):
            decomposition = DualDecomposition(
                self.instance, self.budget, "dual" if self.method == "best" else self.method
            )
            for work in decomposition.steps():
                self.bound = min(self.bound, decomposition.bound)
                yield work

    def _enumerate(self, proof: Proof) -> Iterator[int]:
        if self.method != "best":
            self.bound = proof.hindsight() if self.method == "hindsight" else proof.with_free_crews()
            return
        for work in proof.steps():
            self.bound = proof.bound
            yield work
        self.bound = proof.bound


def upper_bound(
    instance: Instance,
    method: str = "best",
    *,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
    jobs: int | None = None,
    risk: Risk = NEUTRAL,
) -> float:
    """A proved upper bound on the best overall, in USD. It tightens with time.

    Args:
        instance: The problem.
        method: `lagrangian` gives each scenario its crews for nothing (§4.3.9). `hindsight` gives each a schedule
            of its own: wait and see. `dual` has the scenarios pay for crews, at multipliers that are moved until they
            agree on a schedule. `best` is the optimum itself where every set of flights can be listed, or else `dual`.
        time_limit: In seconds. Ctrl-C ends it early, with the bound so far.
        jobs: How many cores to use; all by default.
        risk: With a weight, the bound is on the best risk-adjusted profit.

    Returns:
        The bound, which is infinite if the instance is too large.

    Raises:
        InputError: If an argument is wrong.
    """
    checks.typed(Instance, instance, "instance")
    checks.known(method, METHODS, "bound")
    checks.number(time_limit, "time_limit", positive=True)
    checks.typed(Risk, risk, "risk")
    warm_up()
    budget = Budget(time_limit, jobs)
    with budget.ended_by_ctrl_c():
        return BoundSearch(instance, method, budget, risk).run()


@cache
def warm_up() -> None:
    """Compile what the bounds need, or load it from the cache, so that this does not count against a time limit."""
    enumeration.warm_up()
    bookings = annealer.warm_up().bookings
    nothing = np.zeros(0)
    next(DualDecomposition(Instance(bookings.network, [], [Scenario(1, nothing, nothing, nothing)]), Budget()).steps())
