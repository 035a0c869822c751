"""What is kept of each piece of a comparison."""

import math
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import Any, ClassVar, NamedTuple, Self

from racs_env import Flight, Network, Schedule
from racs_env.problem.schedule import checked_flights
from racs_env.support import checks, files
from racs_env.support.schema import added
from solvers import Milestone, Risk
from solvers.core.result import is_only_start
from solvers.core.risk import NEUTRAL

LIBRARIES = ("racs", "numpy", "scipy", "numba", "cvxpy", "pyscipopt", "highspy", "gymnasium", "torch")
CONTROLLER = "controller "  # in front of the name of a controller, whose settings stand beside the policy's
PICKLE = "pickle"  # among the settings of a user's code: the digest of what is sent of it to a worker
FILE = "file "  # there too, in front of the name of each source file that the row imported
RISK_TERMS = {"risk_weight": NEUTRAL.weight, "risk_tail": NEUTRAL.tail}  # a row's settings leave these defaults out

Case = tuple[str, int]  # an instance's name and seed


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


class Key(NamedTuple):
    instance: str
    seed: int
    policy: str | None  # None for the yardstick

    def __str__(self) -> str:
        return f"{self.instance}, seed {self.seed}, {self.policy or 'the yardstick'}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Stored:
    """One file of a folder of results.

    Attributes:
        settings: What it depends on, under `run`, `instance` and `policy`.
        place: Its instance's and its policy's position among those asked for, which orders the tables.
        trial: A fingerprint of the very scenarios that it saw and was scored on.
    """

    FORMATS: ClassVar[tuple[str, ...]]

    instance: str
    seed: int
    policy: str | None
    settings: Mapping[str, Mapping[str, Any]]
    place: Sequence[int]
    status: str = "failed"
    reason: str | None = None
    seconds: float | None = None
    cores: int | None = None
    versions: Mapping[str, str] = field(default_factory=versions)
    trial: str | None = None

    @property
    def key(self) -> Key:
        return Key(self.instance, self.seed, self.policy)

    @property
    def case(self) -> Case:
        return self.instance, self.seed

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.key}>"

    @property
    def format(self) -> str:
        """The earliest version that can hold it."""
        raise NotImplementedError

    @property
    def has_own_code(self) -> bool:
        return any(PICKLE in terms for terms in self.settings.values())

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, **files.plain(self)}

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        checks.known(data.get("format") if isinstance(data, Mapping) else None, cls.FORMATS, "format")
        members = {"policy": None, **data}
        del members["format"]
        return cls(**checks.keys(members, *checks.parameters(cls)))


@dataclass(frozen=True, repr=False, kw_only=True)
class Record(Stored):
    """One policy on one seed of one instance. Most attributes are `solvers.Result`'s.

    Attributes:
        values, probabilities: By out-of-sample scenario: the recovered plan's value, and its weight.
        listed: Those scenarios' positions in their file, unless they were drawn afresh.
        exact: Whether `values` are proved optimal.
        value_bounds: Proved bounds on them, where exact recovery was stopped short of that.
        flown: Each flight of those plans, with the probability that it is `flown`.
        example: The first of those plans: its `flights`, their `loads`, and the `late_crew_factor`. Any `rules`
            are its scenario's `closures` and `stays`, and the `partners` that it loads.
        rolled: By controller, what day-by-day recovery made of the same schedule, or the `reason` why it failed. The
            other figures are then hindsight's, and `by_controller` gives the rows that a frame has.
        insample_risk_adjusted: With a risk weight: what the policy maximised, and what `bound` and `gap` speak of.
        carriage: Where there are partner flights: the expected tonnes and costs, theirs apart from our own.
        lease: Of a variant's aircraft. Its profits are after it.
        alternatives: By each other variant whose schedule and plans hold for this one: what they are worth here.
            Under its own name: what its schedule is worth without any other's plans.
    """

    FORMATS = ("racs-row/1", "racs-row/2", "racs-row/3", "racs-row/4", "racs-row/5", "racs-row/6")

    flights: Sequence[Any] = ()
    first_stage_cost: float | None = None
    insample: float | None = None
    insample_values: Sequence[float] = ()
    bound: float | None = None
    gap: float | None = None
    objective: float | None = None
    objective_status: str | None = None
    timed_out: bool | None = None
    improved_on_start: bool | None = None
    notes: Sequence[str] = ()
    statistics: Mapping[str, float] = field(default_factory=dict)
    trace: Sequence[Any] = ()
    values: Sequence[float] = ()
    probabilities: Sequence[float] = ()
    listed: Sequence[int] | None = None
    exact: bool = False
    penalised_scenarios: int | None = None
    flown: Sequence[Mapping[str, Any]] = ()
    example: Mapping[str, Any] | None = None
    network_data: Mapping[str, Any] | None = None
    value_bounds: Sequence[float] | None = None
    rolled: Mapping[str, Mapping[str, Any]] | None = None
    insample_risk_adjusted: float | None = added(5)
    carriage: Mapping[str, float] | None = added(5)
    lease: float = added(6, 0.0)
    alternatives: Mapping[str, Mapping[str, Any]] | None = added(6)

    # These are only in the records that `by_controller` gives.
    controller: str | None = None
    hindsight_values: Sequence[float] | None = None
    hindsight_is_exact: bool | None = None
    episode_seconds: float | None = None
    repairs: int | None = None

    @property
    def format(self) -> str:
        if self.alternatives is not None:
            return "racs-row/6"
        has_rules = self.carriage or "rules" in (self.example or {})
        if has_rules or any(RISK_TERMS.keys() & terms.keys() for terms in self.settings.values()):
            return "racs-row/5"
        if self.has_own_code:
            return "racs-row/4"
        if self.rolled is not None:
            return "racs-row/3"
        return "racs-row/1" if self.value_bounds is None else "racs-row/2"

    @property
    def is_only_start(self) -> bool:
        """Whether the method borrowed a schedule as its warm start, and did not improve that schedule."""
        return is_only_start(self.statistics, self.notes)

    @property
    def controllers(self) -> list[str]:
        """Those that did not fail."""
        return [name for name, outcome in (self.rolled or {}).items() if "reason" not in outcome]

    def with_outcome(self, controller: str, outcome: Mapping[str, Any]) -> Self:
        return replace(self, rolled={**(self.rolled or {}), controller: files.plain(outcome)})

    def by_controller(self) -> list["Record"]:
        """A record for each controller, with its values; or this one alone. Hindsight is never below any of them."""
        rolled = self.rolled
        if rolled is None:
            return [self]
        best = [max(each) for each in zip(self.values, *(rolled[c]["values"] for c in self.controllers), strict=True)]
        shared = replace(self, rolled=None, exact=False, value_bounds=None, hindsight_is_exact=self.exact)
        header = {name: getattr(self, name) for name in ("instance", "seed", "policy", "settings", "place", "cores")}
        return [
            Record(**header, controller=name, **outcome)
            if "reason" in outcome
            else replace(shared, controller=name, hindsight_values=best, **outcome)
            for name, outcome in rolled.items()
        ]

    @property
    def two_stage(self) -> "Record":
        """With hindsight's values in place of a controller's."""
        return self if self.hindsight_values is None else replace(self, values=self.hindsight_values)

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.flights)

    @cached_property
    def network(self) -> Network:
        return Network.from_dict(self.network_data)

    @property
    def milestones(self) -> tuple[Milestone, ...]:
        return checks.records(Milestone, self.trace, "trace")

    @property
    def dispersion(self) -> dict[Flight, float]:
        flights = checked_flights(entry["flight"] for entry in self.flown)
        return dict(zip(flights, (entry["flown"] for entry in self.flown), strict=True))

    @property
    def q_out(self) -> float:
        """NaN if the row failed, and so is `overall`."""
        weighted = (p * value for p, value in zip(self.probabilities, self.values, strict=True))
        return math.nan if self.failed else math.fsum(weighted)

    @property
    def overall(self) -> float:
        return self.q_out - (self.first_stage_cost or 0) - self.lease

    @property
    def risk(self) -> Risk:
        """The policy's own."""
        terms = self.settings.get("policy", {})
        return Risk(*(terms.get(name, default) for name, default in RISK_TERMS.items()))

    @property
    def cvar(self) -> float:
        """Out of sample, like `risk_adjusted`."""
        return math.nan if self.failed else self.risk.cvar(self.probabilities, self.profits)

    @property
    def risk_adjusted(self) -> float:
        return math.nan if self.failed else self.risk.adjusted(self.probabilities, self.profits)

    def under(self, risk: Risk) -> "Record":
        """For paired statistics: its `overall` is the risk-adjusted profit, and its values are the parts of that."""
        return replace(self, values=risk.contributions(self.probabilities, self.values).tolist(), value_bounds=None)

    @property
    def overall_bound(self) -> float:
        """The most that `overall` could be with optimal recovery; infinity if nothing is proved."""
        if self.exact:
            return self.overall
        if self.value_bounds is None:
            return math.inf
        return max(self.overall, replace(self, values=self.value_bounds).overall)

    @property
    def profits(self) -> list[float]:
        """By out-of-sample scenario: the value less the first-stage cost and any lease."""
        return [value - (self.first_stage_cost or 0) - self.lease for value in self.values]


@dataclass(frozen=True, repr=False, kw_only=True)
class Yardstick(Stored):
    """What could have been earned on one seed's out-of-sample scenarios, by a planner who had seen them.

    Attributes:
        hindsight: By scenario: the best profit that was found for it alone.
        batches: Groups of `scenarios`, each with the `best` overall that was found for it, and a proved `bound`.
    """

    FORMATS = ("racs-yardstick/1", "racs-yardstick/2")

    hindsight: Sequence[float] = ()
    batches: Sequence[Mapping[str, Any]] = ()
    timed_out: bool | None = None

    @property
    def format(self) -> str:
        return "racs-yardstick/2" if self.has_own_code else "racs-yardstick/1"
