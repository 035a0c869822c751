"""`trade`: demand that is fitted to real traffic among six American airports. `docs/instances.md` describes it.

An item on lane l, in a week of month m, has the thesis's size times

    season(l, m) × exp(e_l − σ_l² / 2),    e ~ N(0, Σ)

The month is drawn with the bookings, and e with each scenario. `experiments/fit_trade.py` measures the lanes' shares,
and the seasons and Σ of those that have a history.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from racs_env.demand.forecasts import Forecast, Risk
from racs_env.demand.lognormal import PROFILES, WEIGHT_MEAN_KG, Outcome, Profile, ThesisDemand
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
    forecasts: Floats  # by `Forecast`'s field, lane and month: of an item that goes 1 km

    def booked_lanes(self, uniform: Floats) -> Ints:
        """One for each draw, such that they have their shares of the tonnes, though cargo types differ in weight."""
        items = self.share / WEIGHT_MEAN_KG[self.cargo_type]
        cumulative = (items / items.sum()).cumsum()
        return (cumulative / cumulative[-1]).searchsorted(uniform, side="right")


@cache
def traffic(codes: tuple[str, ...]) -> Traffic:
    """On the lanes among some of the six airports."""
    lanes = files.read_json(CONSTANTS)["lanes"]
    kept = [i for i, lane in enumerate(lanes) if lane["origin"] in codes and lane["destination"] in codes]
    pairs = [(lanes[i]["origin"], lanes[i]["destination"]) for i in kept]
    share = [lanes[i]["share"] for i in kept]
    season = [lanes[i].get("season", [1.0] * 12) for i in kept]
    cargo_type = np.array([EXPORTS[origin] for origin, _ in pairs])
    covariance = _covariance(lanes)[np.ix_(kept, kept)]
    forecasts = np.stack([*map(_forecasts, cargo_type, season, covariance.diagonal())], axis=1)
    return Traffic(pairs, cargo_type, np.array(share), np.array(season), covariance, forecasts)


def _forecasts(cargo_type: int, season: list[float], variance: float) -> Floats:
    """By field and month. A lane by itself is the thesis's demand with a factor that its items share."""
    profiles = (Profile(PROFILES["trade"].scale * swell, math.sqrt(math.expm1(variance))) for swell in season)
    item = np.array([cargo_type]), np.ones(1), np.zeros(1, dtype=int)
    return np.hstack([ThesisDemand(profile, *item, lanes=1).forecast for profile in profiles])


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
    month: int | Ints  # from 0; a column, in a stack

    @classmethod
    def of(cls, traffic: Traffic, month: int, lane: Ints, distance_km: Floats) -> Self:
        steady = ThesisDemand(PROFILES["trade"], traffic.cargo_type[lane], distance_km[lane], lane, len(traffic.pairs))
        return cls(steady, traffic, month)

    @classmethod
    def stack(cls, demands: Sequence[Self]) -> Self:
        months = np.array([[each.month] for each in demands])
        return cls(ThesisDemand.stack([each.steady for each in demands]), demands[0].traffic, months)

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Scenario, ...]:
        return tuple(drawn_scenario(1 / count, *outcome) for outcome in self.outcomes([rng] * count))

    def outcomes(self, rngs: Sequence[np.random.Generator]) -> Iterator[Outcome]:
        covariance = self.traffic.covariance
        lane = np.atleast_2d(self.steady.lane)
        root = np.linalg.cholesky(covariance)
        e = np.empty((len(rngs), len(root)))
        normal = np.empty((len(rngs), self.steady.normals))
        for row, rng in enumerate(rngs):
            e[row] = root @ rng.standard_normal(len(root))
            rng.standard_normal(out=normal[row])
        swing = np.take_along_axis(np.exp(e - covariance.diagonal() / 2), lane, axis=1)
        return zip(*self.steady.amounts_from(normal, self.traffic.season[lane, self.month] * swing), strict=True)

    @cached_property
    def forecast(self) -> Forecast:
        forecast = Forecast(*self.traffic.forecasts[:, self.steady.lane, self.month])
        return forecast._replace(income_usd=forecast.income_usd * self.steady.distance_km)

    @property
    def risk(self) -> Risk:
        lane_sd = np.sqrt(np.expm1(self.traffic.covariance.diagonal()))
        return Risk.at_one_price(self.forecast, lane_sd[self.steady.lane] * self.forecast.weight_kg)
