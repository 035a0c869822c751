"""Variants of one airline, each with its own schedule, on the same demand in and out of sample."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from evaluation.comparison.contenders import option_terms
from evaluation.comparison.experiment import checked_seeds
from evaluation.comparison.measuring import priced
from evaluation.comparison.trials import Demand, Subject, Trial
from evaluation.results.agreement import Scope, Terms, scopes
from evaluation.results.frames import results_frame
from evaluation.results.records import RISK_TERMS, Key, Record
from evaluation.results.store import Memory, Store
from evaluation.variants.answers import INVALID, Answer, fitted, merit
from evaluation.variants.checkpoints import Checkpoints
from evaluation.variants.contrasts import Contrasts, contrasts
from evaluation.variants.exchange import Exchange, Outcome
from evaluation.variants.variant import BASE, Variant, lapses, variants_of
from evaluation.variants.variant_files import VariantFiles
from policies.registry import warm_up
from racs_env import InputError, Instance, Schedule, first_stage_cost
from racs_env.demand.series import Series
from racs_env.demand.sources import Source
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from racs_env.support import checks, files, limits
from racs_env.support.budget import Budget, Progress
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from solvers import Result, Settings
from solvers.core.risk import DEFAULT_TAIL, NEUTRAL
from solvers.core.settings import DEFAULT_TIME_LIMIT_S, silently

AIRCRAFT_S = 10
_UNDRAWN = {"flown": (), "example": None}


class WhatIf:
    """An airline and some variants of it, which are checked before any work is done.

    Args:
        instance: A file, a shipped case, a generated name, an `Instance` or a `Subject`.
        variants: One or several texts, such as `add B767-300F@MIA lease 150000`, or a mapping of names to such texts.
        start_from: A `Schedule` of the airline as it is, from which the search begins.
        time_limit: Wall-clock seconds for the whole comparison. By default the base and each variant get 10 for each
            aircraft, and at least 60, on each seed.
        work: In place of a time limit: the iterations of each search, so that the run repeats exactly.
        seeds: How many, from 0; or the seeds themselves. With several, the intervals cover the search's noise too.
        outsample: How many scenarios each schedule is scored on.
        outsample_file: A second instance, whose scenarios to score on.
        demand: The demand model, as in `compare`.
        scenarios: How many such a model draws in sample.
        grid: Of a generated name: `standard` (the default) or `coarse`.
        recovery: The effort out of sample, as far as the time allows: `fast`, `thorough`, `polished`, `exact`, or a
            number of iterations. By default it is `polished` for many small items, and else `thorough`.
        risk_weight: As in `Settings`. Above 0, the searches and the differences are of the risk-adjusted profit.
        risk_tail: Likewise.

    Raises:
        InputError: If an argument is wrong, a variant cannot be flown, or there is no out-of-sample demand to be had.
    """

    def __init__(
        self,
        instance: Source | Subject,
        variants: str | Sequence[str] | Mapping[str, str],
        *,
        start_from: Schedule | None = None,
        time_limit: float | None = None,
        work: int | None = None,
        seeds: int | str | Iterable[int] = 1,
        outsample: int = DEFAULT_OUTSAMPLE,
        outsample_file: Source | None = None,
        demand: Demand = None,
        scenarios: int | None = None,
        grid: str | None = None,
        recovery: str | int | None = None,
        risk_weight: float = 0.0,
        risk_tail: float = DEFAULT_TAIL,
    ) -> None:
        name = "the instance" if isinstance(instance, Instance | Series) else None
        self.subject = Subject.of(
            instance, name=name, demand=demand, scenarios=scenarios, outsample=outsample_file, grid=grid
        )
        self.seeds = sorted(checked_seeds(seeds))
        self.outsample = checks.whole(outsample, "outsample", least=1)
        self.subject.check_outsample(self.outsample)
        first = self.subject.trial(self.seeds[0], self.outsample).instance
        self.variants = variants_of(variants, first)
        limits.at_most(len(self.seeds) * len(self.variants), limits.MOST_ROWS, "rows", "the comparison")

        self.start_from = start_from
        if start_from is not None:
            with located("start_from"):
                first_stage_cost(first.network, checks.typed(Schedule, start_from, "it"))
        self.recovery = self.subject.default_effort if recovery is None else recovery
        if self.recovery != "exact":
            Settings(recovery=self.recovery)
        if time_limit is None and work is None:
            each = max(DEFAULT_TIME_LIMIT_S, AIRCRAFT_S * len(first.network.fleet))
            time_limit = each * len(self.variants) * len(self.seeds)
        self.time_limit = None if time_limit is None else checks.number(time_limit, "time_limit", positive=True)
        each_seed = self.time_limit and self.time_limit / len(self.seeds)
        self.settings = Settings(each_seed, work=work, bound="none", risk_weight=risk_weight, risk_tail=risk_tail)

    def run(
        self, out: files.PathLike | None = None, *, jobs: int | None = None, progress: Progress = silently
    ) -> Contrasts:
        """Search and score every variant.

        Args:
            out: A folder for the rows, the table, the page and each variant's files. A run that was interrupted goes
                on there from its last finished step.
            jobs: Cores to use, all by default.
            progress: Called now and then with what is being done, how much is done, and out of how much.

        Returns:
            The differences from the base.

        Raises:
            InputError: If `out` holds rows of another comparison, or a file of your own would be replaced.
            NoSolutionError: If no schedule was found that carries a variant's mandatory cargo.
        """
        settings = replace(self.settings, jobs=jobs)
        store = Memory() if out is None else Store(out)
        outputs = None if out is None else VariantFiles(out, self.variants)
        if outputs:
            outputs.protect()
        wanted: dict[Scope, Terms] = {}
        for variant in self.variants:
            terms = self._terms(variant)
            wanted |= {scope: terms[part] for part, scope in scopes(self._key(variant, 0), terms).items()}
        store.begin(wanted)
        warm_up("search", settings)
        try:
            for done, seed in enumerate(self.seeds):

                def report(what: str, share: float, _: float, done: int = done) -> None:
                    progress(what, done + share, len(self.seeds))

                with store.claim(self._key(BASE, seed)) as is_ours:
                    if not is_ours:
                        raise InputError(f"{out}: another run is at work there; wait for it, or choose another --out")
                    if not all(store.has(self._key(variant, seed)) for variant in self.variants):
                        self._run_seed(replace(settings, seed=seed, progress=report), store, outputs)
        finally:
            store.finish()
        found = contrasts(
            results_frame(store.contents[self._key(v, seed)] for v in self.variants for seed in self.seeds)
        )
        if outputs:
            outputs.write_contrasts(found)
        return found

    def _run_seed(self, settings: Settings, store: Memory, outputs: VariantFiles | None) -> None:
        clock = Budget()
        base = self.subject.trial(settings.seed, self.outsample)
        trials = {
            v.name: Trial(v.applied_to(base.instance), v.applied_to(base.future), base.listed) for v in self.variants
        }
        trial = fingerprint(base)
        steps = None if outputs is None else outputs.folder / "steps"
        checkpoints = Checkpoints(steps, (self._terms(BASE), settings.seed, trial))
        outcomes = Exchange(trials, settings, checkpoints).run(self.start_from, self.recovery)
        rows = []
        for place, variant in enumerate(self.variants):
            instance, future, listed = trials[variant.name]
            result = Result(instance, *outcomes[variant.name].insample, risk=settings.risk)
            lease = variant.lease_usd(instance.network)
            lapsed = " and ".join(lapses(base.instance, instance))
            header = {**self._key(variant, settings.seed)._asdict(), "settings": self._terms(variant), "trial": trial}
            row = {
                **header,
                **_insample(result, lease),
                **self._outsample(future, variant, outcomes),
                "place": (0, place),
                "cores": Budget(jobs=settings.jobs).jobs,
                "seconds": clock.elapsed / len(self.variants),
                "listed": listed,
                "notes": [f"It is free of {lapsed}."] if lapsed else [],
            }
            rows.append(Record(**files.plain(row)))
            if outputs and settings.seed == self.seeds[0]:
                notes = (f"These figures leave out {lease:+,.0f} USD of lease.",) if lease else ()
                outputs.write_result(variant.name, result.amended(notes=notes))
        store.add(rows)
        checkpoints.clear()

    def _outsample(self, future: Instance, variant: Variant, outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
        own = outcomes[variant.name]
        others = {name: fitted(future, each.outsample) for name, each in outcomes.items() if name != variant.name}
        holding = {name: answer for name, answer in others.items() if merit(future, answer, NEUTRAL) is not INVALID}
        holding[variant.name] = own.recovery.answer
        return {
            **_scored(future, own.outsample),
            "alternatives": {name: _scored(future, answer) | _UNDRAWN for name, answer in holding.items()},
            "probabilities": future.probabilities,
            "exact": own.recovery.effort == "exact",
            "timed_out": own.recovery.effort != self.recovery,
            "statistics": {"drift": own.drift},
        }

    def _key(self, variant: Variant, seed: int) -> Key:
        return Key(self.subject.name, seed, variant.name)

    def _terms(self, variant: Variant) -> dict[str, Terms]:
        """Each row depends on all the variants, since they share their schedules."""
        run = {
            "instance": self.subject.name,
            "variants": [
                each.name if each.name == each.text else f"{each.name}: {each.text}" for each in self.variants[1:]
            ],
            "seconds for a seed": self.settings.time_limit,
            "work": self.settings.work,
            "start_from": None if self.start_from is None else fingerprint(self.start_from),
            "outsample": self.outsample,
            "recovery": self.recovery,
        }
        risk = {name: value for name, value in option_terms(self.settings).items() if name in RISK_TERMS}
        return {"run": run | risk, "instance": self.subject.terms, "policy": {"variant": variant.text, **risk}}


def what_if(instance: Source | Subject, variants: Any, **options: Any) -> Contrasts:
    """Compare variants of an airline with the airline as it is, on the same demand: `WhatIf(…).run(…)` in one call.

    Args:
        instance: A file, a shipped case, a generated name, an `Instance` or a `Subject`.
        variants: One or several texts, such as `costs +10%`, or a mapping of names to such texts.
        **options: Any other arguments of `WhatIf`, such as `time_limit`, or of its `run`, such as `out`.

    Returns:
        Each variant's difference from the base out of sample, with its interval.

    Raises:
        InputError: If an argument is wrong, a variant cannot be flown, or there is no out-of-sample demand to be had.
        NoSolutionError: If no schedule was found that carries a variant's mandatory cargo.
    """
    how = {name: options.pop(name) for name in ("out", "jobs", "progress") if name in options}
    checks.keys(options, [], checks.parameters(WhatIf)[1])
    return WhatIf(instance, variants, **options).run(**how)


def _insample(result: Result, lease: float) -> dict[str, Any]:
    return {
        "status": result.status,
        "lease": lease,
        "insample": result.overall - lease,
        "insample_risk_adjusted": result.risk_adjusted - lease if result.risk.weight else None,
        "insample_values": result.values,
        "network_data": result.instance.network.to_dict(),
    }


def _scored(future: Instance, answer: Answer) -> dict[str, Any]:
    crews = first_stage_cost(future.network, answer.schedule)
    return {"flights": answer.schedule.flights, "first_stage_cost": crews, **priced(future, *answer)}
