"""A whole problem: network, items and in-sample scenarios."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.network import FORMATS, Network, check_format, format_of
from racs_env.problem.parts import each_on
from racs_env.problem.scenario import Scenario, mean_scenario
from racs_env.support import checks, files, limits
from racs_env.support.errors import InputError, located

if TYPE_CHECKING:
    from racs_env.demand.uncertainty import DemandModel

PROBABILITY_TOLERANCE = 1e-6
DEFAULT_SCENARIOS = 30
DEFAULT_OUTSAMPLE = 50


@dataclass(frozen=True, repr=False)
class Instance(Bookings, files.JsonFile):
    """All that a policy may know. It holds no seed, so out-of-sample demand cannot be derived from it.

    `Instance.load(path)` and `save(path)` read and write it as JSON.

    Attributes:
        network: Where and what the airline can fly.
        items: `Item`s, or mappings of their fields.
        scenarios: The in-sample `Scenario`s, whose probabilities sum to 1.

    Raises:
        InputError: If a part is malformed, the parts do not agree, or it is too large.
    """

    scenarios: Sequence[Scenario]

    def __post_init__(self) -> None:
        super().__post_init__()
        scenarios = checks.listed(self.scenarios, "scenarios")
        limits.check_demand(len(self.items), len(scenarios))
        scenarios = checks.records(Scenario, scenarios, "scenarios")
        if not scenarios:
            raise InputError("scenarios must not be empty")
        checks.assign(self, scenarios=each_on(self.network, scenarios, "scenarios"))
        for i, scenario in enumerate(self.scenarios):
            with located(f"scenarios[{i}]"):
                self.check_scenario(scenario)
        total = math.fsum(scenario.probability for scenario in self.scenarios)
        if round(abs(total - 1), 12) > PROBABILITY_TOLERANCE:
            raise InputError(f"scenarios: the probabilities sum to {total:.9g}, not 1")

    def __repr__(self) -> str:
        network = self.network
        return (
            f"<Instance: {len(network.airports)} airports, {len(network.fleet)} aircraft, "
            f"{network.horizon_h:g} h, {len(self.items)} items, {len(self.scenarios)} scenarios>"
        )

    def mean_scenario(self, weights: Iterable[float] | None = None) -> Scenario:
        """The scenario that Naive plans for; or with `weights` by scenario, the mean by those instead."""
        if weights is None:
            return mean_scenario(self.scenarios)
        shares = checks.amounts(weights, "weights")
        if len(shares) != len(self.scenarios) or not shares.any():
            raise InputError(f"weights must be {len(self.scenarios)} numbers, one for each scenario, and not all 0")
        return mean_scenario(self.scenarios, shares)

    def scenario(self, position: int) -> Scenario:
        """The scenario at this position, from 0, or `InputError`."""
        if checks.whole(position, "scenario") >= len(self.scenarios):
            raise InputError(f"scenario must be from 0 to {len(self.scenarios) - 1}, not {position}")
        return self.scenarios[int(position)]

    @property
    def probabilities(self) -> list[float]:
        """By scenario."""
        return [scenario.probability for scenario in self.scenarios]

    def expectation(self, by_scenario: Iterable[float]) -> float:
        """The probability-weighted mean. A scenario that cannot happen may have any value, infinity too."""
        pairs = zip(self.scenarios, by_scenario, strict=True)
        return math.fsum(scenario.probability * value for scenario, value in pairs if scenario.probability)

    @property
    def expected_income(self) -> float:
        """What all the cargo pays, in USD. No cost is negative, so this bounds every schedule's overall."""
        return self.expectation(scenario.total("income_usd") for scenario in self.scenarios)

    def only(self, positions: Iterable[int]) -> Self:
        """The instance with these of its scenarios, whose probabilities are scaled to sum to 1."""
        kept = [self.scenario(i) for i in checks.listed(positions, "positions")]
        total = sum(scenario.probability for scenario in kept)
        if not total:
            raise InputError("those scenarios have no probability")
        return replace(self, scenarios=[replace(s, probability=s.probability / total) for s in kept])

    @property
    def possible(self) -> list[int]:
        """The positions of the scenarios that have any probability."""
        return [i for i, scenario in enumerate(self.scenarios) if scenario.probability > 0]

    def split(self, seed: int = 0, outsample: int = DEFAULT_OUTSAMPLE) -> tuple[list[int], list[int]]:
        """The positions of the scenarios to plan with, and of those to hold out: `outsample`, but at most half."""
        if len(self.possible) < 2:
            raise InputError("it has one scenario, too few to hold any out as out-of-sample demand")
        order = np.random.default_rng(checks.whole(seed, "seed")).permutation(self.possible).tolist()
        held = min(checks.whole(outsample, "outsample", least=1), len(order) // 2)
        return sorted(order[held:]), sorted(order[:held])

    @staticmethod
    def generate(
        name: str, seed: int = 0, demand: "str | DemandModel" = "calibrated", grid: str = "standard"
    ) -> "Instance":
        """An instance of the thesis's family, from a name such as `A4K1F2C30-d2s30`. `Family` has the details."""
        from racs_env.demand import Family  # the generator builds on this module

        return Family(name, demand, grid).draw(seed).instance

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        if isinstance(data, Mapping) and "format" in data:
            checks.known(data["format"], FORMATS, "format")
        if isinstance(data, Mapping) and "legs" in data and not data.keys() & {"items", "scenarios"}:
            Network.from_dict(data)
            raise InputError("it is a network without items and scenarios; `racs import` adds bookings to it")
        required, optional = checks.parameters(Network)
        data = checks.keys(data, ("format", *required, "items", "scenarios"), optional)
        instance = cls(Network.from_dict(data), data["items"], data["scenarios"])
        check_format(data["format"], *instance.scenarios)
        return instance

    def to_dict(self) -> dict[str, Any]:
        data = files.plain(self)
        return {"format": format_of(self.network, *self.scenarios), **data.pop("network"), **data}
