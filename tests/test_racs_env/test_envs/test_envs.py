import pickle
import subprocess
import sys
import warnings
from contextlib import closing

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from racs_env import InputError, Instance, InvalidPlanError, Plan, Schedule, UnflyableError, cases, price
from solvers import ExactRecovery
from tests.builders import back, cents, out, scenario, shuttle

IDS = [name for name in gymnasium.registry if name.startswith("RACS")]


def make(name="RACS-v0", **options):
    return gymnasium.make(f"racs_env:{name}", **options)


def play(env, *flight_lists, **reset):
    env.reset(**reset)
    return [env.step(env.unwrapped.encode(flights)) for flights in flight_lists]


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("options", [{}, {"instance": "slots-ends-fees"}, {"instance": "mandatory-holding"}])
def test_checker_passes_without_a_warning(name, options):
    env = make(name, **options).unwrapped
    with warnings.catch_warnings(action="error"):
        check_env(env)


@pytest.mark.parametrize("name", IDS)
def test_pickled_env_carries_on_alike(name):
    env = make(name, instance="A3K2F2C10-d1s3")
    env.reset(seed=1)
    env.step(action := env.action_space.sample())
    twin = pickle.loads(pickle.dumps(env))
    assert data_equivalence(env.reset(), twin.reset(), exact=True)
    assert data_equivalence(env.step(action), twin.step(action), exact=True)


@pytest.mark.parametrize("name", IDS)
@pytest.mark.long
def test_sync_and_spawned_vector_envs_agree(name):
    def run(count, mode, **options):
        with closing(gymnasium.make_vec(f"racs_env:{name}", count, mode, options, instance="A3K1F2C10-d1s3")) as envs:
            envs.action_space.seed(0)
            return [envs.reset(seed=5), *(envs.step(envs.action_space.sample()) for _ in range(15))]

    assert data_equivalence(run(1, "sync"), run(1, "async", context="spawn"), exact=True)
    assert any(step[1].any() for step in run(2, "sync")[1:])


def test_reward_is_the_known_value_less_the_first_stage_cost(small_case):
    env = make(instance=small_case.instance, recovery="thorough")
    for i, known in enumerate(small_case.schedule_values):
        ((obs, reward, terminated, truncated, info),) = play(env, small_case.schedule, options={"scenario": i})
        assert (type(reward), terminated, truncated, info["repaired"]) == (float, True, False, False)
        assert reward + info["breakdown"]["first_stage_cost"] == cents(known)
        assert reward == price(small_case.instance, info["schedule"], info["scenario"], info["plan"]).profit
        assert obs["weight_kg"] == pytest.approx(small_case.instance.scenarios[i].weight_kg)
        assert obs in env.observation_space


@pytest.mark.long
def test_real_shipments(fra_americas_path):
    case = cases.read(fra_americas_path)
    ((obs, _, _, _, info),) = play(env := make(instance=fra_americas_path), case.schedule, options={"scenario": 0})
    assert info["breakdown"]["value"] >= 0.98 * case.schedule_values[0]
    assert obs in env.observation_space


def test_reset_shows_the_forecast_and_no_demand(case):
    env = make(instance=case.instance)
    first, info = env.reset(options={"scenario": 0})
    assert data_equivalence(first, env.reset(options={"scenario": 1})[0], exact=True)
    assert first["forecast_weight_kg"] == pytest.approx(case.instance.mean_scenario().weight_kg)
    assert (info, first["revealed"][0], first["weight_kg"].any()) == ({}, 0, False)


def test_a_name_draws_new_bookings_and_demand_that_is_not_in_sample():
    name = "A3K1F2C10-d1s3"
    env = make(instance=name, recovery="none")
    ((*_, info),) = play(env, [], seed=4)
    assert env.unwrapped.instance == Instance.generate(name, seed=4)
    assert not any((info["scenario"].weight_kg == s.weight_kg).all() for s in env.unwrapped.instance.scenarios)
    env.reset()
    assert env.unwrapped.instance.items != Instance.generate(name, seed=4).items


def test_kept_bookings():
    env = make(instance="A3K1F2C10-d1s3", keep_bookings=True, bookings_seed=9, recovery="none")
    assert len({play(env, [], seed=seed)[0][4]["scenario"] for seed in (0, 1, None)}) == 3
    assert env.unwrapped.instance == Instance.generate("A3K1F2C10-d1s3", seed=9)


def test_listed_scenarios_are_drawn_by_probability_whatever_the_action():
    instance = shuttle(scenarios=[scenario(probability=p, name=f"{p}") for p in (0, 0.2, 0.8)])
    env = make(instance=instance, recovery="none")
    drawn = [[play(env, flights, seed=i)[0][4]["scenario"].name for i in range(400)] for flights in ([], [out(2)])]
    assert drawn[0] == drawn[1]
    assert (drawn[0].count("0"), drawn[0].count("0.2")) == (0, pytest.approx(80, abs=25))


def test_several_scenarios_are_averaged_on_any_number_of_cores(case):
    steps = [play(make(instance=case.instance, scenarios_per_step=5, jobs=n), case.schedule, seed=0)[0] for n in (1, 2)]
    assert data_equivalence(*steps, exact=True)
    obs, reward, _, _, info = steps[0]
    pairs = list(zip(info["scenarios"], info["plans"], strict=True))
    assert len(pairs) == 5
    assert reward == cents(np.mean([price(case.instance, case.schedule, *pair).profit for pair in pairs]))
    assert obs["weight_kg"] == pytest.approx(np.mean([s.weight_kg for s, _ in pairs], axis=0))


def test_unflyable_actions_are_repaired_or_raise():
    ((*_, info),) = play(make(instance=shuttle()), [back(0), out(2)])
    assert (info["repaired"], info["schedule"]) == (True, Schedule([out(2)]))
    env = make(instance=shuttle(), on_unflyable="raise").unwrapped
    with pytest.raises(UnflyableError, match="no T is free at B"):
        play(env, [back(0)])
    assert env.step(env.encode([out(2)]))[4]["repaired"] is False


@pytest.mark.parametrize("name", ["RACS-v0", "RACSRecovery-v0"])
def test_any_action_is_playable(name, small_case):
    env, rng = make(name, instance=small_case.instance), np.random.default_rng(0)
    for density in (0, 0.05, 0.5, 1):
        terminated = not env.reset(seed=0)
        while not terminated:
            obs, reward, terminated, _, _ = env.step((rng.random(env.action_space.n) < density).astype(np.int8))
            assert np.isfinite(reward)
            assert obs in env.observation_space


@pytest.mark.parametrize("recovery", ["none", "fast", ExactRecovery()])
def test_mandatory_cargo_that_cannot_go_is_penalised_and_named(recovery):
    instance = shuttle(scenarios=[scenario(weight_kg=[5000, 0], mandatory=["out"])])
    ((_, reward, _, _, info),) = play(make(instance=instance, recovery=recovery), [])
    assert (reward, info["missed_mandatory"]) == (-1_000_000, ("out",))
    assert play(make(instance=instance, recovery=recovery, penalty_usd=5), [])[0][1] == -5


def test_a_users_recovery_is_validated():
    with pytest.raises(InvalidPlanError):
        play(make(instance=shuttle(), recovery=lambda *_: Plan([out(0)], {"out": [0]})), [])


def test_recovery_env_scores_the_agents_own_flights():
    first, second = play(make("RACSRecovery-v0", instance=shuttle()), [out(0)], [out(4), back(10)])
    assert first[1:4] == (-180, False, False)
    assert (first[0]["revealed"][0], list(first[0]["weight_kg"]), first[0]["schedule"].sum()) == (
        1,
        [500, 200],
        1,
    )
    assert second[1:4] == (cents(4000 - 600 - 210 - 74 - 360 - 200), True, False)
    assert second[4]["plan"] == Plan([out(4), back(10)], {"out": [0], "back": [1]})


def test_rendering(case):
    env = make(instance=shuttle(), render_mode="ansi", recovery=lambda *_: Plan([out(4), back(10)], {}))
    play(env, [out(0)])
    assert env.render().splitlines() == [
        "A --------o------------------->----",
        "             \\             /",
        "               \\         /",
        "B ---------------->---o------------",
        "  0       4       8       12      16 h",
        "",
        "re-timed   A→B at 4 h (T)",
        "added      B→A at 10 h (T)",
    ]
    env = make(instance=case.instance, render_mode="rgb_array")
    env.reset(seed=0)
    empty = env.render()
    play(env, case.schedule)
    assert (env.render().shape, empty.dtype) == (empty.shape, np.uint8)
    assert (
        (env.render() == (0x00, 0x72, 0xB2)).all(axis=2).sum() > 1000 > (empty == (0x00, 0x72, 0xB2)).all(axis=2).sum()
    )


def test_misuse_is_named():
    env = make(instance=shuttle()).unwrapped
    with pytest.raises(InputError, match="scenario must be from 0 to 0"):
        env.reset(options={"scenario": 1})
    with pytest.raises(InputError, match="did you mean 'scenario'"):
        env.reset(options={"scenarios": 0})
    env.reset()
    for action, cause in (
        (np.zeros(3), "must be 14 numbers"),
        (np.full(14, 0.5), "0 or 1"),
        (None, "14 numbers"),
    ):
        with pytest.raises(InputError, match=cause):
            env.step(action)
    for flights, cause in (([out(1)], "grid"), ([out(0), out(0)], "twice")):
        with pytest.raises(UnflyableError, match=cause):
            env.encode(flights)
    env.step(env.encode([]))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(env.encode([]))


def test_playing_imports_nothing_heavy():
    script = """
import sys, gymnasium
env = gymnasium.make("racs_env:RACS-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
print(sorted({"cvxpy", "pandas", "matplotlib", "racs_env.io", "solvers", "policies", "evaluation"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"
