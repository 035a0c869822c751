"""The bounds by name, each from an enumeration, or else from the tightest relaxation that there is time for."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np

from racs_env import InputError, Instance, Plan, Scenario, Schedule
from racs_env.problem.reach import fleet_arcs
from racs_env.recovery import annealer
from racs_env.support import checks
from racs_env.support.budget import Budget, Progress
from solvers.bounds import enumeration
from solvers.bounds.by_scenario import ByScenario
from solvers.bounds.connection_free import EPOCHS, ConnectionFree, is_worthwhile
from solvers.bounds.dual_decomposition import ROOT_ROUNDS, DualDecomposition, affordable
from solvers.bounds.enumeration import Proof, enumerate_patterns, stands_aside
from solvers.bounds.enumeration.patterns import MOST_ITEMS
from solvers.bounds.lessons import Lessons, lessons_of
from solvers.bounds.time_free import START_S, TimeFree
from solvers.core.journeys import count_cargo_arcs
from solvers.core.result import Result, capped
from solvers.core.risk import NEUTRAL, Risk
from solvers.core.settings import BOUNDS, DEFAULT_TIME_LIMIT_S, silently

METHODS = tuple(name for name in BOUNDS if name != "none")

LP_SHARE = 0.6  # of the time that remains, which the time-free LP may take…
LP_ADVANCE = 2  # …but at most so many times the bound's share, since it takes that in one piece
WORK_PER_FLOW = 100  # what that LP is counted as, in the annealer's iterations…
LEAST_LP_WORK = 500_000  # …and at least
TINY_COLUMNS = 2_000  # of DEF, up to which it takes the enumeration's place…
TINY_SHARE = 0.4  # …for at most this share of the time that remains…
TINY_S = 20  # …and so many seconds
MIP_WORK = 1_000_000
SLOW_CARGO_ARCS = 1_000_000  # over all scenarios, whose roots then take a core about half a minute


class BoundSearch:
    """Works in small steps, so that it can share its time with a search. `bound` is valid between them.

    `best` may solve a tiny DEF, unless it `serves_a_mip` or a decomposition, which needs that time itself. It can
    count on a `share` of the time.
    """

    def __init__(
        self,
        instance: Instance,
        method: str | None,
        budget: Budget,
        risk: Risk = NEUTRAL,
        *,
        serves_a_mip: bool = False,
        share: float = 1,
    ) -> None:
        self._may_solve_def = method == "best" and not serves_a_mip
        self._share = share
        self.instance = instance
        self.risk = risk
        self.method = checks.known(method, METHODS, "bound")
        self.budget = budget
        self.bound = math.inf
        self.work = 0
        self.finished = False
        self.proof: Proof | None = None
        self._decomposition: ByScenario | None = None
        self._solved: Result | None = None  # by DEF
        self._steps = self._tighten()

    @property
    def incumbent(self) -> float:
        """What `answer` is worth, or minus infinity."""
        if self._solved:
            return self._solved.risk_adjusted
        return self.proof.overall if self.proof else -math.inf

    def answer(self) -> tuple[Schedule, list[Plan]] | None:
        """The best schedule that the enumeration or DEF has met, with its plans."""
        if self._solved:
            return self._solved.schedule, list(self._solved.plans)
        return self.proof.answer() if self.proof else None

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

    @property
    def can_teach(self) -> bool:
        """Whether it has trees, and DEF is large enough to gain from their `lessons`."""
        return isinstance(self._decomposition, DualDecomposition) and not _is_tiny(self.instance)

    def lessons(self, incumbent: float, budget: Budget) -> Lessons:
        assert isinstance(self._decomposition, DualDecomposition)
        lessons = lessons_of(self._decomposition, incumbent, budget)
        self.bound = min(self.bound, lessons.bound)
        return lessons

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
        steps = self._relax() if affordable(self.instance, self.budget) else self._relax_further()
        yield from islice(steps, sum(ROOT_ROUNDS))
        if self._may_solve_def and stands_aside(self.instance.network, scenarios) and _is_tiny(self.instance):
            yield MIP_WORK
            with suppress(InputError):  # its numbers are beyond the solver's range
                if self._solve_def():
                    return
        yield from steps

    def _relax(self) -> Iterator[int]:
        """Where the root takes long, an epoch of the connection-free relaxation gets near it far sooner."""
        if _has_slow_root(self.instance) and self._has_time_without_connections():
            steps = self._follow(ConnectionFree)
            yield from islice(steps, EPOCHS[0])
            if not affordable(self.instance, self.budget):
                yield from steps
                return
        yield from self._follow(DualDecomposition)

    def _has_time_without_connections(self) -> bool:
        return is_worthwhile(self.instance, self.budget.share(self._share))

    def _follow(self, kind: type[DualDecomposition | ConnectionFree]) -> Iterator[int]:
        method = "dual" if self.method == "best" else self.method
        self._decomposition = decomposition = kind(self.instance, self.budget, method, risk=self.risk)
        for work in decomposition.steps():
            self.bound = min(self.bound, decomposition.bound)
            yield work

    def _relax_further(self) -> Iterator[int]:
        """The LP's work is counted before it is done, so that a short search does not wait for it."""
        instance = self.instance
        network = TimeFree(instance, instance.scenarios)
        by_scenario = network.at_full_loads()
        self.bound = min(self.bound, self.risk.adjusted(instance.probabilities, by_scenario))
        yield max(LEAST_LP_WORK, WORK_PER_FLOW * network.flows)
        share = self.budget.share(min(LP_SHARE, LP_ADVANCE * self._share))
        if network.is_affordable(share):
            from solvers.bounds.time_free_lp import lp_bound  # cvxpy takes a second to import

            weights = self.risk.reweighted(instance.probabilities, by_scenario)
            self.bound = min(self.bound, lp_bound(network, weights, share))
        if self._has_time_without_connections():
            yield from self._follow(ConnectionFree)

    def _solve_def(self) -> bool:
        """Take its dual bound and its answer, and return whether it was solved."""
        share = self.budget.share(TINY_SHARE).at_most(TINY_S)
        if share.remaining < START_S:
            return False
        from solvers.formulation import ExtensiveForm  # cvxpy takes a second to import
        from solvers.formulation.warm_start import solve_from_start

        instance = self.instance
        run = solve_from_start(
            lambda: ExtensiveForm(instance, self.risk),
            instance,
            instance.scenarios,
            lambda schedule, plans: Result(instance, schedule, plans, risk=self.risk).risk_adjusted,
            None,
            solver="scip",
            gap=0,
            budget=share,
        )
        if run.answer:
            self._solved = Result(instance, *run.answer, risk=self.risk)
            self.bound = min(self.bound, run.bound)
        return run.finished

    def _enumerate(self, proof: Proof) -> Iterator[int]:
        if self.method != "best":
            self.bound = proof.hindsight() if self.method == "hindsight" else proof.with_free_crews()
            return
        for work in proof.steps():
            self.bound = proof.bound
            yield work
        self.bound = proof.bound


def _has_slow_root(instance: Instance) -> bool:
    limit = SLOW_CARGO_ARCS / len(instance.scenarios)
    return count_cargo_arcs(instance, instance.scenarios[0], limit) > limit


def _is_tiny(instance: Instance) -> bool:
    if len(instance.items) > MOST_ITEMS:
        return False
    room = TINY_COLUMNS - len(fleet_arcs(instance.network)) * (1 + len(instance.scenarios))
    return room >= 0 and sum(count_cargo_arcs(instance, scenario, room) for scenario in instance.scenarios) <= room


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
            agree on a schedule. `best` is the optimum itself on a small instance, and else `dual`. Where the instance
            is too large for these, or repeats, each gives way to a weaker relaxation.
        time_limit: In seconds. Ctrl-C ends it early, with the bound so far.
        jobs: How many cores to use; all by default.
        risk: With a weight, the bound is on the best risk-adjusted profit.

    Returns:
        The bound, which is infinite only if the time was too short for any.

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
    idle = Instance(bookings.network, [], [Scenario(1, nothing, nothing, nothing)])
    dual = DualDecomposition(idle, Budget())
    list(islice(dual.steps(), 2))  # the second round prices a cut
    dual.first_stage.losses()
    next(ConnectionFree(idle, Budget()).steps())
