"""The thesis's demand (§4.1.4, §4.1.5), and its variants."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np

from racs_env.demand.forecasts import Forecast, Risk, log_sigma
from racs_env.problem.scenario import Scenario, drawn_scenario
from racs_env.problem.spacetime import Floats, Ints

# By cargo type: agricultural, technology (Tables 4.3 and 4.4).
WEIGHT_MEAN_KG = np.array([1500.0, 1000.0])
WEIGHT_SD_KG = np.array([1000.0, 800.0])
RATE_USD_KG_KM = np.array([[0.0010, 0.0008, 0.0006, 0.0005], [0.0014, 0.0012, 0.0009, 0.0008]])
RATE_BREAKS_KG = np.array([45.0, 100.0, 300.0])
M3_PER_KG_MEAN = 0.006
M3_PER_KG_SD = 0.00338
NO_SHOW = 0.1

Outcome = tuple[Any, ...]  # a scenario's weights, volumes and incomes, and its late-crew factor unless that is 1


class Profile(NamedTuple):
    scale: float  # of Table 4.3's weights
    lane_sd: float  # of a factor with mean 1 that all items of a pair of airports share


PROFILES: Mapping[str, Profile] = {
    "calibrated": Profile(scale=7, lane_sd=0),
    "volatile": Profile(scale=7, lane_sd=0.8),
    "printed": Profile(scale=1, lane_sd=0),
    "regimes": Profile(scale=7, lane_sd=0),  # before its regime
    "trade": Profile(scale=7, lane_sd=0),  # before its season and swings
    "disrupted": Profile(scale=7, lane_sd=0),
    "airline": Profile(scale=2.3, lane_sd=0.3),
}


_WEIGHT_SIGMA = log_sigma(WEIGHT_MEAN_KG, WEIGHT_SD_KG)
_VOLUME_SIGMA = log_sigma(M3_PER_KG_MEAN, M3_PER_KG_SD)
_NO_SHOW_BELOW = NormalDist().inv_cdf(NO_SHOW)


@dataclass(frozen=True, eq=False)
class ThesisDemand:
    """Log-normal weights and densities. The arrays are by item; `lane` numbers the `lanes` pairs of airports.

    In `racs_env.demand.stacking`, they have a row for each of several bookings.
    """

    profile: Profile
    cargo_type: Ints
    distance_km: Floats
    lane: Ints
    lanes: int

    @classmethod
    def stack(cls, demands: Sequence[Self]) -> Self:
        by_item = zip(*((each.cargo_type, each.distance_km, each.lane) for each in demands), strict=True)
        cargo_type, distance_km, lane = map(np.array, by_item)
        return cls(demands[0].profile, cargo_type, distance_km, lane, demands[0].lanes)

    @property
    def normals(self) -> int:
        """How many a scenario takes: for the weights, the no-shows, the volumes and the lanes, under any profile."""
        return 3 * self.lane.shape[-1] + self.lanes

    def outcomes(self, rngs: Sequence[np.random.Generator]) -> Iterator[Outcome]:
        return zip(*self.amounts_from(np.array([rng.standard_normal(self.normals) for rng in rngs])), strict=True)

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        outcomes = zip(*self.amounts_from(rng.standard_normal((count, self.normals))), strict=True)
        return tuple(drawn_scenario(1 / count, *outcome) for outcome in outcomes)

    def amounts_from(self, normal: Floats, swell: Floats | float = 1) -> tuple[Floats, Floats, Floats]:
        """Weights, volumes and incomes by scenario and item, with each item's weight times its `swell`.

        `normal` has a row of `normals` for each scenario.
        """
        items = self.lane.shape[-1]
        sigma = _WEIGHT_SIGMA[self.cargo_type]
        exponent = sigma * (normal[:, :items] - sigma / 2)
        if self.profile.lane_sd:
            lane_sigma = log_sigma(1, self.profile.lane_sd)
            of_lane = np.take_along_axis(normal, 3 * items + np.atleast_2d(self.lane), axis=1)
            exponent += lane_sigma * (of_lane - lane_sigma / 2)
        mean_kg = swell * self.profile.scale * WEIGHT_MEAN_KG[self.cargo_type]
        weight = np.maximum(np.rint(mean_kg * np.exp(exponent)), 1)
        weight *= normal[:, items : 2 * items] >= _NO_SHOW_BELOW
        bulk = np.exp(_VOLUME_SIGMA * (normal[:, 2 * items : 3 * items] - _VOLUME_SIGMA / 2))
        volume = (weight * M3_PER_KG_MEAN * bulk).round(2)
        rate = RATE_USD_KG_KM[self.cargo_type, RATE_BREAKS_KG.searchsorted(weight)]
        return weight, volume, (weight * self.distance_km * rate).round(2)

    @cached_property
    def forecast(self) -> Forecast:
        return self.swollen_forecast(1)

    @property
    def risk(self) -> Risk:
        return Risk.at_one_price(self.forecast, self.profile.lane_sd * self.forecast.weight_kg)

    def swollen_forecast(self, swell: float) -> Forecast:
        moments = _moments(Profile(swell * self.profile.scale, self.profile.lane_sd))
        weight, weight_sd, income_per_km, shows, mandatory = moments.take(self.cargo_type, axis=1)
        income = income_per_km * self.distance_km
        return Forecast(weight, weight_sd, weight * M3_PER_KG_MEAN, income, shows, mandatory)


@cache
def _moments(profile: Profile) -> Floats:
    """By cargo type: mean weight, its deviation, mean income per km, and the chances to show and be mandatory."""
    moments = []
    for mean, sigma, rates in zip(profile.scale * WEIGHT_MEAN_KG, _WEIGHT_SIGMA, RATE_USD_KG_KM, strict=True):
        sigma = math.hypot(sigma, log_sigma(1, profile.lane_sd))
        by_weight = NormalDist(math.log(mean) + sigma**2 / 2, sigma)  # of the log weight of a random kg
        shares = np.diff([0, *(by_weight.cdf(math.log(kg)) for kg in RATE_BREAKS_KG), 1])
        shows = 1 - NO_SHOW
        sd = mean * math.sqrt(shows * math.exp(sigma**2) - shows**2)
        moments.append((shows * mean, sd, shows * mean * (shares @ rates), shows, 0))
    return np.array(moments).T
