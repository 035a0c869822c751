import runpy
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from policies import greedy_schedule
from racs_env import InputError, Instance, RollingRecovery, Schedule, UnflyableError, cases, copy_env, price
from racs_env.envs import LaneFactors
from racs_env.rolling import RollingHorizon
from tests.builders import back, cents, out, shuttle
from tests.scenario_tree import tiny_tree
from tests.tiny import FEW_SEEDS, SEEDS

NAME = "A3K1F2C8-d3s6"


def make(**options):
    return gymnasium.make("racs_env:RACSRolling-v0", **options)


def make_wrapped():
    return LaneFactors(gymnasium.make("racs_env:RACSRolling-v1", instance=NAME), effort=500)


def play(env, act, **reset):
    (observation, info), over, steps = env.reset(**reset), False, []
    while not over:
        assert observation in env.observation_space
        observation, reward, over, truncated, later = env.step(act(observation))
        assert (later.keys(), {*map(type, later.values())}, truncated) == (info.keys(), {float}, False)
        steps.append((reward, later))
    assert observation in env.observation_space
    return steps


@pytest.mark.parametrize("seed", SEEDS)
def test_rewards_add_up_to_the_brute_forces_profit_whatever_is_played(seed):
    instance, schedule, periods, tree = tiny_tree(seed)
    env = make(instance=instance, schedule=schedule, **periods)
    env.action_space.seed(seed)
    for s, profits in enumerate(tree.plans):
        steps = play(env, lambda _: env.action_space.sample(), options={"scenario": s})
        plan, items = env.unwrapped.plan, [item.id for item in instance.items]
        loads = sorted(
            (tuple(flight), tuple(i for i, item in enumerate(items) if f in plan.cargo.get(item, ())))
            for f, flight in enumerate(plan.flights)
        )
        key = tuple(tuple(x for x in loads if x[0][2] // tree.period_h == p) for p in range(tree.periods))
        assert (len(steps), sum(reward for reward, _ in steps)) == (tree.periods, cents(profits[key]))


def test_each_period_is_paid_for_what_it_fixes():
    env = make(instance=shuttle(), schedule=Schedule([out(2), back(10)]), period_h=8)
    (first, info), (second, _) = play(env, lambda seen: seen["scheduled"])
    assert first == cents(-360 - 300 + 3000 - 500 * (0.3 + 4 * 0.02))
    assert second == cents(-300 + 1000 - 200 * (0.3 + 10 * 0.02 + 2 * 0.01))
    assert (info["hour"], info["repaired"], info["flights"], info["delivered"]) == (8, 0, 1, 1)


@pytest.mark.parametrize("name", ["slots-ends-fees", "mixed-fleet"])
def test_the_planned_flights_never_need_repair(name):
    env = make(instance=name, schedule=cases.load(name).schedule, period_h=4)
    env.action_space.seed(0)
    observation, _ = env.reset(seed=0)
    for step in range(len(env.unwrapped.periods.starts(env.unwrapped.network))):
        observation, *_, info = env.step(observation["planned"] if step % 2 else env.action_space.sample())
        assert not (step % 2 and info["repaired"])


def test_a_controller_earns_in_the_env_what_it_does_outside():
    instance, controller = Instance.generate(NAME, demand="volatile"), RollingHorizon(500)
    schedule, demand = greedy_schedule(instance), instance.scenarios[2]
    plan = RollingRecovery(controller, forecast=instance)(instance, schedule, demand)
    profit = price(instance, schedule, demand, plan).profit
    env = make(instance=instance, schedule=greedy_schedule)
    direct = play(env, lambda _: controller(env.unwrapped.state), options={"scenario": 2})
    wrapped = LaneFactors(env, effort=500)
    neutral, tilted = (play(wrapped, lambda _, a=a: np.full(6, a), options={"scenario": 2}) for a in (0, -1))
    assert direct == neutral != tilted
    assert (direct[-1][1]["profit"], env.unwrapped.scenario) == (cents(profit), demand)


def test_actions_encode_this_periods_flights():
    env = make(instance=shuttle(), period_h=6, on_unflyable="raise")
    env.reset(options={"schedule": [out(2), back(8)]})
    core = env.unwrapped
    assert (
        core.decode(action := core.encode(core.schedule))
        == Schedule([core.flights[action.argmax()]])
        == Schedule([out(2)])
    )
    with pytest.raises(UnflyableError, match="B→A at 0 h"):
        env.step(core.encode([back(0)]))
    with pytest.raises(InputError, match="not revealed"):
        _ = core.scenario
    assert env.step(action)[4]["hour"] == 6
    assert core.decode(core.encode(core.schedule)) == Schedule([back(8)])


def test_a_copy_keeps_what_is_revealed_and_draws_the_rest():
    env = make(instance=NAME)
    observation, _ = env.reset(seed=0)
    revealed, drawn = env.unwrapped.state.revealed, []
    for each in (copy_env(env, 1), copy_env(env, 2), env):
        while not each.step(observation["planned"])[2]:
            pass
        drawn.append(each.unwrapped.scenario.weight_kg)
    assert len({kg[revealed].tobytes() for kg in drawn}) == 1
    assert len({kg[~revealed].tobytes() for kg in drawn}) == 3


def test_held_out_scenarios_are_not_in_the_forecast():
    env = make(instance=Instance.generate(NAME), split="test")
    play(env, lambda seen: seen["planned"], seed=0)
    assert not env.unwrapped.state.prior.holds(env.unwrapped.scenario)


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_the_wrapper_passes_the_checker_and_renders(mode):
    env = LaneFactors(make(instance="A3K1F1C4-d2s2", render_mode=mode), effort=100)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=mode == "rgb_array")
    env.reset(seed=0)
    env.step(np.zeros(6))
    assert "now: 24 h" in env.render() if mode == "ansi" else env.render().shape == (336, 960, 3)
    with pytest.raises(InputError, match="6 numbers"):
        env.step(np.full(6, np.nan))


@pytest.mark.extra
def test_stable_baselines3_checks_both_and_trains_in_subprocesses():
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_checker import check_env as check
    from stable_baselines3.common.vec_env import SubprocVecEnv

    with warnings.catch_warnings(action="error"):
        check(gymnasium.make("RACSRolling-v1", instance=NAME))
        check(make_wrapped())
    envs = SubprocVecEnv([make_wrapped], "spawn")
    try:
        assert sb3.PPO("MultiInputPolicy", envs, n_steps=12, batch_size=12, seed=0).learn(12).num_timesteps == 12
    finally:
        envs.close()


@pytest.mark.extra
def test_the_training_example_runs():
    pytest.importorskip("stable_baselines3")
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "train_rolling.py"))
    assert "95% interval" in example["judge"](example["train"](NAME, 128), NAME, 3)


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_version_1_flies_what_is_asked_whenever_version_0_does(seed):
    instance, schedule, periods, _ = tiny_tree(seed)
    old, new = (gymnasium.make(f"RACSRolling-v{v}", instance=instance, schedule=schedule, **periods) for v in (0, 1))
    old.action_space.seed(seed)
    for _ in range(10):
        action = old.action_space.sample() * old.reset(seed=seed)[0]["open"].astype(np.int8)
        new.reset(seed=seed)
        first = old.unwrapped.state
        assert old.step(action)[4]["repaired"] == new.step(action)[4]["repaired"]
        assert first.in_period(old.unwrapped.plan) == first.in_period(new.unwrapped.plan)
    steps = play(new, lambda seen: seen["planned"], seed=seed)
    core = new.unwrapped
    assert not any(info["repaired"] for _, info in steps)
    profit = price(instance, schedule, core.scenario, core.plan, penalty_usd=core.penalty_usd).profit
    assert sum(reward for reward, _ in steps) == cents(profit)


@pytest.mark.long
def test_version_1_loses_less_of_a_controllers_plan():
    def earned(version):
        env = gymnasium.make(f"RACSRolling-v{version}", instance="A4K1F2C30-d3s30", demand="volatile")
        core = env.unwrapped
        episodes = [play(env, lambda _: core.encode(RollingHorizon()(core.state)), seed=seed) for seed in range(12)]
        return sum(steps[-1][1]["profit"] for steps in episodes)

    assert earned(1) > 1.005 * earned(0)
