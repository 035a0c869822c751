"""Where scenarios come from, and what can be said of them in advance."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import Instance
from racs_env.problem.scenario import Scenario, mean_scenario
from racs_env.problem.spacetime import Floats


class Forecast(NamedTuple):
    """By item, with no-shows as 0: means, one standard deviation, and two probabilities."""

    weight_kg: Floats
    weight_sd_kg: Floats
    volume_m3: Floats
    income_usd: Floats
    shows: Floats
    mandatory: Floats


class Risk(NamedTuple):
    """What a hedge needs to know besides the `Forecast`. The arrays are by item.

    The *dear* means weigh each outcome by its late-crew factor. A crew that is booked saves most where late ones are
    dear, so that is the demand to book it for.
    """

    shared_sd_kg: Floats  # the part of `weight_sd_kg` in which a lane's items move together
    dear_weight_kg: Floats
    dear_volume_m3: Floats
    dear_income_usd: Floats
    late_crew_factor: float = 1
    late_crew_factor_sd: float = 0

    @classmethod
    def at_one_price(cls, forecast: Forecast, shared_sd_kg: Floats) -> Self:
        return cls(shared_sd_kg, forecast.weight_kg, forecast.volume_m3, forecast.income_usd)


class ForecastWithRisk(Forecast):
    """All that a demand model shows an agent, without the means to draw from it."""

    risk: Risk

    @classmethod
    def of(cls, demand: "Demand") -> Self:
        forecast = cls(*demand.forecast)
        forecast.risk = demand.risk
        return forecast


class Demand(Protocol):
    """The distribution of demand for some bookings."""

    @property
    def forecast(self) -> Forecast: ...

    @property
    def risk(self) -> Risk: ...

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        """Independent draws. A longer sample from the same generator starts with the shorter one."""


class ListedDemand:
    """An instance's own scenarios, drawn by their probabilities."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._cumulative = np.cumsum([scenario.probability for scenario in instance.scenarios])

    @cached_property
    def forecast(self) -> Forecast:
        return forecast_of(self.instance, self.instance.scenarios, [s.probability for s in self.instance.scenarios])

    @cached_property
    def risk(self) -> Risk:
        return risk_of(self.instance, self.instance.scenarios, [s.probability for s in self.instance.scenarios])

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        drawn = self._cumulative.searchsorted(rng.random(count) * self._cumulative[-1], side="right")
        return tuple(self.instance.scenarios[i] for i in drawn)


def forecast_of(bookings: Bookings, scenarios: Sequence[Scenario], weights: Sequence[float]) -> Forecast:
    """The forecast that weighted `scenarios` amount to."""
    mean = mean_scenario(scenarios, weights)
    weight = np.array([scenario.weight_kg for scenario in scenarios])
    mandatory = np.array([bookings.must_carry(scenario) for scenario in scenarios])
    variance, shows, must = (
        np.array(weights) @ table / sum(weights) for table in ((weight - mean.weight_kg) ** 2, weight > 0, mandatory)
    )
    return Forecast(mean.weight_kg, np.sqrt(variance), mean.volume_m3, mean.income_usd, shows, must)


def risk_of(bookings: Bookings, scenarios: Sequence[Scenario], weights: Sequence[float]) -> Risk:
    """The risk that weighted `scenarios` amount to.

    A lane's items are taken to share a factor of variance c², which is fitted to the lane's total:

        Var Σ wᵢ = Σ Var wᵢ + c² ((Σ mᵢ)² − Σ mᵢ²),    mᵢ = E wᵢ
    """
    share = np.array(weights, dtype=float) / sum(weights)
    factors = np.array([scenario.late_crew_factor for scenario in scenarios], dtype=float)
    factor = float(factors[share.argmax()])
    factor_sd = 0.0
    if np.ptp(factors[share > 0]):
        factor = float(share @ factors)
        factor_sd = float(np.sqrt(share @ (factors - share @ factors) ** 2))
    dear = mean_scenario(scenarios, share * factors if factor else share)

    weight = np.array([scenario.weight_kg for scenario in scenarios])
    mean = share @ weight
    origin, destination = bookings.windows[:2]
    lanes, lane = np.unique(origin * len(bookings.network.airports) + destination, return_inverse=True)
    swings = np.zeros((len(lanes), len(scenarios)))
    np.add.at(swings, lane, (weight - mean).T)
    together = swings**2 @ share - np.bincount(lane, share @ (weight - mean) ** 2)
    pairs = np.bincount(lane, mean) ** 2 - np.bincount(lane, mean**2)
    shared = np.sqrt(np.maximum(together, 0) / np.where(pairs > 0, pairs, np.inf))
    return Risk(shared[lane] * mean, dear.weight_kg, dear.volume_m3, dear.income_usd, factor, factor_sd)


def log_sigma(mean: Floats | float, sd: Floats | float) -> Floats:
    """σ of the log-normal with this mean and standard deviation."""
    return np.sqrt(np.log1p((sd / mean) ** 2))
