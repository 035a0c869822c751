"""`regimes`: the thesis's cargo in a market that is either slack or at its harvest peak.

Half of the routes serve the harvest trade, with produce one way and supplies the other. The rest carry general
cargo. In a slack market the harvest routes are all but empty, and freelance crews are easy to find. At the peak
those routes fill and their rates rise, general shippers hold their cargo back, and every airline wants the same
crews.

The mean scenario has cargo everywhere, which never happens. Nor does it show that a crew is worth most at the peak.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from racs_env.demand.forecasts import Forecast, Risk
from racs_env.demand.lognormal import Outcome, ThesisDemand
from racs_env.problem.bookings import Bookings
from racs_env.problem.scenario import AMOUNTS, Scenario, drawn_scenario
from racs_env.problem.spacetime import Ints


class Regime(NamedTuple):
    """The weights and the rate are factors on `calibrated` demand."""

    probability: float
    harvest_weight: float
    harvest_rate: float
    general_weight: float
    late_crew_factor: float


SLACK = Regime(probability=0.6, harvest_weight=0.05, harvest_rate=1, general_weight=0.5, late_crew_factor=0.7)
PEAK = Regime(probability=0.4, harvest_weight=1, harvest_rate=1.2, general_weight=0.1, late_crew_factor=4)


@dataclass(frozen=True, eq=False)
class RegimeDemand:
    steady: ThesisDemand
    harvest: NDArray[np.bool_]  # by item: is it on a harvest route?

    @classmethod
    def of(cls, bookings: Bookings, steady: ThesisDemand, rng: np.random.Generator) -> Self:
        """With a random half of the routes as the harvest's."""
        airports = len(bookings.network.airports)
        marked = rng.permutation(math.comb(airports, 2)) % 2 == 0
        return cls(steady, marked[_routes(airports)[bookings.windows.origin, bookings.windows.destination]])

    @classmethod
    def stack(cls, demands: Sequence[Self]) -> Self:
        return cls(ThesisDemand.stack([each.steady for each in demands]), np.array([each.harvest for each in demands]))

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        return tuple(drawn_scenario(1 / count, *outcome) for outcome in self.outcomes([rng] * count))

    def outcomes(self, rngs: Sequence[np.random.Generator]) -> Iterator[Outcome]:
        at_peak = np.empty((len(rngs), 1), dtype=bool)
        normal = np.empty((len(rngs), self.steady.normals))
        for row, rng in enumerate(rngs):
            at_peak[row] = rng.random() < PEAK.probability
            rng.standard_normal(out=normal[row])
        regime = Regime(*np.where(at_peak, PEAK, SLACK).T[..., None])
        swell = np.where(self.harvest, regime.harvest_weight, regime.general_weight)
        weight, volume, income = self.steady.amounts_from(normal, swell)
        income = (income * np.where(self.harvest, regime.harvest_rate, 1)).round(2)
        factors = ((PEAK if peak else SLACK).late_crew_factor for peak in at_peak.flat)
        return zip(weight, volume, income, factors, strict=True)

    @cached_property
    def forecast(self) -> Forecast:
        slack, peak = self._by_regime
        p = PEAK.probability
        within = p * peak.weight_sd_kg**2 + (1 - p) * slack.weight_sd_kg**2
        between = p * (1 - p) * (peak.weight_kg - slack.weight_kg) ** 2
        mean = Forecast(*(p * np.array(peak) + (1 - p) * np.array(slack)))
        return mean._replace(weight_sd_kg=np.sqrt(within + between))

    @property
    def risk(self) -> Risk:
        slack, peak = self._by_regime
        p = PEAK.probability
        factor = p * PEAK.late_crew_factor + (1 - p) * SLACK.late_crew_factor
        swing = math.sqrt(p * (1 - p))
        dear_p = p * PEAK.late_crew_factor / factor
        weight, volume, income = (
            dear_p * getattr(peak, each) + (1 - dear_p) * getattr(slack, each) for each in AMOUNTS
        )
        factor_sd = swing * (PEAK.late_crew_factor - SLACK.late_crew_factor)
        return Risk(swing * abs(peak.weight_kg - slack.weight_kg), weight, volume, income, factor, factor_sd)

    @cached_property
    def _by_regime(self) -> tuple[Forecast, Forecast]:
        return self._forecast_in(SLACK), self._forecast_in(PEAK)

    def _forecast_in(self, regime: Regime) -> Forecast:
        harvest = self.steady.swollen_forecast(regime.harvest_weight)
        harvest = harvest._replace(income_usd=regime.harvest_rate * harvest.income_usd)
        general = self.steady.swollen_forecast(regime.general_weight)
        return Forecast(*np.where(self.harvest, np.array(harvest), np.array(general)))


@cache
def _routes(airports: int) -> Ints:
    """By origin and destination: the number of their route, which is the same both ways."""
    numbers = np.zeros((airports, airports), dtype=int)
    numbers[np.triu_indices(airports, 1)] = np.arange(math.comb(airports, 2))
    return numbers + numbers.T
