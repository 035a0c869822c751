"""Sizebounding (§3.5, A.3): one optimistic second stage, whose value is at least any scenario's."""

import cvxpy as cp
import numpy as np

from racs_env import Instance, Scenario
from racs_env.problem.capacity import capacity
from racs_env.problem.spacetime import Floats
from solvers.core.journeys import Journeys
from solvers.formulation.cargo import CargoFlow
from solvers.formulation.crews import Crews
from solvers.formulation.fleet import Fleet
from solvers.formulation.variables import binary


def envelope(instance: Instance) -> Scenario:
    """Each item at its least weight, with its best income and least volume per kg, over the scenarios it shows in.

    Its mandatory items are those of every scenario, and its late crews the cheapest.
    """
    scenarios = instance.scenarios
    weight = np.array([s.weight_kg for s in scenarios])
    shows = weight > 0
    divisor = np.where(weight > 0, weight, 1)

    def least(table: Floats) -> Floats:
        return np.where(shows.any(axis=0), table.min(axis=0, where=shows, initial=np.inf), 0)

    least_kg = least(weight)
    m3_kg = least(np.array([s.volume_m3 for s in scenarios]) / divisor)
    usd_kg = (np.array([s.income_usd for s in scenarios]) / divisor).max(axis=0, where=shows, initial=0)
    mandatory = set.intersection(*(set(s.mandatory) for s in scenarios))
    factor = min(s.late_crew_factor for s in scenarios)
    return Scenario(1, least_kg, least_kg * m3_kg, least_kg * usd_kg, mandatory, factor)


def richest(instance: Instance) -> Scenario:
    """The scenario that pays most at the envelope's rates, with those rates: a guess at what γ selects."""
    best = envelope(instance)
    growth = np.array([s.weight_kg for s in instance.scenarios]) / np.where(best.weight_kg > 0, best.weight_kg, 1)
    chosen = growth[(growth @ best.income_usd).argmax()]
    return Scenario(1, chosen * best.weight_kg, chosen * best.volume_m3, chosen * best.income_usd)


class SizeBound:
    """`value` is the thesis's Q_sb(y⁰), for the `scheduled` flights y⁰. `selected` is its γ.

    Cargo is divisible. The thesis's f is the share `cargo.aboard` times the item's greatest weight, which keeps
    the numbers near 1, and its g is f times the least volume per kg (sb.8). The flights may do all that any scenario
    allows, and each partner flight has the most room that it has in any.
    """

    def __init__(self, instance: Instance, scheduled: cp.Variable | Floats) -> None:
        best = envelope(instance)
        grid = instance.network.spacetime.at_best(instance.scenarios)
        self.fleet = fleet = Fleet(grid)
        self.crews = Crews(scheduled, fleet, best.late_crew_factor)
        self.cargo = CargoFlow(Journeys(instance, best, grid), fleet, divisible=True)
        self.selected = binary(len(instance.scenarios))

        offered = self.cargo.journeys.offered
        weight = np.array([s.weight_kg for s in instance.scenarios])
        self.weight_kg = weight.max(axis=0)
        self.selected_share = (weight[:, offered] / self.weight_kg[offered]).T @ self.selected  # sb.9
        self.mandatory = instance.must_carry(best)[offered].astype(float)
        growth = self.weight_kg / np.where(best.weight_kg > 0, best.weight_kg, 1)
        self.volume_m3 = growth * best.volume_m3
        cheapest_type = np.append(grid.variable_usd_kg, np.inf)[grid.arc_at[:, grid.leg, grid.departure]].min(axis=0)
        usd_kg = np.append(cheapest_type, grid.partners.variable_usd_kg)
        margin = self.cargo.margin_at(self.weight_kg, growth * best.income_usd, usd_kg)
        self.value = margin - fleet.fixed_cost - self.crews.cost  # sb.Q

    def constraints(self) -> list[cp.Constraint]:
        cargo = self.cargo
        weight, volume = capacity(self.fleet.grid)
        return [
            *self.fleet.constraints(),  # sb.1, sb.3, sb.4
            *self.crews.constraints(),  # sb.2, sb.12, sb.13, RT
            cargo.cargo_is_conserved(),  # sb.5, with the next two, and with the signs of §3.5
            cargo.carried <= self.selected_share,
            cargo.carried >= cp.multiply(self.mandatory, self.selected_share),
            cargo.capacity(self.weight_kg, weight.limits),  # sb.6
            cargo.capacity(self.volume_m3, volume.limits),  # sb.7
            cp.sum(self.selected) == 1,  # sb.10
        ]
