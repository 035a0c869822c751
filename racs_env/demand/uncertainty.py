"""From one list of bookings to as many scenarios as are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from racs_env.demand.forecasts import Demand, Forecast, ListedDemand, Risk, forecast_of, log_sigma, risk_of
from racs_env.demand.hazards import Hazards
from racs_env.demand.series import Series
from racs_env.problem.bookings import Bookings
from racs_env.problem.instance import DEFAULT_SCENARIOS, Instance
from racs_env.problem.scenario import Scenario
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located

FORECAST_DRAWS = 200


class DemandModel(Protocol):
    """A function `(bookings, booked, rng) -> Scenario` that draws what turns up, given the `booked` scenario.

    All its randomness must come from the NumPy generator `rng`. The probability of what it returns is ignored.
    """

    def __call__(self, bookings: Bookings, booked: Scenario, rng: np.random.Generator) -> Scenario: ...


@dataclass(frozen=True)
class Uncertainty(Hazards):
    """A `DemandModel` that multiplies each item's weight, volume and income alike, by log-normals of mean 1.

    It can draw disruptions too. Each begins at a random hour of the grid, and one that would leave no plan is left out.

    Attributes:
        weight_sd: The deviation of each item's own factor: 0.3 is a spread of 30%.
        lane_sd: The deviation of a factor that all items between two airports share.
        no_show: The probability that an item does not turn up at all.
        grounding_chance: The probability, for each aircraft, that it is grounded at its base once in the horizon.
        grounding_h: For how many hours it is then grounded.
        closure_chance: The probability, for each airport, that it closes once in the horizon.
        closure_h: For how many hours it is then closed.
        shrink_chance: The probability, for each partner flight, that it has less room than planned.
        shrink_factor: What its capacity is then multiplied by.

    Raises:
        InputError: If a deviation is outside 0 to 5, or a probability outside 0 to 1. All those are 0 by default.
    """

    weight_sd: float = 0
    lane_sd: float = 0
    no_show: float = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, most in (("weight_sd", 5), ("lane_sd", 5), ("no_show", 1)):
            if checks.number(getattr(self, name), name) > most:
                raise InputError(f"{name} must be at most {most}, not {getattr(self, name):g}; write 10% as 0.1")

    @property
    def only_disrupts(self) -> bool:
        """Whether it draws disruptions, and leaves the cargo as it is."""
        return self.disrupts and not (self.weight_sd or self.lane_sd or self.no_show)

    def __call__(self, bookings: Bookings, booked: Scenario, rng: np.random.Generator) -> Scenario:
        def factors(sd: float, count: int) -> np.ndarray:
            return rng.lognormal(-(log_sigma(1, sd) ** 2) / 2, log_sigma(1, sd), count)

        items = len(bookings.items)
        airports = len(bookings.network.airports)
        lane = bookings.windows.origin * airports + bookings.windows.destination
        factor = factors(self.weight_sd, items) * factors(self.lane_sd, airports**2)[lane]
        factor *= rng.random(items) >= self.no_show
        weight = booked.weight_kg * factor
        volume = booked.volume_m3 * factor
        income = booked.income_usd * factor
        return self.disrupted(bookings, replace(booked, weight_kg=weight, volume_m3=volume, income_usd=income), rng)


@dataclass(frozen=True, eq=False)
class ModelledDemand:
    """A model's draws, each around one draw of what was `booked`."""

    bookings: Bookings
    booked: Demand
    model: DemandModel

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        return tuple(replace(self._draw(rng), probability=1 / count, name=None) for _ in range(count))

    def _draw(self, rng: np.random.Generator) -> Scenario:
        with located("the demand model"):
            scenario = self.model(self.bookings, self.booked.sample(rng, 1)[0], rng)
            self.bookings.check_scenario(scenario)
        return scenario

    @cached_property
    def forecast(self) -> Forecast:
        return forecast_of(self.bookings, self._own_draws(), [1] * FORECAST_DRAWS)

    @cached_property
    def risk(self) -> Risk:
        return risk_of(self.bookings, self._own_draws(), [1] * FORECAST_DRAWS)

    def _own_draws(self) -> tuple[Scenario, ...]:
        """For estimates of the cargo. They are nobody's demand."""
        model = self.model
        if type(model) is Uncertainty:
            model = Uncertainty(model.weight_sd, model.lane_sd, model.no_show)
        return replace(self, model=model).sample(np.random.default_rng(0), FORECAST_DRAWS)


class Uncertain(Series):
    """Instances by seed, whose scenarios are drawn around those of one instance. `draw(seed).instance` is one.

    Args:
        instance: Its scenarios count as what was booked.
        model: Draws what turns up, such as an `Uncertainty`.
        scenarios: How many each seed has in sample.

    Raises:
        InputError: If an argument is wrong, or the instances would be too large.
    """

    def __init__(self, instance: Instance, model: DemandModel, scenarios: int = DEFAULT_SCENARIOS) -> None:
        checks.typed(Instance, instance, "instance")
        checks.function(model, "the demand model")
        if isinstance(model, Hazards):
            model.check_on(instance.network)
        self.network = instance.network
        self.items = len(instance.items)
        self.scenarios = checks.whole(scenarios, "scenarios", least=1)
        limits.check_demand(self.items, self.scenarios)
        self._demand = ModelledDemand(Bookings(instance.network, instance.items), ListedDemand(instance), model)

    def book_each(self, rngs: Sequence[np.random.Generator]) -> list[tuple[Bookings, Demand]]:
        """The instance's own bookings, each time.

        Args:
            rngs: One for each draw.
        """
        return [(self._demand.bookings, self._demand) for _ in rngs]
