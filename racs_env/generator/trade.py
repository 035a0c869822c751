"""`trade`: demand that is fitted to real traffic among six American airports. `docs/trade.md` describes it.

An item on lane l, in a week of month m, has the thesis's size times

    season(l, m) × exp(e_l − σ_l² / 2),    e ~ N(0, Σ)

The month is drawn with the bookings, and e with each scenario. `experiments/fit_trade.py` measures the lanes' shares,
and the seasons and Σ of those that have a history.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from racs_env.generator.forecasts import Forecast, Risk
from racs_env.generator.lognormal import PROFILES, WEIGHT_MEAN_KG, Profile, ThesisDemand
from racs_env.problem.scenario import Scenario, drawn_scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support import files

CONSTANTS = Path(__file__).with_suffix(".json")
MOST_AIRPORTS = 6
AGRICULTURAL, TECHNOLOGY = range(2)
# Assumed: salmon, flowers and produce leave the Andean countries, and manufactures leave Miami and São Paulo.
EXPORTS = dict.fromkeys(("SCL", "UIO", "BOG", "LIM"), AGRICULTURAL) | dict.fromkeys(("MIA", "VCP"), TECHNOLOGY)
WINDOW_DAYS = np.array([2, 3])  # by cargo type; assumed


class Traffic(NamedTuple):
    """By lane."""

    pairs: list[tuple[str, str]]
    cargo_type: Ints
    share: Floats  # of the tonnes
    season: Floats  # by month too
    covariance: Floats  # Σ

    def booking_chances(self) -> Floats:
        """Such that the lanes have their shares of the tonnes, though the cargo types differ in weight."""
        items = self.share / WEIGHT_MEAN_KG[self.cargo_type]
        return items / items.sum()


@cache
def traffic(codes: tuple[str, ...]) -> Traffic:
    """On the lanes among some of the six airports."""
    lanes = files.read_json(CONSTANTS)["lanes"]
    kept = [i for i, lane in enumerate(lanes) if lane["origin"] in codes and lane["destination"] in codes]
    pairs = [(lanes[i]["origin"], lanes[i]["destination"]) for i in kept]
    share, season = [lanes[i]["share"] for i in kept], [lanes[i].get("season", [1.0] * 12) for i in kept]
    cargo_type = np.array([EXPORTS[origin] for origin, _ in pairs])
    return Traffic(pairs, cargo_type, np.array(share), np.array(season), _covariance(lanes)[np.ix_(kept, kept)])


def _covariance(lanes: list[dict]) -> Floats:
    """A lane without a history is taken to be a typical one: it has the median σ, and the mean correlation."""
    measured = [i for i, lane in enumerate(lanes) if "log_sd" in lane]
    among = np.array([lanes[i]["correlations"] for i in measured])
    correlation = np.full((len(lanes), len(lanes)), among[np.triu_indices(len(among), 1)].mean())
    correlation[np.ix_(measured, measured)] = among
    np.fill_diagonal(correlation, 1)
    sigma = np.array([lane.get("log_sd", np.median([lanes[i]["log_sd"] for i in measured])) for lane in lanes])
    return correlation * np.outer(sigma, sigma)


@dataclass(frozen=True, eq=False)
class TradeDemand:
    """`steady` is the demand before its season and its swings. Its `lane`s are the `traffic`'s."""

    steady: ThesisDemand
    traffic: Traffic
    month: int  # from 0

    @classmethod
    def of(cls, traffic: Traffic, lane: Ints, distance_km: Floats, month: int) -> "TradeDemand":
        steady = ThesisDemand(PROFILES["trade"], traffic.cargo_type[lane], distance_km[lane], lane, len(traffic.pairs))
        return cls(steady, traffic, month)

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        covariance, season = self.traffic.covariance, self.traffic.season[:, self.month]
        root, scenarios = np.linalg.cholesky(covariance), []
        for _ in range(count):
            swell = season * np.exp(root @ rng.standard_normal(len(root)) - covariance.diagonal() / 2)
            (weight,), (volume,), (income,) = self.steady.amounts(rng, 1, swell[self.steady.lane])
            scenarios.append(drawn_scenario(1 / count, weight, volume, income))
        return tuple(scenarios)

    @cached_property
    def forecast(self) -> Forecast:
        """Each lane by itself is the thesis's demand with a factor that its items share."""
        steady, table = self.steady, np.zeros((len(Forecast._fields), len(self.steady.lane)))
        for lane in np.unique(steady.lane).tolist():
            scale = steady.profile.scale * self.traffic.season[lane, self.month]
            profile = Profile(scale, lane_sd=math.sqrt(math.expm1(self.traffic.covariance[lane, lane])))
            own = steady.lane == lane
            table[:, own] = ThesisDemand(
                profile, steady.cargo_type[own], steady.distance_km[own], steady.lane[own], 1
            ).forecast
        return Forecast(*table)

    @property
    def risk(self) -> Risk:
        lane_sd = np.sqrt(np.expm1(self.traffic.covariance.diagonal()))
        return Risk.at_one_price(self.forecast, lane_sd[self.steady.lane] * self.forecast.weight_kg)
