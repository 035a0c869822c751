"""One scenario's cargo on a fleet's flights (SS.5–11, and D-FA.4–9 alike)."""

import cvxpy as cp
import numpy as np

from racs_env import Bookings, Plan, Scenario
from racs_env.flows import summing
from racs_env.spacetime import Floats, Ints
from solvers.formulation.fleet import Fleet
from solvers.formulation.reach import cargo_arcs
from solvers.formulation.variables import between, binary


class Cargo:
    """`aboard` is the thesis's x on flight arcs, `waiting` its x on ground arcs, and `carried` its q.

    An arc has an aircraft type, so x does too, and the thesis's w is not needed. An item has nodes only
    where and when something can happen to it, and one ground arc from each to the next at that airport.
    """

    def __init__(self, bookings: Bookings, scenario: Scenario, fleet: Fleet) -> None:
        self.bookings, self.scenario, self.fleet, self.grid = bookings, scenario, fleet, fleet.grid
        self.item, self.position = cargo_arcs(bookings, scenario)
        self.arc = fleet.arcs[self.position]
        self.mandatory = bookings.must_carry(scenario)
        self.offered = np.union1d(self.item, np.flatnonzero(self.mandatory))
        self._lay_out_nodes()
        self.aboard = binary(len(self.arc))
        self.waiting = between(len(self.waits), 0, 1)
        self.carried = binary(len(self.offered))

    def _lay_out_nodes(self) -> None:
        grid, arc, offered = self.grid, self.arc, self.offered
        origin, destination, ready, due = (column[offered] for column in self.bookings.windows)
        shape = len(self.bookings.items) + 1, grid.airports, grid.ticks + 1
        ends = [
            np.ravel_multi_index(node, shape)
            for node in (
                (self.item, grid.origin[arc], grid.departure[arc]),
                (self.item, grid.destination[arc], grid.arrival[arc]),
                (offered, origin, ready),
                (offered, destination, due),
            )
        ]
        nodes = np.unique(np.concatenate(ends))
        leaving, arriving, source, sink = (summing(np.searchsorted(nodes, end), len(nodes)) for end in ends)
        self.node_item, self.node_airport, self.node_tick = np.unravel_index(nodes, shape)
        self.waits = np.flatnonzero(np.diff(nodes // shape[2]) == 0)
        self.flight_outflow, self.supply = leaving - arriving, source - sink
        self.ground_outflow = summing(self.waits, len(nodes)) - summing(self.waits + 1, len(nodes))

    def constraints(self, may_miss: int = 0) -> list[cp.Constraint]:
        return [
            self.cargo_is_conserved(),
            self.capacity(self.scenario.weight_kg, self.grid.weight_kg),
            self.capacity(self.scenario.volume_m3, self.grid.volume_m3),
            self.only_on_flown_flights(),
            self.missed <= may_miss,  # qᶜ ≥ mandᶜ (SS.10)
        ]

    def cargo_is_conserved(self) -> cp.Constraint:
        """At each node, outflow − inflow = qᶜ at the item's origin, −qᶜ at its destination, else 0 (SS.5)."""
        return self.flight_outflow @ self.aboard + self.ground_outflow @ self.waiting == self.supply @ self.carried

    def capacity(self, by_item: Floats, by_type: Floats) -> cp.Constraint:
        """Σ𝒸 sizeᶜ xᶜᵏᵢⱼ ≤ capacityᵏ yᵏᵢⱼ, for weight (SS.6) and for volume (SS.7)."""
        load = summing(self.position, len(self.fleet.arcs), by_item[self.item]) @ self.aboard
        return load <= cp.multiply(by_type[self.grid.kind[self.fleet.arcs]], self.fleet.flown)

    def only_on_flown_flights(self) -> cp.Constraint:
        """xᶜᵏᵢⱼ ≤ yᵏᵢⱼ (SS.8), which tightens the relaxation."""
        return self.aboard <= summing(self.position, len(self.fleet.arcs)).T @ self.fleet.flown

    @property
    def missed(self) -> cp.Expression:
        """How many mandatory items are left behind."""
        return int(self.mandatory.sum()) - self.mandatory[self.offered].astype(float) @ self.carried

    @property
    def margin(self) -> cp.Expression:
        """Income, less variable and holding costs: the thesis's SSP before fixed costs."""
        weight, waits = self.scenario.weight_kg, self.waits
        variable = weight[self.item] * self.grid.variable_usd_kg[self.arc]
        rate = self.grid.holding_usd_kg_tick[self.node_airport[waits]]
        holding = weight[self.node_item[waits]] * rate * np.diff(self.node_tick)[waits]
        income = self.scenario.income_usd[self.offered]
        return income @ self.carried - variable @ self.aboard - holding @ self.waiting

    def assign(self, plan: Plan) -> None:
        """Set the variables, the fleet's too, to `plan`, less any item on a path that was pruned as useless."""
        self.fleet.assign(plan.flights)
        positions, width = self.fleet.positions(plan.flights), len(self.fleet.arcs)
        steps = [(self.bookings.item_index[item], f) for item, path in plan.cargo.items() for f in path]
        item, flight = np.array(steps, dtype=np.int64).reshape(-1, 2).T
        pairs, used = self.item * width + self.position, item * width + positions[flight]
        carried = np.setdiff1d(item, item[~np.isin(used, pairs)])
        self.aboard.value = aboard = 1.0 * (np.isin(pairs, used) & np.isin(self.item, carried))
        self.carried.value = 1.0 * np.isin(self.offered, carried)
        inflow = self.supply @ self.carried.value - self.flight_outflow @ aboard
        self.waiting.save_value(inflow.cumsum()[self.waits])

    def plan(self) -> Plan:
        """The plan that the variables' values describe."""
        used: Ints = np.flatnonzero(self.aboard.value > 0.5)
        flight = np.searchsorted(self.fleet.chosen(), self.position[used])
        cargo: dict[str, list[int]] = {}
        for item, index in zip(self.item[used].tolist(), flight.tolist(), strict=True):
            cargo.setdefault(self.bookings.items[item].id, []).append(index)
        return Plan(self.fleet.flights(), cargo)
