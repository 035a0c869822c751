"""One scenario's cargo on a fleet's flights and its partners' (SS.5–11, and D-FA.4–9 alike)."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from racs_env import Bookings, Plan, Scenario
from racs_env.problem.capacity import Gauge, capacity
from racs_env.problem.flows import summing
from racs_env.problem.plan_arrays import plan_of, rides
from racs_env.problem.spacetime import Floats
from solvers.core.journeys import Journeys
from solvers.formulation.fleet import Fleet
from solvers.formulation.variables import between, binary


class CargoFlow:
    """`aboard` is the thesis's x on lifts, `waiting` its x on ground arcs, and `carried` its q.

    An arc has an aircraft type, so x does too, and the thesis's w is not needed. Each is a share of the
    item, which must be all or nothing unless it is `divisible`.
    """

    def __init__(self, journeys: Journeys, fleet: Fleet, *, divisible: bool) -> None:
        self.journeys = journeys
        self.fleet = fleet
        self.grid = fleet.grid
        self.aboard, self.carried = (
            between(count, 0, 1) if divisible else binary(count)
            for count in (len(journeys.lift), len(journeys.offered))
        )
        self.waiting = between(len(journeys.waits), 0, 1)
        is_partner = journeys.lifts >= self.grid.arcs
        self.runs = summing(np.flatnonzero(~is_partner), len(is_partner)) @ fleet.flown + 1.0 * is_partner  # y, by lift

    def cargo_is_conserved(self) -> cp.Constraint:
        """At each node, outflow − inflow = qᶜ at the item's origin, −qᶜ at its destination, else 0 (SS.5)."""
        ways = self.journeys
        return ways.flight_outflow @ self.aboard + ways.ground_outflow @ self.waiting == ways.supply @ self.carried

    def capacity(self, by_item: Floats, by_lift: Floats) -> cp.Constraint:
        """Σ𝒸 sizeᶜ xᶜᵏᵢⱼ ≤ capacityᵏᵢⱼ yᵏᵢⱼ, for weight (SS.6) and for volume (SS.7). A partner flight's y is 1."""
        return self.load(by_item) <= cp.multiply(by_lift[self.journeys.lifts], self.runs)

    def load(self, by_item: Floats) -> cp.Expression:
        """Σ𝒸 sizeᶜ xᶜᵏᵢⱼ, by lift."""
        ways = self.journeys
        return summing(ways.position, len(ways.lifts), by_item[ways.item]) @ self.aboard

    def margin_at(self, weight_kg: Floats, income_usd: Floats, variable_usd_kg: Floats) -> cp.Expression:
        """Income, less variable and holding costs and transfer fees: the thesis's SSP before fixed costs.

        An item pays the fee wherever it lands, and gets back the one for its last landing.
        """
        ways = self.journeys
        fee = self.grid.transfer_usd_kg[ways.node_airport]
        income = income_usd[ways.offered] + weight_kg[ways.offered] * fee[ways.sink]
        variable = weight_kg[ways.item] * (variable_usd_kg[ways.lift] + fee[ways.head])
        return income @ self.carried - variable @ self.aboard - ways.holding_usd(weight_kg) @ self.waiting


class Cargo(CargoFlow):
    """The whole items of one scenario."""

    def __init__(self, bookings: Bookings, scenario: Scenario, fleet: Fleet, *, every_path: bool = False) -> None:
        super().__init__(Journeys(bookings, scenario, fleet.grid, every_path=every_path), fleet, divisible=False)
        self.bookings = bookings
        self.scenario = scenario
        self.mandatory = bookings.must_carry(scenario)
        self.margin = self.margin_at(scenario.weight_kg, scenario.income_usd, self.grid.lifts.variable_usd_kg)

    def constraints(self, may_miss: int = 0) -> list[cp.Constraint]:
        return [
            self.cargo_is_conserved(),
            *(self.capacity(amounts, _attainable(gauge.limits, amounts)) for gauge, amounts in self._measures()),
            self.only_on_flown_flights(),
            self.missed <= may_miss,  # qᶜ ≥ mandᶜ (SS.10)
        ]

    def only_on_flown_flights(self) -> cp.Constraint:
        """xᶜᵏᵢⱼ ≤ yᵏᵢⱼ (SS.8), which tightens the relaxation."""
        return self.aboard <= summing(self.journeys.position, len(self.journeys.lifts)).T @ self.runs

    def overloads_are_barred(self) -> list[cp.Constraint]:
        """Σ𝒸 xᶜᵏᵢⱼ ≤ |C| − 1 over c in C, for each load C that the variables' values have, and that does not fit.

        A solver lets a row be broken by a millionth, which is more than a hold takes. These cover inequalities
        have whole coefficients, so no tolerance bends them.
        """
        ways = self.journeys
        used = np.flatnonzero(self.aboard.value > 0.5)
        covers = []
        for lift in np.unique(ways.lift[used]):
            load = ways.item[used[ways.lift[used] == lift]]
            for gauge, amounts in self._measures():
                if gauge.sizes(amounts[load]).sum() > gauge.limits[lift]:
                    no_larger = np.isin(ways.item, load) & (gauge.limits[ways.lift] <= gauge.limits[lift])
                    together = summing(ways.position, len(ways.lifts), 1.0 * no_larger) @ self.aboard
                    covers.append(together <= len(load) - 1)
        return covers

    def _measures(self) -> Iterable[tuple[Gauge, Floats]]:
        return zip(capacity(self.grid), (self.scenario.weight_kg, self.scenario.volume_m3), strict=True)

    def totals(self) -> tuple[cp.Expression, cp.Expression, cp.Expression]:
        """qᶜ by item of the bookings; and the weight and the volume aboard, by arc of the fleet."""
        own = slice(len(self.fleet.arcs))
        carried = summing(self.journeys.offered, len(self.bookings.items)) @ self.carried
        return carried, self.load(self.scenario.weight_kg)[own], self.load(self.scenario.volume_m3)[own]

    @property
    def missed(self) -> cp.Expression:
        """How many mandatory items are left behind."""
        return int(self.mandatory.sum()) - self.mandatory[self.journeys.offered].astype(float) @ self.carried

    def assign(self, plan: Plan) -> None:
        """Set the variables, the fleet's too, to `plan`, less any item on a path that was pruned as useless."""
        self.fleet.assign(plan.flights)
        ways = self.journeys
        arcs, place, item = rides(self.bookings, plan)
        width = len(self.grid.lifts.origin)
        cargo_arcs = ways.item * width + ways.lift
        used = item * width + self.grid.lifts_with(arcs)[place]
        carried = np.setdiff1d(item, item[~np.isin(used, cargo_arcs)])
        self.aboard.value = aboard = 1.0 * (np.isin(cargo_arcs, used) & np.isin(ways.item, carried))
        self.carried.value = 1.0 * np.isin(ways.offered, carried)
        inflow = ways.supply @ self.carried.value - ways.flight_outflow @ aboard
        self.waiting.save_value(inflow.cumsum()[ways.waits])

    def plan(self) -> Plan:
        """The plan that the variables' values describe."""
        used = np.flatnonzero(self.aboard.value > 0.5)
        arcs = self.fleet.arcs[self.fleet.chosen()]
        place = self.grid.lifts_with(arcs).searchsorted(self.journeys.lift[used])
        return plan_of(self.bookings, arcs, place, self.journeys.item[used])


def _attainable(limits: Floats, amounts: Floats) -> Floats:
    """The limits, rounded down to the decimals that the amounts have, which keeps a knapsack's row whole."""
    for decimals in range(4):
        if (amounts.round(decimals) == amounts).all():
            return np.floor(limits * 10**decimals) / 10**decimals
    return limits
