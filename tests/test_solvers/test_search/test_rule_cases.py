import pytest

import policies
from racs_env import cases
from solvers import score
from tests.builders import cents, mostly_long


@pytest.mark.parametrize("name", mostly_long(cases.WITH_RULES, 2))
def test_search_and_recovery_find_the_known_values(name):
    case = cases.load(name)
    assert score(case.instance, case.schedule).values == cents(case.schedule_values)
    effort = {"time_limit": 30} if case.instance.network.repeats else {"work": 1_000_000, "bound": "none"}
    assert policies.solve(case.instance, "search", **effort).overall == cents(case.best_overall)
