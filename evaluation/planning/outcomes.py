"""What a result's plans do in each scenario, worked out once for all its tables."""

from functools import cache

from evaluation.planning.left_behind import LeftBehind
from racs_env import changes, loads
from solvers import Result


class Outcomes:
    """By scenario: its `changes` to the schedule, its `loads`, its `tails`, and `reasons` for what it leaves."""

    def __init__(self, result: Result) -> None:
        self.result = result
        instance = result.instance
        pairs = list(zip(instance.scenarios, result.plans, strict=True))
        self.changes = [changes(instance.network, result.schedule, p.flights, s.late_crew_factor) for s, p in pairs]
        self.loads = [dict(zip(p.flights, loads(instance, s, p), strict=True)) for s, p in pairs]
        self.tails = cache(result.tails)
        left = LeftBehind(instance)
        self.reasons = [left.reasons(s, plan, [*self.loads[s].values()]) for s, plan in enumerate(result.plans)]
