"""Solve in sample, and score out of sample (thesis §4.3.2, §4.3.3)."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evaluation.trials import Trial, check_splittable, trial
from policies import Policy, policy_name, solve
from racs_env import (
    Family,
    InputError,
    Instance,
    RacsError,
    Recovery,
    Schedule,
    checks,
    files,
    price,
    recover_all,
)
from racs_env.errors import located
from racs_env.generator import is_name
from racs_env.recovery import as_recovery
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.sources import Source, resolve
from solvers import Settings

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "racs-results/1"
DEFAULT_INSTANCE = "A3K1F1C12-d1s20"
DEFAULT_POLICIES = ("naive", "def")
DEFAULT_SEEDS = 3
DEFAULT_OUTSAMPLE = 50
COLUMNS = (
    *("instance", "seed", "policy", "status", "first_stage_cost", "insample", "q_out", "overall"),
    *(
        "bound",
        "gap",
        "seconds",
        "mar_pct",
        "outsample",
        "penalised_scenarios",
        "timed_out",
        "improved_on_start",
    ),
    *("reason", "format"),
)

Row = dict[str, Any]


def compare(
    instances: Source | Iterable[Source] = DEFAULT_INSTANCE,
    policies: str | Policy | Iterable[str | Policy] = DEFAULT_POLICIES,
    *,
    seeds: int | Iterable[int] = DEFAULT_SEEDS,
    outsample: int = DEFAULT_OUTSAMPLE,
    demand: str | None = None,
    recovery: str | int | Recovery = "thorough",
    out: files.PathLike | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """A row for each instance, seed and policy. `docs/evaluation.md` describes the columns.

    All policies face the same `outsample` scenarios: fresh ones for a name, held-out ones for a file.
    `settings` are fields of `solvers.Settings`. With `out`, the rows so far are in `out/results.csv` at all
    times. A policy that fails gives a row with the status `failed`. Ctrl-C raises `KeyboardInterrupt`.
    """
    sources, named = _sources(instances, demand), _policies(policies)
    seeds = range(checks.whole(seeds, "seeds", least=1)) if not isinstance(seeds, Iterable) else seeds
    seeds = list(dict.fromkeys(checks.whole(seed, "seeds") for seed in seeds))
    outsample, recovery = checks.whole(outsample, "outsample", least=1), as_recovery(recovery)
    if checks.keys(settings, *checks.parameters(Settings)).get("work") is not None:
        settings.setdefault("time_limit", None)
    base = Settings(**settings)
    if out is not None:
        files.make_folder(out)

    rows: list[Row] = []
    total = len(sources) * len(seeds) * len(named)
    for label, source in sources.items():
        for seed in seeds:
            judge = _Judge(trial(source, seed, outsample), recovery, base.jobs)
            for name, policy in named.items():

                def progress(what: str, *_: float, where: str = f"{label}, seed {seed}, {name}") -> None:
                    base.progress(f"{where}: {what}", len(rows), total)

                outcome = judge.row(policy, replace(base, seed=seed, progress=progress))
                rows.append({"instance": label, "seed": seed, "policy": name, **outcome, "format": FORMAT})
                if out is not None:
                    files.write_text(Path(out) / "results.csv", _frame(rows).to_csv(index=False))
    return _frame(rows)


def _sources(instances: Source | Iterable[Source], demand: str | None) -> Mapping[str, Instance | Family]:
    given = [instances] if isinstance(instances, str) or not isinstance(instances, Iterable) else list(instances)
    if not given:
        raise InputError("there is no instance to compare on")
    sources, any_name = {}, any(map(is_name, given))
    for i, source in enumerate(given):
        label = f"instance {i}" if isinstance(source, Instance) else str(source)
        sources[label] = resolved = resolve(source, demand if is_name(source) or not any_name else None)
        if isinstance(resolved, Instance):
            with located(label):
                check_splittable(resolved)
    return sources


def _policies(policies: str | Policy | Iterable[str | Policy]) -> Mapping[str, str | Policy]:
    given = [policies] if isinstance(policies, str) or callable(policies) else list(policies)
    if not given:
        raise InputError("there is no policy to compare")
    names = [policy_name(policy) for policy in given]
    checks.distinct(names, "policies", "name")
    return dict(zip(names, given, strict=True))


class _Judge:
    """Runs policies on one trial. Policies that agree on a schedule share its out-of-sample score."""

    def __init__(self, trial: Trial, recovery: Recovery, jobs: int | None) -> None:
        self.trial, self.recovery, self.jobs = trial, recovery, jobs
        self.scores: dict[Schedule, tuple[float, int]] = {}

    def row(self, policy: str | Policy, settings: Settings) -> Row:
        began = time.monotonic()
        try:
            result = solve(self.trial.instance, policy, settings)
        except RacsError as error:
            return {"status": "failed", "reason": str(error), "seconds": time.monotonic() - began}
        if result.interrupted:
            raise KeyboardInterrupt
        settings.progress("scoring out of sample", 0, 0)
        if result.schedule not in self.scores:
            self.scores[result.schedule] = self._score(result.schedule)
        q_out, penalised = self.scores[result.schedule]
        copied = "status", "first_stage_cost", "bound", "gap", "seconds", "timed_out", "improved_on_start"
        return {
            **{name: getattr(result, name) for name in copied},
            "insample": result.overall,
            "q_out": q_out,
            "overall": q_out - result.first_stage_cost,
            "outsample": len(self.trial.outsample),
            "penalised_scenarios": penalised,
        }

    def _score(self, schedule: Schedule) -> tuple[float, int]:
        instance, scenarios = self.trial
        plans = recover_all(instance, schedule, scenarios, self.recovery, jobs=self.jobs)
        priced = [
            price(instance, schedule, scenario, plan, penalty_usd=DEFAULT_PENALTY_USD)
            for scenario, plan in zip(scenarios, plans, strict=True)
        ]
        q_out = math.fsum(s.probability * money.value for s, money in zip(scenarios, priced, strict=True))
        return q_out, sum(bool(money.missed) for money in priced)


def _frame(rows: Sequence[Row]) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and most commands need no table

    money = dict.fromkeys(("first_stage_cost", "insample", "q_out", "overall", "bound", "gap"), "float64")
    counts = dict.fromkeys(("outsample", "penalised_scenarios"), "Int64")
    flags = dict.fromkeys(("timed_out", "improved_on_start"), "boolean")
    frame = pd.DataFrame(rows, columns=COLUMNS).astype(money | counts | flags)
    frame["mar_pct"] = _gain_pct(frame["overall"], _naive_overall(frame))
    return frame


def _naive_overall(frame: "pd.DataFrame") -> "pd.Series":
    """By row: Naive's overall on the same instance and seed, if it has one."""
    naive = frame["overall"].where(frame["policy"] == "naive")
    return naive.groupby([frame["instance"], frame["seed"]]).transform("max")


def _gain_pct(overall: "pd.Series", naive: "pd.Series") -> "pd.Series":
    """The thesis's MAR, but over |Naive|, so that a gain is positive where Naive makes a loss too."""
    return 100 * (overall - naive) / naive.abs().where(naive != 0)


def summarise(frame: "pd.DataFrame") -> "pd.DataFrame":
    """Means over seeds, by instance and policy. `mar_pct` compares means over the seeds that both solved."""
    naive = _naive_overall(frame).where(frame["overall"].notna())
    summary = (
        frame.assign(
            naive=naive,
            paired=frame["overall"].where(naive.notna()),
            failed=frame["status"] == "failed",
            optimal=frame["status"] == "optimal",
        )
        .groupby(["instance", "policy"], sort=False)
        .agg(
            seeds=("seed", "size"),
            **{name: (name, "sum") for name in ("failed", "optimal", "timed_out", "penalised_scenarios")},
            **{name: (name, "mean") for name in ("first_stage_cost", "insample", "overall", "seconds")},
            **{name: (name, "mean") for name in ("naive", "paired")},
        )
    )
    summary["mar_pct"] = _gain_pct(summary.pop("paired"), summary.pop("naive"))
    return summary.reset_index()
