"""The suite's tracks. Whatever would change a score, or what it is compared with, needs a new version."""

from collections.abc import Mapping
from typing import NamedTuple

from evaluation.comparison.trials import Subject
from evaluation.results.records import Case, Record
from racs_env.support import checks

TRAINING_SEEDS = range(800_000)
VALIDATION_SEEDS = range(800_000, 801_000)

QUICK_SEEDS = 2

SURROGATES = ("weighted-mean", "decision-focused")
POLICIES = ("random", "greedy", "naive", "def", "search", "learned", *SURROGATES)
MAIN_POLICIES = ("greedy", "naive", "search", *SURROGATES)
CONTROLLERS = ("keep", "myopic", "forecast", "consensus")
STORED_SCHEDULE = "search"  # whose schedules a rolling track's controllers recover
ORACLE = "oracle"  # `search` on the out-of-sample scenarios themselves: for best known values and bounds alone


class Size(NamedTuple):
    """The instances of one name in a track."""

    name: str
    seeds: range
    time_limit: float  # seconds of one core for a schedule, or for one decision of a controller
    unseen: bool = False  # no policy may be trained or tuned on this name


class Track(NamedTuple):
    """What a policy is scored on. No two sizes share a seed, so their results are independent.

    Attributes:
        name: As `--suite` takes it.
        version: Results can be compared within one version.
        demand: The demand model.
        sizes: The instances' names, with their seeds and time limits.
        outsample: How many scenarios each schedule is scored on.
        recovery: Their effort; or on a rolling track, that of hindsight.
        rolling: Whether it ranks controllers, which recover one stored schedule day by day.
        policies: The baselines that make schedules. On a rolling track, the reference recovers them.
        oracle_time: How long the search for best known values and bounds runs, as a multiple of the time limit.
        training_seeds: For training. An env that is reset without a seed draws bookings of its own, which serve too.
        validation_seeds: For tuning, and for choosing among runs.
        quick: Whether it has been cut down to a few seeds, which give no result.
    """

    name: str
    version: int
    demand: str
    sizes: tuple[Size, ...]
    outsample: int = 50
    recovery: str = "fast"
    rolling: bool = False
    training_seeds: range = TRAINING_SEEDS
    validation_seeds: range = VALIDATION_SEEDS
    quick: bool = False
    policies: tuple[str, ...] = POLICIES
    oracle_time: float = 1.5

    def __str__(self) -> str:
        return f"{self.name}-v{self.version}"

    @property
    def title(self) -> str:
        return f"{self} (quick)" if self.quick else str(self)

    @property
    def cases(self) -> list[Case]:
        return [(size.name, seed) for size in self.sizes for seed in size.seeds]

    def shortened(self) -> "Track":
        sizes = tuple(size._replace(seeds=size.seeds[:QUICK_SEEDS]) for size in self.sizes)
        return self._replace(sizes=sizes, quick=True)

    @property
    def baselines(self) -> tuple[str, ...]:
        return (*CONTROLLERS, *self.policies) if self.rolling else self.policies

    @property
    def reserved_names(self) -> set[str]:
        """Those that no entrant and no group may have."""
        return {*self.baselines, STORED_SCHEDULE, ORACLE}

    @property
    def reference(self) -> str:
        """The baseline that gains are measured from."""
        return "forecast" if self.rolling else "naive"

    def subject(self, size: Size) -> Subject:
        return Subject(size.name, demand=self.demand)


_THESIS_SIZES = (
    Size("A4K1F2C30-d2s30", range(900_000, 900_030), 5),
    Size("A4K1F2C30-d5s30", range(901_000, 901_010), 15, unseen=True),
    Size("A5K2F3C30-d2s30", range(902_000, 902_010), 10, unseen=True),
)
_TRADE_SIZES = (
    Size("A4K1F2C30-d2s30", range(900_000, 900_020), 5),
    Size("A6K2F3C30-d7s30", range(901_000, 901_008), 20, unseen=True),
)
_ROLLING_SIZES = (
    Size("A4K1F2C30-d3s30", range(900_000, 900_020), 10),
    Size("A4K1F2C30-d5s30", range(901_000, 901_010), 15, unseen=True),
)
_DISRUPTED_SIZES = (
    Size("A4K1F2C30-d2s30", range(900_000, 900_052), 5),
    Size("A5K1F3C30-d2s30", range(901_000, 901_032), 10, unseen=True),
)
_AIRLINE_SIZES = (
    Size("A14K2F10C150-d7s12", range(900_000, 900_003), 60),
    Size("A25K2F20C300-d7s12", range(901_000, 901_003), 60, unseen=True),
    Size("A32K3F40C600-d7s12", range(902_000, 902_003), 60, unseen=True),
)

# Oldest first: a name without a version stands for its last track.
ALL = (
    Track("calibrated", 1, "calibrated", _THESIS_SIZES),
    Track("regimes", 1, "regimes", _THESIS_SIZES),
    Track("trade", 1, "trade", _TRADE_SIZES),
    Track("rolling", 1, "volatile", _ROLLING_SIZES, outsample=8, rolling=True, policies=SURROGATES),
    Track("disruptions", 1, "disrupted", _DISRUPTED_SIZES, policies=MAIN_POLICIES),
    Track("airline", 1, "airline-rules", _AIRLINE_SIZES, outsample=20, policies=MAIN_POLICIES, oracle_time=20),
)
TRACKS: Mapping[str, Track] = {track.name: track for track in ALL}


def track_named(track: str | Track) -> Track:
    """From `regimes`, or from `regimes-v1`."""
    names = {**TRACKS, **{str(each): each for each in ALL}}
    return track if isinstance(track, Track) else names[checks.known(track, names, "track")]


def role_of(record: Record) -> str:
    return "controller" if record.controller is not None and record.policy == STORED_SCHEDULE else "policy"


def competitor(record: Record) -> str:
    """Its name in a ranking. On the stored schedule, it is the controller that competes."""
    return str(record.controller if role_of(record) == "controller" else record.policy)
