"""The best that any day-by-day controller can do, by trying every decision at every node of the scenario tree.

Like the brute force that it extends, it shares no code with the product.
"""

import math
import random
from collections import defaultdict
from copy import deepcopy
from functools import cache
from itertools import product

from racs_env import Instance, Plan, Schedule
from tests.brute_force import BruteForce
from tests.tiny import tiny

PENALTY_USD = 1e6
AMOUNTS = ("weight_kg", "volume_m3", "income_usd")
RULES = ("closures", "stays", "partner_factors")


class ScenarioTree(BruteForce):
    def __init__(self, data, schedule, period_h, notice_h):
        super().__init__(data)
        self.period_h, self.notice_h = period_h, notice_h
        self.periods = math.ceil(data["horizon_h"] / period_h)
        self.plans = [dict(self._plans(schedule, s)) for s in range(len(data["scenarios"]))]

    def _plans(self, schedule, s):
        """Each valid plan, as its flights and loads by period, with its profit. Partners' flights are listed last."""
        scenario = self.data["scenarios"][s]
        for flights in self.plan_sets(s):
            lifts = (*flights, *self.partners)
            cost = self.crew_cost(schedule) + self.recovery_cost(schedule, flights, scenario.get("late_crew_factor", 1))
            cost += sum(self.cost(flight, "fixed_usd", "fixed_usd_h") for flight in flights)
            choices = []
            for i, item in enumerate(self.data["items"]):
                kg, usd = scenario["weight_kg"][i], scenario["income_usd"][i]
                journeys = self._journeys(lifts, item, item["origin"], self.up(item["ready_h"])) if kg else ()
                stay = (), -PENALTY_USD * bool(kg and item["id"] in scenario.get("mandatory", ()))
                choices.append([stay, *((path, usd - kg * usd_kg) for path, usd_kg in journeys)])
            for choice in product(*choices):
                loads = [(f, tuple(i for i, (path, _) in enumerate(choice) if f in path)) for f in lifts]
                if all(
                    sum(scenario[k][i] for i in on) <= self._room(f, k, scenario)
                    for f, on in loads
                    for k in AMOUNTS[:2]
                ):
                    loads = [(f, on) for f, on in loads if on or f in flights]
                    decisions = (
                        tuple(x for x in loads if self.departure_h(x[0]) // self.period_h == p)
                        for p in range(self.periods)
                    )
                    yield tuple(decisions), sum(usd for _, usd in choice) - cost

    def departure_h(self, flight):
        return self._lift(flight)[2]

    def plan(self, decisions):
        loads = sorted(
            (load for decision in decisions for load in decision), key=lambda load: self.departure_h(load[0])
        )
        flights = [f for f, _ in loads if f not in self.partners]
        steps = [(f if f in self.partners else flights.index(f), on) for f, on in loads]
        paths = {item["id"]: [step for step, on in steps if i in on] for i, item in enumerate(self.data["items"])}
        return Plan(flights, {item: path for item, path in paths.items() if path})

    def revealed(self, period):
        limit = (period + 1) * self.period_h + self.notice_h
        return [i for i, item in enumerate(self.data["items"]) if self.up(item["ready_h"]) < limit]

    def known(self, s, period):
        scenario = self.data["scenarios"][s]
        must = [item["id"] in scenario.get("mandatory", ()) for item in self.data["items"]]
        seen = ((must[i], *(scenario[key][i] for key in AMOUNTS)) for i in self.revealed(period))
        return scenario.get("late_crew_factor", 1), str([scenario.get(key) for key in RULES]), *seen

    def hindsight(self):
        return sum(
            s["probability"] * max(plans.values()) for s, plans in zip(self.data["scenarios"], self.plans, strict=True)
        )

    def optimum(self, period=0, plans=None):
        """`plans` are, by scenario, those that begin with the decisions so far."""
        plans = plans or {s: list(each.items()) for s, each in enumerate(self.plans)}
        if period == self.periods:
            return sum(self.data["scenarios"][s]["probability"] * each[0][1] for s, each in plans.items())
        nodes = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
        for s, each in plans.items():
            for plan in each:
                nodes[self.known(s, period)][plan[0][period]][s].append(plan)
        total = 0
        for known, decisions in nodes.items():
            count = sum(self.known(s, period) == known for s in plans)
            total += max(self.optimum(period + 1, rest) for rest in decisions.values() if len(rest) == count)
        return total


@cache
def tiny_tree(seed):
    """A tiny instance whose scenarios begin alike, a schedule, the periods, and its tree.

    For an even seed it is one on which hindsight beats every controller.
    """
    attempts = (_tiny_tree(seed, attempt) for attempt in range(500))
    return next(each for each in attempts if seed % 2 or each[3].optimum() < each[3].hindsight() - 1)


def _tiny_tree(seed, attempt):
    _, brute = tiny(seed, attempt)
    rng, data = random.Random(f"{seed}~{attempt}"), deepcopy(brute.data)
    period_h, notice_h = data["step_h"] * rng.choice([1, 1, 2]), data["step_h"] * rng.choice([0, 0, 0, 1])
    for item in data["items"][::2]:
        item["ready_h"] = min(period_h + notice_h, item["due_h"])
    early = [i for i, item in enumerate(data["items"]) if brute.up(item["ready_h"]) < period_h + notice_h]
    first, second = data["scenarios"][:2]
    for key, i in product(AMOUNTS, early):
        second[key][i] = first[key][i]
    second["late_crew_factor"] = first.get("late_crew_factor", 1)
    if seed % 2 == 0:
        second.update({key: first[key] for key in RULES if key in first})
    schedule = rng.choice(brute.flight_sets)
    periods = {"period_h": period_h, "notice_h": notice_h}
    return Instance.from_dict(data), Schedule(schedule), periods, ScenarioTree(data, schedule, **periods)
