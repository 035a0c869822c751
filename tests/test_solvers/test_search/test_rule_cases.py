import pytest

import policies
from racs_env import cases
from solvers import score
from tests.builders import cents, mostly_long


@pytest.mark.parametrize("name", mostly_long(cases.WITH_RULES, 2))
def test_search_and_recovery_find_the_known_values(name):
    case = cases.load(name)
    assert score(case.instance, case.schedule).values == cents(case.schedule_values)
    work = 8_000_000 if case.instance.network.repeats else 1_000_000
    assert policies.solve(case.instance, "search", work=work, bound="none").overall == cents(case.best_overall)
