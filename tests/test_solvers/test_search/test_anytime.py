import pytest

import policies
from experiments.regional import regional
from racs_env import cases


def test_too_little_work_for_a_bound_is_said(case):
    result = policies.solve(case.instance, "search", work=1000)
    assert (result.bound, result.status) == (None, "feasible")
    assert "this much time or work" in result.notes[0]


@pytest.mark.long
def test_search_with_a_work_budget_repeats_on_any_number_of_cores():
    instance = cases.load("d2s30").instance
    one, three, other = (
        policies.solve(instance, "search", work=400_000, jobs=j, seed=s) for j, s in ((1, 0), (3, 0), (2, 1))
    )
    assert one == three != other
    assert not one.timed_out


@pytest.mark.long
def test_search_matches_the_mip_away_from_the_thesis_family():
    instance = regional(0, hours=16, items=40, scenarios=2)
    proved = policies.solve(instance, "def", start="naive", time_limit=None, gap=0.001)
    found = policies.solve(instance, "search", work=5_000_000, bound="none").overall
    assert 0.99 * proved.overall <= found <= proved.bound + 0.01
