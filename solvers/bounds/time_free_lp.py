"""The time-free LP: flights by service, and divisible cargo as a flow from each origin.

Its constraints hold for each scenario's plan, and so for any weighted mean of the plans. So one LP, with all the
scenarios' items at their weights, bounds the mean of their values. Holding costs and mandatory cargo are relaxed.
"""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import eye_array, kron

from racs_env.problem.flows import summing
from racs_env.problem.spacetime import Floats, Ints
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError
from solvers.bounds.time_free import TimeFree
from solvers.formulation.variables import between
from solvers.mip import CVXPY_LOCK, maximise

SOLVER = "highs"
ALIKE = 0.02  # items of a lane form a lot if their kg for a USD differ by no more than this share


class Lots(NamedTuple):
    """Each has its items' whole income, at the least weight and the least volume for a USD that any of them has."""

    origin: Ints
    destination: Ints
    income_usd: Floats
    weight_kg: Floats
    volume_m3: Floats


def lp_bound(network: TimeFree, weights: Floats, budget: Budget) -> float:
    """A bound on the scenarios' values at these `weights`, or infinity if the LP is not solved in time."""
    lots = _lots(network, weights / weights.sum())
    if not len(lots.origin) or not len(network.origin):
        return 0.0
    with CVXPY_LOCK:
        problem = TimeFreeModel(network, lots).problem
    try:
        outcome = maximise(problem, solver=SOLVER, budget=budget)
    except InputError:  # its numbers are beyond the solver's range
        return math.inf
    return float(weights.sum() * outcome.bound) if outcome.finished and not outcome.infeasible else math.inf


def _lots(network: TimeFree, weights: Floats) -> Lots:
    income = np.array([network.income_usd(scenario) for scenario in network.scenarios])
    scenario, item = np.nonzero(weights[:, None] * income)
    income = income[scenario, item]
    kg_usd = np.array([s.weight_kg for s in network.scenarios])[scenario, item] / income
    m3_usd = np.array([s.volume_m3 for s in network.scenarios])[scenario, item] / income
    origin, destination = (airports[item] for airports in network.instance.windows[:2])
    grade = np.log(kg_usd) // ALIKE * network.grid.airports**2
    _, first, lot = np.unique(
        grade + origin * network.grid.airports + destination, return_index=True, return_inverse=True
    )
    total_usd = np.bincount(lot, weights[scenario] * income, len(first)).astype(float)
    least = np.full((len(first), 2), np.inf)
    np.minimum.at(least, lot, np.column_stack([kg_usd, m3_usd]))
    return Lots(origin[first], destination[first], total_usd, *(total_usd * least.T))


class TimeFreeModel:
    """`flights` is x and `hired` is h, by service. `carried` is q, the share of each lot. `load_kg` is by carrier."""

    def __init__(self, network: TimeFree, lots: Lots) -> None:
        self.network = network
        self.lots = lots
        self.grid = network.grid
        services = len(network.sample)
        self.flights = between(services, 0, np.inf)
        self.hired = between(services, 0, np.inf)
        self.carried = between(len(lots.origin), 0, 1)
        self.load_kg = between(len(network.origin), 0, np.inf)
        is_partner = np.arange(len(network.origin)) >= services
        self.runs = summing(np.arange(services), len(is_partner)) @ self.flights + 1.0 * is_partner
        constraints = [
            self.flights >= network.count(self.grid.locked),
            self.flights <= network.crews + self.hired,
            self.slots_suffice(),
            self.aircraft_are_balanced(),
            self.fleet_has_time(),
            self.load_kg <= cp.multiply(network.weight_kg, self.runs),
            *self.cargo_flows(lots.weight_kg, self.load_kg),
        ]
        if lots.volume_m3.sum() / lots.weight_kg.sum() > (self.grid.volume_m3 / self.grid.weight_kg).min():
            constraints += self.cargo_flows(lots.volume_m3, cp.multiply(network.volume_m3, self.runs))  # it is bulky
        cost = network.usd_kg @ self.load_kg + network.fixed_usd @ self.flights + network.crew_usd @ self.hired
        self.problem = cp.Problem(cp.Maximize(lots.income_usd @ self.carried - cost), constraints)

    def slots_suffice(self) -> cp.Constraint:
        """Σₖ x ≤ the leg's open slots."""
        grid = self.grid
        legs = len(grid.leg_origin)
        slots = np.bincount(np.unique(grid.slot[self.network.arcs]) // grid.ticks, minlength=legs)
        return summing(grid.leg[self.network.sample], legs) @ self.flights <= slots

    def aircraft_are_balanced(self) -> cp.Constraint:
        """By type and airport, departures − arrivals ≤ start − end. Where the network repeats, it is 0."""
        grid = self.grid
        sample = self.network.sample
        first = grid.kind[sample] * grid.airports
        leaving = summing(first + grid.origin[sample], grid.start.size)
        arriving = summing(first + grid.destination[sample], grid.start.size)
        net = (leaving - arriving) @ self.flights
        return net == 0 if grid.repeats else net <= (grid.start - grid.end).ravel()

    def fleet_has_time(self) -> cp.Constraint:
        """By type, Σ ticks · x ≤ the ticks that its aircraft have, less their stays."""
        grid = self.grid
        sample = self.network.sample
        free = (grid.supply.cumsum(axis=2) - grid.parked)[..., :-1].sum(axis=(1, 2))
        ticks = 1.0 * (grid.arrival - grid.departure)[sample]
        return summing(grid.kind[sample], len(free), ticks) @ self.flights <= free

    def cargo_flows(self, size: Floats, room: cp.Expression) -> list[cp.Constraint]:
        """At each airport, an origin's outflow − inflow = its lots' Σ size · q that begin there, less those that end.

        On each link, which is a pair of airports, all the flows ≤ its carriers' `room`.
        """
        airports = self.grid.airports
        links, link = np.unique(self.network.origin * airports + self.network.destination, return_inverse=True)
        origins, origin = np.unique(self.lots.origin, return_inverse=True)
        flow = between(len(origins) * len(links), 0, np.inf)
        outflow = kron(
            eye_array(len(origins)), summing(links // airports, airports) - summing(links % airports, airports)
        )
        begins = summing(origin * airports + self.lots.origin, outflow.shape[0], size)
        ends = summing(origin * airports + self.lots.destination, outflow.shape[0], size)
        on_link = summing(np.arange(flow.size) % len(links), len(links)) @ flow
        return [outflow @ flow == (begins - ends) @ self.carried, on_link <= summing(link, len(links)) @ room]
