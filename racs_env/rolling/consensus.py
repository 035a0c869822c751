"""Sample futures, and take the decision for this period that does best across them.

It is Bent and Van Hentenryck's (2004) multiple scenario approach, in which decisions are judged by their expected value
and not by votes. A decision is the period's flights and their loads. With Q(d, ω) the value of the best plan that the
annealer finds for future ω after decision d, it takes

    argmax over the candidates d of  Σ p(ω) Q(d, ω)

The candidates are the decision for the expected demand, and those that are best for single futures. They race: all meet
a few futures, and only the better ones meet more (successive halving; Karnin, Koren and Somekh, 2013).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from racs_env.problem.plan import Plan
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Solution
from racs_env.recovery.annealer.grafts import donors_of
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.efforts import effort_in_iterations
from racs_env.recovery.past import Past
from racs_env.rolling.continuations import joined, meets_rules
from racs_env.rolling.lookahead import Effort, checked_effort, replan, stakes, window
from racs_env.rolling.state import State
from racs_env.support import checks, limits
from racs_env.support.errors import InputError

EXPECTING = 3  # times the effort, for the plan for the expected demand: all the others start from it
REACH_H = 48  # beyond the period: a future's flights are changed so far, and the later ones stay the expected plan's
# Iterations, as shares of the effort over that reach. Many futures, each judged quickly, do best.
LOADING = 0.01
PLANNING = 0.07
JUDGING = 0.01
FEW = 12  # up to so many futures each propose a decision, and get the effort that more of them would share
FIRST_ROUND = 6  # futures


@dataclass(frozen=True)
class Consensus:
    """`consensus` samples futures, given what has been revealed, and takes the decision that does best across them.

    Attributes:
        futures: How many to sample in each period; 48 by default. The time grows about in proportion.
        effort: As in `replan`. All its runs of the annealer are multiples or shares of that.
    """

    futures: int = 48
    effort: Effort = None

    def __post_init__(self) -> None:
        checks.assign(self, futures=checks.whole(self.futures, "futures", least=2))
        if checked_effort(self.effort) == "none":
            raise InputError("its effort cannot be none; the controller that keeps the flights is `keep`")

    def __call__(self, state: State) -> Plan:
        belief = state.belief
        first_tick, last_tick = window(state)
        longer = EXPECTING * effort_in_iterations(self.effort or "fast", state.network, last_tick - first_tick)
        first_effort = self.effort if state.is_only_period else longer
        expected = replan(state, belief.mean(), first_effort, belief.chance_mandatory)
        if state.end == state.network.ticks:
            return expected
        scenarios = belief.sample(state.rng(), self.futures)
        if len(scenarios) == 1:
            return expected
        ticks = state.end - state.tick + state.network.tick_after(REACH_H)
        effort = effort_in_iterations(self.effort or "fast", state.network, ticks) * max(1, FEW / len(scenarios))
        first = _Proposal.of(state, PlanArrays.of(state.bookings, expected))
        cells = len(scenarios) * first.plan.aboard.size
        limits.at_most(cells, limits.MOST_FUTURE_LOADS, "futures × flights × items", "`consensus`")
        futures = list[_Future]()
        for scenario in scenarios:
            futures.append(_Future(state, scenario, first, futures, effort))
            if state.stop[0]:
                return expected
        # The last futures propose, so that in the first rounds none is the judge of its own decision.
        proposals = (_Proposal.of(state, future.plan) for future in futures[-max(FEW, len(futures) // 2) :])
        candidates = {first.key: first}
        for decision in proposals:
            candidates.setdefault(decision.key, decision)
        return _race(state, list(candidates.values()), futures).plan.plan(state.bookings)


@dataclass(frozen=True, eq=False)
class _Proposal:
    plan: PlanArrays  # a whole one, with the revealed items alone
    past: Past  # as it will be when the period ends

    @classmethod
    def of(cls, state: State, plan: PlanArrays) -> "_Proposal":
        return cls(plan.only(state.revealed), Past.of(state.bookings, plan, state.end))

    @property
    def key(self) -> bytes:
        return b"".join(part.tobytes() for part in self.past.flown)


class _Future:
    """One scenario, and the best `plan` for it. Each decision is judged from that same plan, so most noise cancels."""

    def __init__(
        self, state: State, scenario: Scenario, first: _Proposal, others: Sequence["_Future"], effort: float
    ) -> None:
        self.state = state
        self.scenario = scenario
        self.effort = effort
        self.seed = len(others)
        self.grid = state.grid
        self.mandatory = stakes(state, scenario, state.bookings.must_carry(scenario))
        self.reach = min(state.end + state.network.tick_after(REACH_H), self.grid.ticks)
        annealer = ResidualAnnealer(state.past, scenario, self.mandatory)
        start = annealer.start_with(first.plan.split(self.grid, state.tick)[1])
        start = annealer.improve(start, state.crews, int(LOADING * effort), reroute=False, stop=state.stop)
        best = self._annealed(annealer, start, PLANNING, [start.arcs, *(other.arcs for other in others)])
        self.arcs: Ints = best.arcs
        self.plan = state.past.followed_by(annealer.arrays(best))
        self._joined: dict[bytes, Ints | None] = {}

    def value(self, decision: _Proposal) -> float:
        """Q(d, ω). It starts from this future's later flights, or else the decision's, which strand nothing."""
        annealer = ResidualAnnealer(decision.past, self.scenario, self.mandatory)
        ours, theirs = (plan.split(self.grid, self.state.end)[1] for plan in (self.plan, decision.plan))
        starts = []
        arcs = self._after(decision.past, ours.arcs)
        if arcs is not None:
            starts.append(annealer.improve(annealer.start_with(ours.moved_to(arcs)), self.state.crews, 0))
        if arcs is None or not np.array_equal(arcs, ours.arcs) or annealer.stranded(starts[0]).any():
            starts.append(annealer.improve(annealer.start_with(theirs), self.state.crews, 0))
        start = max(starts, key=lambda solution: solution.value)
        return annealer.whole_value(self._annealed(annealer, start, JUDGING, [ours.arcs, theirs.arcs]))

    def _after(self, past: Past, arcs: Ints) -> Ints | None:
        """What can be flown of the `arcs`, or None if that breaks a rule. Decisions often share flights."""
        key = past.flown.arcs.tobytes()
        if key not in self._joined:
            fleet = past.fleet.copy()
            flown = joined(self.grid, fleet, arcs)
            self._joined[key] = flown if meets_rules(self.grid, fleet, past.flown.arcs, flown) else None
        return self._joined[key]

    def _annealed(self, annealer: ResidualAnnealer, start: Solution, share: float, others: Sequence[Ints]) -> Solution:
        state = self.state
        iterations = int(share * self.effort)
        window = (annealer.past.tick, self.reach)
        donors = donors_of(self.grid, others)
        return annealer.improve(
            start, state.crews, iterations, seed=self.seed, window=window, donors=donors, stop=state.stop
        )


def _race(state: State, decisions: list[_Proposal], futures: Sequence[_Future]) -> _Proposal:
    """In each round, half as many decisions meet twice as many futures. An earlier one wins a tie."""
    weighted = cache(lambda decision, future: future.scenario.probability * future.value(decision))
    count = FIRST_ROUND
    while len(decisions) > 1 and not state.stop[0]:
        decisions.sort(key=lambda decision: -round(sum(weighted(decision, future) for future in futures[:count]), 2))
        decisions = decisions[: 1 if count >= len(futures) else max(2, (len(decisions) + 1) // 2)]
        count *= 2
    return decisions[0]
