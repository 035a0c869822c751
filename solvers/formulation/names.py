"""Names for a model's columns and rows, such as `s0.aboard.roses.B767_300F.SCL.MIA.h4`."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from racs_env import Bookings
from racs_env.problem.spacetime import Ints
from racs_env.support.spelling import fold
from solvers.formulation.cargo import Cargo
from solvers.formulation.crews import Crews
from solvers.formulation.cvar import RiskAdjusted
from solvers.formulation.fleet import FirstStage, Fleet
from solvers.formulation.models import DeterministicModel, ExtensiveForm
from solvers.mip import CVXPY_LOCK, row_order, standard_form
from solvers.mip.program import Program

LONGEST_PART = 40
LONGEST_SUBJECT = 56  # an item, a type and two airports, so that a name is within CBC's 100 characters


class Names:
    """`columns` has a list for each variable's id, and `rows` for each constraint's.

    Each method names one block's variables, and its constraints in the order that the block gives them.
    """

    def __init__(self, model: DeterministicModel | ExtensiveForm, bookings: Bookings) -> None:
        network = bookings.network
        self.grid = bookings.network.spacetime
        parts = bookings.item_index, network.type_index, network.airport_index, network.airport_index
        lengths = np.array([max(map(len, names), default=0) for names in parts])
        longest = LONGEST_PART
        while np.minimum(lengths, longest).sum() > LONGEST_SUBJECT:
            longest -= 1
        self.items, self.kinds, self.airports = (_safe(names, longest) for names in parts[:3])
        self.partners = _under("partner", _safe(self.grid.partner_ids, LONGEST_SUBJECT - min(lengths[0], longest)))
        self.hours = [f"h{network.hour(tick):.9f}".rstrip("0").rstrip(".") for tick in range(2 * network.ticks + 1)]
        self.columns: dict[int, list[str]] = {}
        self._rows: list[list[str]] = []
        if isinstance(model, DeterministicModel):
            self._first_stage("", model.fleet)
            self._cargo("", model.cargo)
        else:
            self._first_stage("schedule.", model.first)
            for s, stage in enumerate(model.stages):
                self._fleet(f"s{s}.", stage.fleet)
                self._cargo(f"s{s}.", stage.cargo)
                self._crews(f"s{s}.", stage.crews)
            self._risk(model.recourse)
        self.rows = {row.id: names for row, names in zip(model.problem.constraints, self._rows, strict=True)}

    def _slots(self, arcs: Ints) -> list[str]:
        grid = self.grid
        origins = self.airports[grid.origin[arcs]]
        destinations = self.airports[grid.destination[arcs]]
        return _joined(origins, destinations, [self.hours[tick] for tick in grid.departure[arcs]])

    def _flights(self, arcs: Ints) -> list[str]:
        return _joined(self.kinds[self.grid.kind[arcs]], self._slots(arcs))

    def _fleet(self, stage: str, fleet: Fleet) -> None:
        hours = self.hours[: self.grid.ticks + 1]
        nodes = [f"{kind}.{code}.{hour}" for kind in self.kinds for code in self.airports for hour in hours]
        last_nodes = nodes[self.grid.ticks :: len(hours)]
        _, first_of_slot = np.unique(self.grid.slot[fleet.arcs], return_index=True)
        self.columns[fleet.flown.id] = _under(stage + "fly", self._flights(fleet.arcs))
        self.columns[fleet.on_ground.id] = _under(stage + "on_ground", nodes)
        self._rows += [
            _under(stage + "closed", self._flights(fleet.arcs[~fleet.grid.open[fleet.arcs]])),
            _under(stage + "one_per_slot", self._slots(fleet.arcs[first_of_slot])),
            _under(stage + "aircraft_conserved", nodes),
            _under(stage + "finish_at", [last_nodes[i] for i in np.flatnonzero(self.grid.end)]),
            _under(stage + "stay", [nodes[i] for i in np.flatnonzero(fleet.grid.parked)]),
            _under(stage + "locked", self._flights(fleet.grid.locked)),
            _under(stage + "fleet_size", self.kinds[: len(fleet.balance.fleet)]),
        ]

    def _first_stage(self, stage: str, first: FirstStage) -> None:
        """A flight number is named after its first slot."""
        self._fleet(stage, first)
        self.columns[first.numbered.id] = _under(stage + "number", self._slots(first.number_arcs))
        self._rows.append(_under(stage + "numbered", self._slots(first.slot_arcs)))

    def _risk(self, recourse: RiskAdjusted) -> None:
        scenarios = range(recourse.shortfall.size)
        if scenarios:
            self.columns[recourse.value_at_risk.id] = ["schedule.value_at_risk"]
            self.columns[recourse.shortfall.id] = [f"s{s}.shortfall" for s in scenarios]
            self._rows.append([f"s{s}.in_tail" for s in scenarios])

    def _cargo(self, stage: str, cargo: Cargo) -> None:
        ways = cargo.journeys
        flights = self._flights(cargo.fleet.arcs) + self.partners
        cargo_arcs = _joined(self.items[ways.item], [flights[i] for i in ways.position])
        hours = [self.hours[tick] for tick in ways.node_tick]
        nodes = _joined(self.items[ways.node_item], self.airports[ways.node_airport], hours)
        self.columns[cargo.aboard.id] = _under(stage + "aboard", cargo_arcs)
        self.columns[cargo.carried.id] = _under(stage + "carried", self.items[ways.offered])
        self.columns[cargo.waiting.id] = _under(stage + "waiting", [nodes[i] for i in ways.waits])
        self._rows += [
            _under(stage + "cargo_conserved", nodes),
            _under(stage + "weight", flights),
            _under(stage + "volume", flights),
            _under(stage + "only_if_flown", cargo_arcs),
            [stage + "mandatory"],
        ]

    def _crews(self, stage: str, crews: Crews) -> None:
        flights = self._flights(crews.fleet.arcs)
        departure = self.grid.departure[crews.fleet.arcs]
        moves = _joined([flights[i] for i in crews.old], [f"to_{self.hours[tick]}" for tick in departure[crews.new]])
        self.columns[crews.added.id] = _under(stage + "added", flights)
        self.columns[crews.cancelled.id] = _under(stage + "cancelled", flights)
        self.columns[crews.retimed.id] = _under(stage + "retimed", moves)
        rules = "changes", "cancel_if_scheduled", "add_if_unscheduled", "retime_from", "retime_to"
        self._rows += [_under(stage + rule, flights) for rule in rules]


def named_program(
    build: Callable[[], DeterministicModel | ExtensiveForm], bookings: Bookings
) -> tuple[Program, list[str], list[str]]:
    """The standard form of the model that `build` makes, with the names of its columns and of its rows."""
    with CVXPY_LOCK:
        model = build()
        program, first_column = standard_form(model.problem)
        rows = row_order(model.problem)
    names = Names(model, bookings)
    columns = sorted(first_column, key=first_column.__getitem__)
    return program, [n for key in columns for n in names.columns[key]], [n for key in rows for n in names.rows[key]]


def _safe(names: Iterable[str], longest: int) -> np.ndarray:
    """With ASCII letters, digits and `_` alone. Those that would then be alike get their position too."""
    plain = ["".join(map(_letter, name[:longest])) for name in names]
    counts = Counter(plain)
    return np.array([name if counts[name] == 1 else f"{name}#{i}" for i, name in enumerate(plain)], dtype=object)


def _letter(letter: str) -> str:
    bare = letter if letter.isascii() else fold(letter)
    return bare if re.fullmatch(r"[A-Za-z0-9]", bare) else "_"


def _joined(*parts: Sequence[str] | np.ndarray) -> list[str]:
    return [".".join(words) for words in zip(*parts, strict=True)]


def _under(family: str, names: Iterable[str]) -> list[str]:
    return [f"{family}.{name}" for name in names]
