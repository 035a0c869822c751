"""Instances × seeds × policies, from Python or from a TOML file."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from evaluation.comparison.contenders import OPTIONS, Contender
from evaluation.comparison.rolling_row import RollingRow
from evaluation.comparison.rollouts import NamedController, Rolling
from evaluation.comparison.running import run_tasks
from evaluation.comparison.source_files import SearchPath
from evaluation.comparison.tasks import Measurement, Row, Task
from evaluation.comparison.trials import Demand, Subject
from evaluation.comparison.vetting import OwnCode, Vetted, vetted
from evaluation.results.agreement import Scope, Terms, scopes
from evaluation.results.frames import results_frame
from evaluation.results.records import CONTROLLER
from evaluation.results.store import Memory, Store
from evaluation.workers.cluster import ClusterWorkers
from evaluation.workers.job import Workers
from evaluation.workers.local import LocalWorkers, ThisProcess
from policies.adapters.user import UserDemand, load_function
from racs_env import InputError, Instance, Recovery, RollingRecovery
from racs_env.demand import is_name
from racs_env.demand.series import Series
from racs_env.demand.sources import Source
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from racs_env.recovery.efforts import as_recovery
from racs_env.rolling.belief import belief_from
from racs_env.support import checks, files, limits
from racs_env.support.budget import Progress, cores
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
FIRST_START = "naive"  # the first release's default: a folder that began with it goes on with it, unless told otherwise
KEYS = (
    "seeds",
    "outsample",
    "outsample_file",
    "split_seed",
    "demand",
    "scenarios",
    "grid",
    "recovery",
    "scoring_time_limit",
    "yardsticks",
    "rolling",
    "period",
    "notice",
)
RUNNING = ("jobs", "scheduler", "isolate", "same_code", "progress")  # the arguments of `run`, but for `out`


class Experiment:
    """What to compare: every policy on every seed of every instance.

    Args:
        instances: One or several: sources, `Subject`s, or mappings of a `Subject`'s arguments.
        policies: One or several: names, functions, `Contender`s, or mappings of a `Contender`'s arguments.
        seeds: How many, from 0; or the seeds themselves.
        outsample: How many scenarios each schedule is scored on.
        outsample_file: A second instance, whose scenarios to score on. It is the default for each `Subject`.
        split_seed: The seed of a file's held-out scenarios; likewise.
        demand: The demand model; likewise.
        scenarios: How many such a model draws in sample; likewise.
        grid: Of the generated names: `standard` (the default) or `coarse`.
        recovery: How those scenarios are recovered: an effort, `exact`, or a `Recovery`. By default it is `polished`
            for an instance with many small items, and else `thorough`.
        scoring_time_limit: With `exact`, the seconds for all of a row's scenarios; none by default. They then get
            bounds where they get no proof.
        yardsticks: Also plan with knowledge of those scenarios, for the value of perfect information and the gap.
        rolling: Recover day by day with these controllers, one or several: names, `file.py:name`, functions, or
            mappings of `controller`, `name` and options. Each gets a row, and `recovery` is then hindsight's effort.
        period: With `rolling`, the hours between decisions; 24 by default.
        notice: With `rolling`, how many hours beyond a period are known in it; 0 by default.
        folder: What the files' paths are relative to.
        **settings: Defaults for each `Contender`, such as `time_limit`.

    Raises:
        InputError: If an argument is wrong, or there would be too many rows.
    """

    def __init__(
        self,
        instances: Any = DEFAULT_INSTANCE,
        policies: Any = DEFAULT_POLICIES,
        *,
        seeds: int | Iterable[int] = DEFAULT_SEEDS,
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
        self.seeds = _seeds(seeds)
        self.outsample = checks.whole(outsample, "outsample", least=1)
        self.recovery = recovery
        self.scoring_time_limit: float | None = None
        self.rolling: Rolling | None = None
        if isinstance(recovery, RollingRecovery):  # its default forecast would be the out-of-sample scenarios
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
        jobs = cores() if jobs is None else checks.whole(jobs, "jobs", least=1)
        rows = len(self.subjects) * len(self.seeds) * len(self.contenders)
        store = Memory() if out is None else Store(out)
        workers: Workers = ClusterWorkers(scheduler) if scheduler else LocalWorkers(jobs) if isolate else ThisProcess()
        with closing(workers), vetted(self._own_code(), workers) as own:
            self._check_unseen(own)
            inherited = {"start": FIRST_START} if store.began_with("start") == FIRST_START else {}
            cores_each = 1 if scheduler else max(1, jobs // rows) if isolate else jobs
            tasks = self._tasks(inherited | self.settings, cores_each, own)
            self._begin(store, _wanted(tasks, store), checks.flag(same_code, "same_code"))
            try:
                run_tasks(tasks, store, workers, progress)
            finally:
                table_is_current = isinstance(store, Store) and store.finish()
        frame = results_frame(replace(store.entries[task.key], place=list(task.place)) for task in tasks)
        if self.rolling:
            asked = frame["controller"].isin([controller.name for controller in self.rolling.controllers])
            frame = frame[asked].reset_index(drop=True)
        if isinstance(store, Store):
            frame.attrs["table_is_current"] = table_is_current
        return frame

    def _own_code(self) -> dict[Hashable, OwnCode]:
        """By the contender, controller or subject that it belongs to. The recovery's belongs to the experiment."""
        codes: dict[Hashable, OwnCode] = {}
        entrants: list[Contender | NamedController] = [*self.contenders]
        entrants += self.rolling.controllers if self.rolling else ()
        for entrant in entrants:
            if not entrant.built_in:
                label = f"{entrant.role} {entrant.name}"
                codes[entrant] = OwnCode(label, entrant.policy, entrant.keywords, entrant.load)
        for subject in self.subjects:
            model = subject.model
            if isinstance(model, UserDemand):
                codes[subject] = OwnCode("the demand model", model.file, load=partial(load_function, model.file))
            elif _is_users(model):
                codes[subject] = OwnCode("the demand model", model)
        if _is_users(self.recovery):
            codes[self] = OwnCode("the recovery", self.recovery)
        return codes

    def _check_unseen(self, own: Mapping[Hashable, Vetted]) -> None:
        for contender in self.contenders:
            if contender in own and (shown := own[contender].agent_was_shown) is not None:
                for subject in self.subjects:
                    subject.check_unseen(contender.name, shown, self.outsample)

    def _begin(self, store: Memory, wanted: Mapping[Scope, Terms], same_code: bool) -> None:
        store.begin(wanted, same_code)

    def _tasks(self, given: Mapping[str, Any], cores_each: int, own: Mapping[Hashable, Vetted]) -> list[Task]:
        shared = Settings(**given)
        recovery = USUAL_RECOVERY if self.recovery is None else self.recovery
        run = {name: files.plain(getattr(shared, name)) for name in OPTIONS}
        run |= {"outsample": self.outsample, "recovery": fingerprint(recovery) if callable(recovery) else recovery}
        if self.scoring_time_limit:
            run["scoring_time_limit"] = self.scoring_time_limit
        row: Callable[..., Task] = Row
        controllers: dict[str, tuple[Hashable, Terms]] = {}
        if self.rolling:
            row = partial(RollingRow, rolling=self.rolling)
            run = run | asdict(self.rolling.periods)
            for each in self.rolling.controllers:
                controllers[CONTROLLER + each.name] = each, each.terms
        entrants = [(row, contender) for contender in self.contenders]
        entrants += [(Measurement, Contender("search", bound="best"))] * self.yardsticks
        tasks = []
        for j, (kind, contender) in enumerate(entrants):
            settings = contender.settings(given)
            policy = contender.terms(given)
            for i, subject in enumerate(self.subjects):
                its_recovery = subject.default_effort if self.recovery is None else recovery
                exception = {} if its_recovery == recovery else {"recovery": its_recovery}
                effort = _in_sample(its_recovery)
                parts: dict[str, tuple[Hashable, Terms]] = {
                    "run": (self, run),
                    "instance": (subject, subject.terms | exception),
                    "policy": (contender, policy),
                    **(controllers if kind is row else {}),
                }
                terms, search_paths = _with_own_code(parts, own)
                for seed in self.seeds:
                    seeded = replace(settings, seed=seed, jobs=cores_each, recovery=effort)
                    scoring = self.outsample, its_recovery, terms, (i, j), self.scoring_time_limit
                    tasks.append(kind(subject, contender, seeded, *scoring, search_paths=search_paths))
        return sorted(tasks, key=lambda task: (task.place[0], task.settings.seed, task.place[1]))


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


def _in_sample(recovery: str | int | Recovery) -> str | int | None:
    """An effort that re-plans the flights applies in sample too, so that the two overalls can be compared."""
    return None if callable(recovery) or recovery in ("none", "exact") else recovery


def _is_users(function: object) -> bool:
    """Whether a demand model or a recovery is other than a name, or an object of one of our classes."""
    return callable(function) and not type(function).__module__.startswith(("racs_env.", "solvers."))


def _with_own_code(
    parts: Mapping[str, tuple[Hashable, Terms]], own: Mapping[Hashable, Vetted]
) -> tuple[dict[str, Terms], dict[str, SearchPath]]:
    """From each part's owner and terms: its terms with those of the user's code in it, and where that code is."""
    terms = {}
    search_paths = {}
    for part, (owner, given) in parts.items():
        terms[part] = given
        if owner in own:
            terms[part] = {**given, **own[owner].terms}
            search_paths[part] = own[owner].search_path
    return terms, search_paths


def _wanted(tasks: Sequence[Task], store: Memory) -> dict[Scope, Terms]:
    """The terms of this run's rows. The files that stored rows imported count too, as they are now."""
    wanted: dict[Scope, Terms] = {}
    for task in tasks:
        for part, scope in scopes(task.key, task.terms).items():
            if scope not in wanted:
                search_path = task.search_paths.get(part)
                imported = search_path.as_now(store.agreed.get(scope, {})) if search_path else {}
                wanted[scope] = files.plain({**imported, **task.terms[part]})
    return wanted


def _several(given: Any, name: str) -> list[Any]:
    several = checks.one_or_several(given)
    if not several:
        raise InputError(f"{name} must not be empty")
    return several


def _seeds(seeds: int | Iterable[int]) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        seeds = range(checks.whole(seeds, "seeds", least=1))
    if isinstance(seeds, range):
        limits.at_most(seeds.stop - seeds.start, limits.MOST_ROWS * abs(seeds.step), "rows", "the comparison")
    return list(dict.fromkeys(checks.whole(seed, "seeds") for seed in _several(seeds, "seeds")))


def _subjects(given: list[Any], demand: Demand, grid: str | None, defaults: Mapping[str, Any]) -> list[Subject]:
    """Among names and files together, a demand model's name and a grid are meant for the names."""
    sources = [entry.get("source") if isinstance(entry, Mapping) else entry for entry in given]
    for_names_only = isinstance(demand, str) and ".py:" not in demand and any(map(is_name, sources))
    subjects = []
    for i, (entry, source) in enumerate(zip(given, sources, strict=True)):
        own = {"demand": None if for_names_only and not is_name(source) else demand}
        own["grid"] = grid if is_name(source) or not any(map(is_name, sources)) else None
        if isinstance(source, Instance | Series):
            own["name"] = f"instance {i}"
        subjects.append(Subject.of(entry, **defaults, **own))
    return subjects
