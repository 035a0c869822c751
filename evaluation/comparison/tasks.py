"""The pieces of a comparison, each of which a worker does alone (thesis §4.3.2)."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

import policies
from evaluation.comparison.contenders import Contender
from evaluation.comparison.source_files import Imports, SearchPath
from evaluation.comparison.trials import Subject, Trial
from evaluation.results.records import Entry, Key, Record, Yardstick
from evaluation.workers.job import Line
from policies.adapters.seeding import seeded
from policies.adapters.user import describe
from policies.registry import RULES, warm_up
from racs_env import Flight, Instance, Plan, RacsError, Recovery, Schedule, loads, price, recover_all
from racs_env.envs.dispatching.compiling import while_compiling
from racs_env.recovery.annealer import fast_iterations
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.support import files
from racs_env.support.budget import Budget, Progress
from racs_env.support.fingerprints import fingerprint
from solvers import Result, Settings, bounds
from solvers.bounds import enumeration
from solvers.recourse.proving import prove_recoveries
from solvers.recourse.recovered import Recovered

BATCHES = 5
HINDSIGHT_WORK = 60  # times `fast`, for each scenario


@dataclass(frozen=True)
class Task:
    """`terms` and `place` are stored with what it finds."""

    kind: ClassVar[type[Entry]]

    subject: Subject
    contender: Contender
    settings: Settings
    outsample: int
    recovery: str | int | Recovery
    terms: Mapping[str, Mapping[str, Any]]
    place: tuple[int, int]
    scoring_time_limit: float | None = None
    search_paths: Mapping[str, SearchPath] = field(default_factory=dict)  # for the parts of `terms` with a user's code

    @property
    def key(self) -> Key:
        return Key(self.subject.name, self.settings.seed, self.contender.name if self.kind is Record else None)

    def steps(self) -> "list[Task]":
        """The jobs that it takes, in order. What each finds is stored before the next begins."""
        return [self]

    def remaining(self, stored: Entry | None) -> Self | None:
        """What is left to do, given what is stored. A failed entry is tried again."""
        return self if stored is None or stored.failed else None

    @property
    def runs(self) -> tuple[str, ...]:
        """The parts of `terms` whose code `findings` runs."""
        return ()

    def entry(self, **found: Any) -> Entry:
        """Through the file's own form, so that a row is the same whether it was just made or was read back."""
        header = {**self.key._asdict(), "settings": self.terms, "place": self.place, "cores": self.settings.jobs}
        return self.kind(**files.plain(header | found))

    def __call__(self, line: Line) -> Entry:
        began = time.monotonic()
        imports = Imports() if self.search_paths else None
        try:
            trial = self.subject.trial(self.settings.seed, self.outsample)
            imported = self._imported(imports, ["instance"])
            entry = self.entry(trial=fingerprint(trial), **self.findings(trial, line))
        except Exception as error:
            reason = str(error) if isinstance(error, RacsError) else describe(error)
            return self.entry(reason=reason, seconds=time.monotonic() - began)
        imported |= self._imported(imports, self.runs)
        settings = {part: {**terms, **imported.get(part, {})} for part, terms in entry.settings.items()}
        return replace(entry, settings=settings)

    def _imported(self, imports: Imports | None, parts: Sequence[str]) -> dict[str, dict[str, str]]:
        """The user's files so far, as terms of each of these parts that has a user's code."""
        digests = imports.so_far() if imports else {}
        return {part: path.terms(digests) for part, path in self.search_paths.items() if part in parts}

    def findings(self, trial: Trial, line: Line) -> dict[str, Any]:
        raise NotImplementedError


def prepare(policy: str | None, settings: Settings) -> None:
    """Load what a policy needs. `policy` is None for a user's."""
    warm_up(policy or "", settings)
    import_module("scipy.optimize")
    if policy not in (None, "search", *RULES):
        import_module("solvers.lshaped.method")  # and so cvxpy


class Row(Task):
    """Solve in sample, and score out of sample."""

    kind = Record

    @property
    def runs(self) -> tuple[str, ...]:
        return "policy", "run"

    def findings(self, trial: Trial, line: Line) -> dict[str, Any]:
        settings = replace(self.settings, progress=self._watch(line))
        with seeded(settings.seed), self._excusing_compilation(line):
            policy = self.contender.load(partial(self.subject.exact_forecast, settings.seed, trial))
            result = self.solve(trial, policy, settings)
        if result.interrupted:
            raise KeyboardInterrupt
        line.allow(None)
        line.say("scoring out of sample")
        figures = "status", "first_stage_cost", "bound", "gap", "objective", "objective_status", "seconds"
        remarks = "timed_out", "improved_on_start", "notes", "statistics", "trace"
        return {
            **{name: getattr(result, name) for name in (*figures, *remarks)},
            **self._score(trial.future, result.schedule),
            "flights": result.schedule.flights,
            "insample": result.overall,
            "insample_values": result.values,
            "listed": trial.listed,
            "network_data": trial.instance.network.to_dict(),
        }

    def solve(self, trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
        return policies.solve(trial.instance, policy, settings)

    def set_deadline(self, line: Line, ours: bool) -> None:
        """A user's function has the limit's own tolerance; our solvers keep time themselves."""
        limit = self.settings.time_limit
        if limit is not None:
            patience = 2 * limit + 60 if ours else 1.1 * limit + 5
            line.allow(patience, f"it timed out: no answer after {patience:g} s, with a time limit of {limit:g} s")

    def _excusing_compilation(self, line: Line) -> AbstractContextManager[None]:
        """A policy that plays an env may be the first to need its compiled code."""
        return while_compiling(lambda: line.allow(None), lambda: self.set_deadline(line, self.contender.built_in))

    def _watch(self, line: Line) -> Progress:
        ours = self.contender.built_in
        said = [""]
        self.set_deadline(line, ours)

        def progress(what: str, *_: float) -> None:
            if what != said[0]:
                said[0] = what
                line.say(what)
                if not ours:  # it has returned, and its schedule is being recovered
                    line.allow(None)

        return progress

    def _score(self, future: Instance, schedule: Schedule) -> dict[str, Any]:
        scenarios = future.scenarios
        exact = self.recovery == "exact"
        plans: Sequence[Plan]
        runs: Sequence[Recovered] = ()
        if exact:
            (bounds if self.scoring_time_limit else enumeration).warm_up()
            budget = Budget(self.scoring_time_limit, self.settings.jobs)
            solver = self.settings.solver
            runs = prove_recoveries(future, schedule, scenarios, solver, budget, relaxing=bool(self.scoring_time_limit))
            plans = [run.plan for run in runs]
            exact = all(run.proved for run in runs)
        else:
            plans = recover_all(future, schedule, scenarios, self.recovery, jobs=self.settings.jobs)
        return {
            **scored(future, schedule, plans),
            "probabilities": [scenario.probability for scenario in scenarios],
            "exact": exact,
            "value_bounds": [run.bound for run in runs] if runs and not exact else None,
        }


def scored(future: Instance, schedule: Schedule, plans: Sequence[Plan]) -> dict[str, Any]:
    """What a row keeps of its out-of-sample plans, which are validated and priced here."""
    priced = []
    flown = defaultdict[Flight, float](float)
    first = future.scenarios[0]
    for scenario, plan in zip(future.scenarios, plans, strict=True):
        priced.append(price(future, schedule, scenario, plan, penalty_usd=DEFAULT_PENALTY_USD))
        for flight in plan.flights:
            flown[flight] += scenario.probability
    return {
        "values": [money.value for money in priced],
        "penalised_scenarios": sum(bool(money.missed) for money in priced),
        "flown": [{"flight": flight, "flown": share} for flight, share in sorted(flown.items())],
        "example": {
            "flights": plans[0].flights,
            "loads": [load.factor for load in loads(future, first, plans[0])],
            "late_crew_factor": first.late_crew_factor,
        },
    }


class Measurement(Task):
    """Let `search` plan for the out-of-sample scenarios themselves: each alone, and in batches."""

    kind = Yardstick

    def findings(self, trial: Trial, line: Line) -> dict[str, Any]:
        future = trial.future
        count = len(trial.future.scenarios)
        began = time.monotonic()
        line.say("planning in hindsight")
        alone = replace(self.settings, time_limit=None, work=HINDSIGHT_WORK * fast_iterations(future.network))
        hindsight = [policies.solve(future.only([i]), "search", alone, bound="none").overall for i in range(count)]
        line.say("planning for batches")
        groups = [group.tolist() for group in np.array_split(np.arange(count), min(BATCHES, count))]
        limit = self.settings.time_limit and self.settings.time_limit / len(groups)
        results = [policies.solve(future.only(group), "search", self.settings, time_limit=limit) for group in groups]
        return {
            "status": "feasible",
            "seconds": time.monotonic() - began,
            "timed_out": any(result.timed_out for result in results),
            "hindsight": hindsight,
            "batches": [
                {"scenarios": group, "best": result.overall, "bound": result.bound}
                for group, result in zip(groups, results, strict=True)
            ],
        }
