"""The features of `decision-focused`. Each is a ratio or a probability of about 1 at most, at any size of instance.

Means and deviations weight a scenario by its probability × its late-crew factor.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from policies.surrogate.stand_in import late_crew_factors
from racs_env import Instance
from racs_env.problem.flows import summing
from racs_env.problem.spacetime import Floats, Ints

OF_SCENARIO = (
    "factor",  # the log of its late-crew factor over the mean one
    "income",  # the same for what its cargo pays
)
OF_ITEM = (
    "one",
    "size",  # its mean weight against the mean item's
    "noise",  # the coefficient of variation of its weight
    "lane noise",  # that of its lane's weight
    "dearness",  # its weighted mean against its plain mean
    "slack",  # its window against its quickest journey
    "pressure",  # its lane's cargo in a window as long as its own, against the largest payload
    "partners",  # their room on its lane, against that lane's cargo
    "exposure",  # the share of the flights at its lane's two ends that disruptions close
)
OF_FLIGHT = (
    "one",
    "late crew",  # what a late crew costs, against twice a scheduled one
    "length",  # its hours against the median flight's
    "hold",  # its type's payload against the mean aircraft's
    "hour",  # from −1 at the start of the horizon to 1 at its end
    "fill",  # the direct cargo that could take it, against its payload
    "lane noise",
    "partners",
    "closed",  # the probability that a disruption forbids it
    "stuck",  # …and every flight to which its crew could be re-timed
    "grounded",  # the share of its type that is grounded as it ends, but not where it ends
)
SMALL_FLEET = 3  # aircraft, up to which there is no `pooling`
_TINY = 1e-9


class Cues(NamedTuple):
    """Each mapping is by a feature's name."""

    by_scenario: Mapping[str, Floats]
    by_item: Mapping[str, Floats]
    by_flight: Mapping[str, Floats]
    spread: float  # of the late-crew factor, which is large where a few scenarios decide the schedule
    pooling: float  # from 0 for a small fleet to 1 for a large one, whose many items and flights make up for each other
    mandatory: Floats  # by item: the probability that it must be carried


def cues_of(instance: Instance) -> Cues:
    return _Survey(instance).cues()


class _Survey:
    """Lanes are numbered origin × airports + destination."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.grid = grid = instance.network.spacetime
        self.probability = np.array(instance.probabilities, dtype=float)
        self.factor = late_crew_factors(instance)
        self.mean_factor = float(self.probability @ self.factor)
        self.stakes = self.probability * self.factor / self.mean_factor
        self.kg = np.array([scenario.weight_kg for scenario in instance.scenarios])
        self.mean_kg = self.stakes @ self.kg
        self.item_lane = self._lanes(*instance.windows[:2])
        self.lane_kg = np.bincount(self.item_lane, self.mean_kg, grid.airports**2)
        self.arc_lane = self._lanes(grid.origin, grid.destination)
        lanes, lane = np.unique(self.item_lane, return_inverse=True)
        self.lane_noise = np.zeros(grid.airports**2)
        self.lane_noise[lanes] = self._noise((summing(lane, len(lanes)) @ self.kg.T).T)
        self._survey_disruptions()

    def _lanes(self, origin: Ints, destination: Ints) -> Ints:
        return origin * self.grid.airports + destination

    def _noise(self, by_scenario: Floats) -> Floats:
        mean = self.stakes @ by_scenario
        return np.tanh(np.sqrt(self.stakes @ (by_scenario - mean) ** 2) / (mean + _TINY))

    def _survey_disruptions(self) -> None:
        grid = self.grid
        self.closed = np.zeros(grid.arcs)
        self.stuck = np.zeros(grid.arcs)
        self.parked = np.zeros(grid.parked.shape)
        room_kg = np.zeros(len(grid.partner_ids))
        for scenario, stake in zip(self.instance.scenarios, self.stakes, strict=True):
            view = grid.under(scenario)
            room_kg += stake * view.partners.weight_kg
            if scenario.binds_flights:
                self.closed += stake * ~view.open
                self.stuck += stake * (self._nearby(view.open) == 0)
                self.parked += stake * (view.parked - grid.parked)
        by_lane = np.bincount(self._lanes(*grid.partners[:2]), room_kg, grid.airports**2)
        self.partners = np.tanh(by_lane / (self.lane_kg + _TINY))

    def _nearby(self, is_open: np.ndarray) -> Ints:
        """By arc: how many of its service's open arcs are within the re-timing limit."""
        grid = self.grid
        before = np.pad(np.append(is_open, False)[grid.arc_at].cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        first = np.maximum(grid.departure - grid.retime_ticks, 0)
        last = np.minimum(grid.departure + grid.retime_ticks, grid.ticks) + 1
        return before[grid.kind, grid.leg, last] - before[grid.kind, grid.leg, first]

    def cues(self) -> Cues:
        instance = self.instance
        income = np.array([scenario.total("income_usd") for scenario in instance.scenarios])
        by_scenario = np.log(self.factor / self.mean_factor), _against(income, self.probability @ income)
        deviation = np.sqrt(self.probability @ (self.factor - self.mean_factor) ** 2)
        return Cues(
            dict(zip(OF_SCENARIO, by_scenario, strict=True)),
            dict(zip(OF_ITEM, self._by_item(), strict=True)),
            dict(zip(OF_FLIGHT, self._by_flight(), strict=True)),
            float(np.tanh(deviation / self.mean_factor).round(9)),
            1 - (SMALL_FLEET / max(len(self.grid.fleet), SMALL_FLEET)) ** 2,
            self.stakes @ np.array([instance.must_carry(scenario) for scenario in instance.scenarios]),
        )

    def _by_item(self) -> list[Floats]:
        grid = self.grid
        origin, destination, ready, due = self.instance.windows
        flights = np.bincount(grid.origin, minlength=grid.airports)
        closed = np.bincount(grid.origin, self.closed, grid.airports) / np.maximum(flights, 1)
        return [
            np.ones(len(origin)),
            _against(self.mean_kg, self.mean_kg.sum() / max(len(origin), 1)),
            self._noise(self.kg) - 0.5,
            self.lane_noise[self.item_lane] - 0.5,
            _against(self.mean_kg, self.probability @ self.kg),
            _against(np.maximum(due - ready, 0), 4 * np.minimum(grid.fastest[origin, destination], 2 * grid.ticks)),
            _against(self.lane_kg[self.item_lane] * np.maximum(due - ready, 0) / grid.ticks, grid.weight_kg.max()),
            self.partners[self.item_lane],
            np.tanh(4 * (closed[origin] + closed[destination])),
        ]

    def _by_flight(self) -> list[Floats]:
        grid = self.grid
        fleet = grid.start.sum(axis=1)
        ends = np.minimum(grid.arrival, grid.ticks)
        elsewhere = self.parked.sum(axis=1)[grid.kind, ends] - self.parked[grid.kind, grid.destination, ends]
        return [
            np.ones(grid.arcs),
            _against(self.mean_factor * grid.late_crew_usd, 2 * grid.crew_usd),
            _against(grid.hours, np.median(grid.hours) if grid.arcs else 1),
            _against(grid.weight_kg[grid.kind], fleet @ grid.weight_kg / max(fleet.sum(), 1)),
            np.zeros(grid.arcs) if grid.repeats else 2 * grid.departure / grid.ticks - 1,
            np.tanh(self._direct_kg() / grid.payload_kg[grid.kind, grid.leg]) - 0.5,
            self.lane_noise[self.arc_lane] - 0.5,
            self.partners[self.arc_lane],
            2 * self.closed,
            2 * self.stuck,
            np.tanh(8 * elsewhere / np.maximum(fleet, 1)[grid.kind]),
        ]

    def _direct_kg(self) -> Floats:
        """By arc: the mean weight of its lane's items that are ready for it, and that the fastest way would deliver."""
        grid = self.grid
        origin, destination, ready, due = self.instance.windows
        last = (due - np.minimum(grid.fastest[origin, destination], due + 1)).astype(np.int64)
        width = 2 * grid.ticks + 2
        in_time = ready <= last
        moments = np.concatenate([self.item_lane * width + ready, self.item_lane * width + last + 1])
        order = moments.argsort()
        waiting = np.append(0, np.concatenate([in_time * self.mean_kg, in_time * -self.mean_kg])[order].cumsum())
        rounds = (0, grid.ticks) if grid.repeats else (0,)
        asked = [self.arc_lane * width + grid.departure + shift for shift in rounds]
        return np.sum([waiting[moments[order].searchsorted(each, side="right")] for each in asked], axis=0)


def _against(amount: Floats | Ints, usual: Floats | float) -> Floats:
    """tanh(log(amount / usual)), from −1 to 1. It is 0 where both are 0."""
    return np.tanh(np.log((amount + _TINY) / (usual + _TINY))).round(9)
