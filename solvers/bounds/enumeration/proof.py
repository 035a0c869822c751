"""The two-stage optimum, by best-first branch and bound: rule out schedules a profile at a time, and try the rest."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from racs_env import Instance, Plan, Schedule
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from solvers.bounds.enumeration.pattern_bounds import Finding, PatternBounds
from solvers.bounds.enumeration.patterns import Enumeration
from solvers.core.risk import NEUTRAL, Risk

WAVE = 4  # scenarios between prunings. It is not the number of cores, so that results do not depend on that
BATCH = 64  # schedules at a time
NEAR_USD = 1e-3  # a schedule that can win by no more than this is a tie
WORK = 1000  # what one question to a `PatternBounds` is counted as, in the annealer's iterations


class Proof:
    """`bound` is valid whenever `steps` yields. It meets `overall` in the end, unless loads are `too_hard`.

    Both are risk-adjusted. ρ never falls as a value rises, so ρ of the scenarios' bounds is a bound.
    """

    def __init__(self, enumerated: Enumeration, instance: Instance, budget: Budget, risk: Risk = NEUTRAL) -> None:
        self.enumeration = enumerated
        self.budget = budget
        self.pattern_bounds = [PatternBounds(enumerated, instance, scenario) for scenario in instance.scenarios]
        self.probability = np.array([scenario.probability for scenario in instance.scenarios], dtype=float)
        self._adjusted = partial(risk.adjusted, self.probability)
        self.bound = math.inf
        self.overall = -math.inf
        self.too_hard = False
        self._best: tuple[Ints, Sequence[Finding]] | None = None

    def answer(self) -> tuple[Schedule, list[Plan]] | None:
        """The best schedule so far, with its plans."""
        if self._best is None:
            return None
        arcs, findings = self._best
        plans = [known.plan(finding) for known, finding in zip(self.pattern_bounds, findings, strict=True)]
        return Schedule(self.enumeration.grid.flights_of(arcs)), plans

    def survey(self) -> Iterator[int]:
        """Bound a few scenarios' patterns at a time, until loads prove `too_hard`. Yields the work done."""
        crews_usd = self._hindsight_crews()
        for first in range(0, len(self.pattern_bounds), WAVE):
            self._best_with(crews_usd[first : first + WAVE], first)
            yield 50 * WORK * WAVE
            if self.too_hard:
                return

    def hindsight(self) -> float:
        """The wait-and-see bound."""
        return self._adjusted(self._best_with(self._hindsight_crews()))

    def _hindsight_crews(self) -> list[Floats]:
        total = max(1.0, self.probability.sum())  # scheduled crews are paid once, though it may be just over 1
        return [self.enumeration.hindsight_crews_usd(factor) / total for factor in self._factors()]

    def with_free_crews(self) -> float:
        """The Lagrangian bound of §4.3.9: the cheapest schedule, and each scenario with crews for nothing."""
        free = [np.zeros_like(self.enumeration.crew_usd)] * len(self.pattern_bounds)
        return self._adjusted(self._best_with(free)) - float(self.enumeration.crew_usd.min())

    def steps(self) -> Iterator[int]:
        """Tighten the bound, and yield the work done now and then."""
        self.bound = self.hindsight()
        ceilings = self._ceilings()
        by_profile = np.empty(len(self.enumeration.crew_usd))
        for profile in range(len(by_profile)):
            by_profile[profile] = self._profile_bound(profile, ceilings)
            if profile % 256 == 255:
                yield 256 * WORK // 10

        settled = -math.inf  # the most that any schedule already dealt with can reach
        for done, profile in enumerate((-by_profile).argsort(kind="stable").tolist()):
            self.bound = min(self.bound, max(settled, by_profile[profile]))
            if done % 256 == 255:
                yield 256 * WORK // 10
            if by_profile[profile] <= self.overall + NEAR_USD:
                break
            ceiling = self._profile_bound(profile, ceilings)
            if ceiling > self.overall + NEAR_USD:
                by_scenario = self._best_with(self._late_crews(profile))
                ceiling = -math.inf
                members = self.enumeration.members(profile)
                for first in range(0, len(members), BATCH):
                    most, questions = self._try(members[first : first + BATCH], profile, by_scenario)
                    ceiling = max(ceiling, most)
                    yield WORK * (questions + (first == 0) * len(self.pattern_bounds))
                ceilings = self._ceilings()
            settled = max(settled, ceiling)
        else:
            self.bound = min(self.bound, settled)

    def _try(self, members: range, profile: int, by_scenario: Floats) -> tuple[float, int]:
        """Recover schedules until each is beaten or known. Returns the most that any can reach, and the work."""
        schedules = [self.enumeration.arcs(number) for number in members]
        bounds = np.tile(by_scenario, (len(members), 1))
        crews_usd = self.enumeration.crew_usd[profile]
        findings: list[list[Finding]] = [[] for _ in members]
        for first in range(0, len(self.pattern_bounds), WAVE):
            alive = [i for i, row in enumerate(bounds) if self._adjusted(row) - crews_usd > self.overall + NEAR_USD]
            if not alive or self.budget.spent:
                break
            wave = self.budget.map(
                partial(self._recover, [schedules[i] for i in alive]), self.pattern_bounds[first:][:WAVE]
            )
            for s, row in enumerate(wave, start=first):
                for i, finding in zip(alive, row, strict=True):
                    findings[i].append(finding)
                    bounds[i, s] = min(bounds[i, s], finding.bound)
        for arcs, found in zip(schedules, findings, strict=True):
            values = np.array([finding.value for finding in found])
            complete = len(found) == len(self.pattern_bounds) and np.isfinite(values).all()
            overall = self._adjusted(values) - crews_usd if complete else -math.inf
            if overall > self.overall:
                self.overall = overall
                self._best = (arcs, found)
        return max(map(self._adjusted, bounds)) - crews_usd, sum(map(len, findings))

    def _recover(self, schedules: Sequence[Ints], known: PatternBounds) -> list[Finding]:
        return [known.recover(arcs, self.budget.stop) for arcs in schedules]

    def _profile_bound(self, profile: int, ceilings: Floats) -> float:
        """A bound on a profile's schedules, from the patterns' bounds so far."""
        return self._adjusted((ceilings - self._late_crews(profile)).max(axis=1)) - self.enumeration.crew_usd[profile]

    def _late_crews(self, profile: int) -> Floats:
        """By scenario and profile: the least recovery cost after a schedule of this `profile`."""
        return np.outer(
            self._factors(),
            self.enumeration.late_crews_usd(self.enumeration.arcs(self.enumeration.members(profile)[0])),
        )

    def _best_with(self, crews_usd: Sequence[Floats] | Floats, first: int = 0) -> Floats:
        """Bounds for the scenarios from `first` on, each at its own costs of crews by profile."""

        def find(s: int) -> Finding:
            return self.pattern_bounds[first + s].best_with(crews_usd[s], self.budget.stop)

        findings = self.budget.map(find, range(len(crews_usd)))
        self.too_hard |= not all(finding.proved for finding in findings)
        return np.array([finding.bound for finding in findings])

    def _ceilings(self) -> Floats:
        return np.array([known.ceilings() for known in self.pattern_bounds])

    def _factors(self) -> list[float]:
        return [known.late_crew_factor for known in self.pattern_bounds]
