"""Pin known values in a regression test of your own. Run it with: pytest examples/test_known_values.py"""

import gymnasium
import pytest

import policies
from racs_env import cases


@pytest.fixture(params=["one-aircraft", "two-aircraft"])
def case(request: pytest.FixtureRequest) -> cases.Case:
    return cases.load(request.param)  # a file, so it never changes with NumPy's random streams


def test_the_reward_is_the_known_value(case: cases.Case) -> None:
    env = gymnasium.make("racs_env:RACS-v0", instance=case.instance, recovery="thorough")
    for scenario, known in enumerate(case.schedule_values):
        env.reset(options={"scenario": scenario})
        _, reward, _, _, info = env.step(env.get_wrapper_attr("encode")(case.schedule))
        assert reward + info["breakdown"]["first_stage_cost"] == pytest.approx(known, abs=0.01)


def test_my_policy_stays_near_the_optimum(case: cases.Case) -> None:
    mine = policies.solve(case.instance, "naive")  # your function goes here
    assert 0.8 * case.best_overall <= mine.overall <= case.best_overall + 0.01
