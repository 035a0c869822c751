"""The ways in which an airline can be varied. Each edits a draft, which is an instance as its file has it.

Only the last draft must be a valid instance, so one alteration may make up for another.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

from racs_env import InputError
from racs_env.problem.scenario import AMOUNTS
from racs_env.support import limits

Draft = dict[str, Any]

# By kind of cost: the keys that hold its rates, wherever they stand in a network.
COSTS = {
    "fixed": ("fixed_usd_h", "fixed_usd"),
    "variable": ("variable_usd_kg_h", "variable_usd_kg"),
    "crew": ("crew_usd_h", "late_crew_usd_h", "retime_usd_h"),
    "holding": ("holding_usd_kg_h",),
    "transfer": ("transfer_usd_kg",),
    "partner": ("usd_kg",),
    "flight number": ("flight_number_usd",),
}
_PRICED = ("airports", "aircraft_types", "flight_costs", "partner_flights")


class FleetChange(NamedTuple):
    """More aircraft, or with a negative `count_added` fewer. Where the week repeats, they have no `base`."""

    aircraft_type: str
    count_added: int
    base: str | None
    lease_usd: float  # of each, for a week

    def apply(self, draft: Draft) -> None:
        (kind,) = (each for each in draft["aircraft_types"] if each["name"] == self.aircraft_type)
        start = Counter(kind["start"])
        base = self.base or draft["airports"][0]["code"]
        if self.base is None:
            start = Counter({base: start.total()})
        joins = kind.get("joins", [])
        for join in [each for each in joins if each["airport"] == base]:
            if start[base] + self.count_added < 0:
                joins.remove(join)
                start[base] += 1
        if start[base] + self.count_added < 0:
            where = f" at {base}" if self.base else ""
            raise InputError(f"the fleet has {start[base]} {self.aircraft_type}{where}, too few to remove")
        start[base] += self.count_added
        kind["start"] = dict(+start)

        end = Counter(kind.get("end"))
        if self.count_added > 0 and any(each.get("end") for each in draft["aircraft_types"]):
            end[base] += self.count_added
        while end.total() > start.total() + len(joins):
            end[base if end[base] else max(end, key=end.__getitem__)] -= 1
        if end:
            kind["end"] = dict(+end)


class CostChange(NamedTuple):
    """Of one of `COSTS`, or of all."""

    kind: str | None
    share: float

    def apply(self, draft: Draft) -> None:
        keys = {key for kind, own in COSTS.items() if self.kind in (None, kind) for key in own}
        for record in (draft, *(each for name in _PRICED for each in draft.get(name, ()))):
            for key in keys & record.keys():
                record[key] *= 1 + self.share


class StationClosure(NamedTuple):
    """Our flights stay away for the whole horizon, and our commitments there lapse. What is based there moves."""

    airport: str
    new_base: str | None

    def apply(self, draft: Draft) -> None:
        self._move_bases(draft)
        closure = {"airport": self.airport, "from_h": 0, "to_h": draft["horizon_h"] + draft["step_h"]}
        draft["closures"] = [*draft.get("closures", ()), closure]
        draft["locked_flights"] = [each for each in draft.get("locked_flights", ()) if not self._serves(each)]
        lapsed = {item["id"] for item in draft["items"] if self._serves(item)}
        for scenario in draft["scenarios"]:
            scenario["mandatory"] = [item for item in scenario["mandatory"] if item not in lapsed]
            stays = scenario.get("stays", ())
            for stay in stays:
                if self.new_base:
                    stay["airport"] = self._moved(stay["airport"])
            scenario["stays"] = [stay for stay in stays if stay["airport"] != self.airport]

    def _move_bases(self, draft: Draft) -> None:
        kinds = [] if draft.get("repeats") else draft["aircraft_types"]
        for record in (*draft.get("stays", ()), *(join for kind in kinds for join in kind.get("joins", ()))):
            record["airport"] = self._moved(record["airport"])
        for kind in kinds:
            for key in kind.keys() & {"start", "end"}:
                kind[key] = dict(Counter(map(self._moved, Counter(kind[key]).elements())))

    def _moved(self, airport: str) -> str:
        if airport != self.airport:
            return airport
        if self.new_base is None:
            raise InputError(
                f"aircraft start, end or are maintained at {airport}. Say where they go, "
                f"as in 'close {airport} rebase AIRPORT'"
            )
        return self.new_base

    def _serves(self, record: Draft) -> bool:
        return self.airport in (record["origin"], record["destination"])


class DemandChange(NamedTuple):
    """On one lane, or on all.

    More demand is more items: each gets a copy of that share of its size. Larger items might fit no aircraft, and the
    plans for the present demand would no longer hold. Less demand shrinks the items.
    """

    lane: tuple[str, str] | None
    share: float

    def apply(self, draft: Draft) -> None:
        items = draft["items"]
        chosen = [i for i, item in enumerate(items) if self.lane in (None, (item["origin"], item["destination"]))]
        if not chosen:
            return
        copies = math.ceil(self.share) if self.share > 0 else 0
        limits.check_demand(len(items) + copies * len(chosen), len(draft["scenarios"]))
        for _ in range(copies):
            items += [items[i] | {"id": f"{items[i]['id']}+{len(items) + n}"} for n, i in enumerate(chosen)]
        for amounts in (scenario[name] for scenario in draft["scenarios"] for name in AMOUNTS):
            amounts += [min(self.share - copy, 1) * amounts[i] for copy in range(copies) for i in chosen]
            for i in chosen:
                amounts[i] *= 1 + min(self.share, 0)


Alteration = FleetChange | CostChange | StationClosure | DemandChange
