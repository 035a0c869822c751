"""Instances × seeds × policies, from Python or from a TOML file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from evaluation.comparison.contenders import OPTIONS, Contender, option_terms, without_paths
from evaluation.comparison.rollouts import Rolling
from evaluation.comparison.running import RUNNING, run_tasks
from evaluation.comparison.tasks import Task
from evaluation.comparison.trials import Demand, Subject
from evaluation.results.records import RISK_TERMS
from policies.adapters.user import UserRecovery, load_function, named_recovery
from racs_env import InputError, Instance, Recovery, RollingRecovery
from racs_env.demand import is_name
from racs_env.demand.series import Series
from racs_env.demand.sources import Source
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from racs_env.recovery.efforts import as_recovery
from racs_env.rolling.belief import belief_from
from racs_env.rolling.periods import check_dated
from racs_env.support import checks, files, limits
from racs_env.support.budget import Progress
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from solvers import Settings
from solvers.core.settings import silently

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "racs-experiment/1"
DEFAULT_INSTANCE = "A3K1F1C12-d1s20"
DEFAULT_POLICIES = ("naive", "def")
DEFAULT_SEEDS = 3
USUAL_RECOVERY = "thorough"  # as a run's rows record the default. An instance that gets another records that itself


class Experiment:
    """What to compare: every policy on every seed of every instance.

    Args:
        instances: One or several: sources, `Subject`s, or mappings of a `Subject`'s arguments.
        policies: One or several: names, functions, `Contender`s, or mappings of a `Contender`'s arguments.
        seeds: How many, from 0; or the seeds themselves, which as text are like `10-19` or `3,5,10-19`.
        outsample: How many scenarios each schedule is scored on.
        outsample_file: A second instance, whose scenarios to score on. It is the default for each `Subject`.
        split_seed: The seed of a file's held-out scenarios; likewise.
        demand: The demand model; likewise.
        scenarios: How many such a model draws in sample; likewise.
        grid: Of the generated names: `standard` (the default) or `coarse`.
        recovery: How those scenarios are recovered: an effort, `exact`, a `Recovery` or `file.py:name`. By default it
            is `polished` for an instance with many small items, and else `thorough`.
        scoring_time_limit: With `exact`, the seconds for all of a row's scenarios; none by default. They then get
            bounds where they get no proof.
        yardsticks: Also plan with knowledge of those scenarios, for the value of perfect information and the gap.
        rolling: Recover day by day with these controllers, one or several: names, `file.py:name`, functions, or
            mappings of `controller`, `name` and options. Each gets a row, and `recovery` is then hindsight's effort.
        period: With `rolling`, the hours between decisions; 24 by default.
        notice: With `rolling`, how many hours beyond a period are known in it; 0 by default.
        folder: What the files' paths are relative to.
        **settings: Defaults for each `Contender`, such as `time_limit`, `risk_weight` and `risk_tail`.

    Raises:
        InputError: If an argument is wrong, or there would be too many rows.
    """

    def __init__(
        self,
        instances: Any = DEFAULT_INSTANCE,
        policies: Any = DEFAULT_POLICIES,
        *,
        seeds: int | str | Iterable[int] = DEFAULT_SEEDS,
        outsample: int = DEFAULT_OUTSAMPLE,
        outsample_file: Source | None = None,
        split_seed: int | None = None,
        demand: Demand = None,
        scenarios: int | None = None,
        grid: str | None = None,
        recovery: str | int | Recovery | None = None,
        scoring_time_limit: float | None = None,
        yardsticks: bool = False,
        rolling: Any = None,
        period: float | None = None,
        notice: float | None = None,
        folder: files.PathLike = ".",
        **settings: Any,
    ) -> None:
        checks.keys(settings, [], (*OPTIONS, *KEYS))
        Settings(**settings)
        self.settings = settings
        self.yardsticks = checks.flag(yardsticks, "yardsticks")
        self.seeds = checked_seeds(seeds)
        self.outsample = checks.whole(outsample, "outsample", least=1)
        self.recovery = recovery = named_recovery(recovery, folder)
        self.scoring_time_limit: float | None = None
        self.rolling: Rolling | None = None
        loaded = load_function(recovery.file) if isinstance(recovery, UserRecovery) else recovery
        if isinstance(loaded, RollingRecovery):  # its default forecast would be the out-of-sample scenarios
            raise InputError("to score day by day, give the controller as `rolling`; `recovery` is hindsight's")
        if recovery is not None and recovery != "exact":
            as_recovery(recovery)
        if scoring_time_limit is not None:
            self.scoring_time_limit = checks.number(scoring_time_limit, "scoring_time_limit", positive=True)
            if recovery != "exact":
                raise InputError("scoring_time_limit applies to exact recovery only: add --recovery exact")
        self.contenders = [Contender.of(policy, folder) for policy in _several(policies, "policies")]
        checks.distinct((contender.name for contender in self.contenders), "policies", "name")
        if rolling is not None:
            self.rolling = Rolling.of(_several(rolling, "rolling"), period, notice, folder)
        elif (period, notice) != (None, None):
            raise InputError("a period and a notice apply to day-by-day recovery only: add --rolling CONTROLLER")
        defaults = {"scenarios": scenarios, "outsample": outsample_file, "split_seed": split_seed, "folder": folder}
        self.subjects = _subjects(_several(instances, "instances"), demand, grid, defaults)
        checks.distinct((subject.name for subject in self.subjects), "instances", "name")
        for subject in self.subjects:
            subject.check_outsample(self.outsample)
            if self.rolling:
                with located(subject.name):
                    check_dated(subject.source.network)
            if self.rolling and subject.second and isinstance(subject.source, Instance):
                with located(f"{subject.name}, whose scenarios are to forecast the out-of-sample file"):
                    belief_from(subject.second, subject.source)
        rows = len(self.subjects) * len(self.seeds) * len(self.contenders)
        limits.at_most(rows, limits.MOST_ROWS, "rows", "the comparison")

    @classmethod
    def load(cls, path: files.PathLike, **changes: Any) -> Self:
        """From a TOML file with these arguments as its keys. `changes` override them."""
        with located(path):
            data = dict(checks.keys(files.read_toml(path), ["instances", "policies"], ("format", *KEYS, *OPTIONS)))
            checks.known(data.pop("format", FORMAT), [FORMAT], "format")
            return cls(**{**data, **changes}, folder=Path(path).parent)

    def run(
        self,
        out: files.PathLike | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        isolate: bool = True,
        same_code: bool = False,
        progress: Progress = silently,
    ) -> "pd.DataFrame":
        """A row for each instance, seed, policy and controller, if any. One that fails has the status `failed`.

        Args:
            out: A folder that gets each row as it is finished. Rows that it has already are not run again.
            jobs: Cores to use, all by default. Rows run side by side, and share any cores that are left over.
            scheduler: A Dask scheduler's address. Each row then takes one thread of the cluster.
            isolate: False runs every row in this process, where a debugger can reach it.
            same_code: Keep the stored rows of your own code, though a file or a global that it uses has changed, or
                they are too old to tell. They get today's digests, so say this once.
            progress: Called now and then with what is being done, how many rows are done, and out of how many.

        Returns:
            A frame with the columns of `results.csv`, and `record`.

        Raises:
            InputError: If `out` holds rows that were made with other settings, data or code; if your code is edited
                during the run; or if an agent would be tested on scenarios that it may have been trained on.
        """
        return run_tasks(
            tasks_of(self), out, jobs=jobs, scheduler=scheduler, isolate=isolate, same_code=same_code, progress=progress
        )


# What an experiment file may set, beside its instances, its policies and their `OPTIONS`.
KEYS = tuple(name for name in checks.parameters(Experiment)[1] if name not in ("instances", "policies", "folder"))


def compare(instances: Any = DEFAULT_INSTANCE, policies: Any = DEFAULT_POLICIES, **options: Any) -> "pd.DataFrame":
    """Solve in sample, and score every policy on the same out-of-sample demand: `Experiment(…).run(…)` in one call.

    Args:
        instances: One or several names, files, shipped cases, `Instance`s or `Subject`s.
        policies: One or several names, functions or `Contender`s.
        **options: Any other arguments of `Experiment`, such as `seeds`, or of its `run`, such as `out`.

    Returns:
        A frame with a row for each instance, seed and policy. Money is in USD. A failed row has the status `failed`.

    Raises:
        InputError: If an argument is wrong, or `out` holds rows that were made with other settings, data or code.
    """
    how = {name: options.pop(name) for name in ("out", *RUNNING) if name in options}
    return Experiment(instances, policies, **options).run(**how)


def tasks_of(experiment: Experiment) -> list[Task]:
    """By instance, seed and policy. A seed's yardstick comes after its policies."""
    recovery = USUAL_RECOVERY if experiment.recovery is None else experiment.recovery
    run_terms = option_terms(Settings(**experiment.settings))
    run_terms["outsample"] = experiment.outsample
    identity = without_paths(recovery.file) if isinstance(recovery, UserRecovery) else recovery
    run_terms["recovery"] = fingerprint(identity) if callable(recovery) else recovery
    if experiment.scoring_time_limit:
        run_terms["scoring_time_limit"] = experiment.scoring_time_limit
    controller_terms = {}
    if experiment.rolling:
        run_terms |= asdict(experiment.rolling.periods)
        controller_terms = {controller.part: controller.terms for controller in experiment.rolling.controllers}
    yardstick = Contender.of({"policy": "search", "bound": "best", **RISK_TERMS})  # it measures expected profit
    contenders = [*experiment.contenders, yardstick] if experiment.yardsticks else experiment.contenders
    policy_terms = [contender.terms(experiment.settings) for contender in contenders]

    tasks = []
    for i, subject in enumerate(experiment.subjects):
        its_recovery = subject.default_effort if experiment.recovery is None else recovery
        instance_terms = subject.terms if its_recovery == recovery else {**subject.terms, "recovery": its_recovery}
        for seed, (j, contender) in product(sorted(experiment.seeds), enumerate(contenders)):
            terms = {"run": run_terms, "instance": instance_terms, "policy": policy_terms[j]}
            is_yardstick = contender is yardstick
            task = Task(
                subject=subject,
                contender=contender,
                settings=replace(contender.settings(experiment.settings), seed=seed, recovery=_in_sample(its_recovery)),
                outsample=experiment.outsample,
                recovery=its_recovery,
                scoring_time_limit=experiment.scoring_time_limit,
                rolling=None if is_yardstick else experiment.rolling,
                is_yardstick=is_yardstick,
                terms=terms if is_yardstick else terms | controller_terms,
                place=(i, j),
            )
            tasks.append(task)
    return tasks


def _in_sample(recovery: str | int | Recovery) -> str | int | None:
    """An effort that re-plans the flights applies in sample too, so that the two overalls can be compared."""
    return None if callable(recovery) or recovery in ("none", "exact") else recovery


def _several(given: Any, name: str) -> list[Any]:
    several = checks.one_or_several(given)
    if not several:
        raise InputError(f"{name} must not be empty")
    return several


def checked_seeds(seeds: int | str | Iterable[int]) -> list[int]:
    if isinstance(seeds, str):
        seeds = _listed_seeds(seeds)
    if not isinstance(seeds, Iterable):
        seeds = range(checks.whole(seeds, "seeds", least=1))
    if isinstance(seeds, range):
        limits.at_most(seeds.stop - seeds.start, limits.MOST_ROWS * abs(seeds.step), "rows", "the comparison")
    return list(dict.fromkeys(checks.whole(seed, "seeds") for seed in _several(seeds, "seeds")))


def _listed_seeds(text: str) -> int | list[int]:
    """A lone number is a count, as it is outside text. A range has both its ends."""
    parts = [re.fullmatch(r"\s*(\d{1,18})(?:\s*(?:-|–|\.\.)\s*(\d{1,18}))?\s*", part) for part in text.split(",")]
    spans = [range(int(part[1]), int(part[2] or part[1]) + 1) for part in parts if part]
    if len(spans) < len(parts) or not all(spans) or re.search(r"(?<!\d)0\d", text):  # 900,000 is no list of two
        raise InputError(f"seeds must be a count, a range such as 10-19, or a list such as 3,5,10-19; not {text!r}")
    limits.at_most(sum(map(len, spans)), limits.MOST_ROWS, "rows", "the comparison")
    return int(text) if text.strip().isdecimal() else [seed for span in spans for seed in span]


def _subjects(given: list[Any], demand: Demand, grid: str | None, defaults: Mapping[str, Any]) -> list[Subject]:
    """Among names and files together, a demand model's name and a grid are meant for the names."""
    sources = [entry.get("source") if isinstance(entry, Mapping) else entry for entry in given]
    has_names = any(map(is_name, sources))
    is_named_model = isinstance(demand, str) and ".py:" not in demand
    subjects = []
    for i, (entry, source) in enumerate(zip(given, sources, strict=True)):
        own = {"demand": demand, "grid": grid}
        if has_names and not is_name(source):
            own = {"demand": None if is_named_model else demand}
        if isinstance(source, Instance | Series):
            own["name"] = f"instance {i}"
        subjects.append(Subject.of(entry, **defaults, **own))
    return subjects
