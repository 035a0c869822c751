from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence

from experiments.regional import regional
from racs_env import Family, InputError, Schedule, SearchRecovery, Uncertainty, UnflyableError, cases, copy_env, price
from tests.builders import aircraft, back, cents, out, shuttle
from tests.tiny import RULED, SEEDS, tiny


def make(instance="A4K1F2C30-d2s30", recovery="none", version=1, **options):
    return gymnasium.make(f"racs_env:RACSSequential-v{version}", instance=instance, recovery=recovery, **options)


def assert_plays_as_version_0(instance, episodes=3, **options):
    new, old, rng = make(instance, **options), make(instance, version=0, **options), np.random.default_rng(0)
    for episode in range(episodes):
        seed = None if episode else 5
        (seen, first_info), over, returns = new.reset(seed=seed), False, np.zeros(2)
        old.reset(seed=seed)
        while not over:
            assert seen in new.observation_space
            assert list(seen["action_mask"]) == list(new.action_masks()) == list(old.action_masks())
            action = rng.integers(new.action_space.n)  # masked ones too
            (seen, reward, over, _, info), (_, old_reward, old_over, _, old_info) = new.step(action), old.step(action)
            returns += reward, old_reward
            assert (over, info["repaired"]) == (old_over, old_info["repaired"])
            assert list(info) == list(first_info)
            assert {type(value) for value in info.values()} == {float}
        assert returns[0] == cents(returns[1])
        assert (new.schedule, new.scenario, new.plan) == (old_info["schedule"], old_info["scenario"], old_info["plan"])
        assert {name: info[name] for name in old_info["breakdown"]} == pytest.approx(old_info["breakdown"], abs=1e-6)
        assert info["missed_mandatory"] == len(old_info["missed_mandatory"])


@pytest.mark.parametrize("seed", SEEDS + RULED[:10])
def test_masks_plans_and_returns_are_those_of_version_0_on_tiny_instances(seed):
    assert_plays_as_version_0(tiny(seed)[0], episodes=6, dense=seed % 2 == 0)


@pytest.mark.parametrize(
    "options",
    [
        *({"demand": demand} for demand in ("calibrated", "volatile", "regimes", Uncertainty(0.3, 0.2, 0.1))),
        {"instance": "A6K2F3C30-d3s5", "demand": "trade", "dense": True},
        {"instance": "A5K3F6C90-d4s5", "forecast": "in-sample"},
        {"instance": "A4K1F2C30-d1s5", "grid": "coarse", "keep_bookings": True},
        {"instance": regional(0, items=40)},
        {
            "instance": shuttle(
                items=[], scenarios=[{"probability": 1, "weight_kg": [], "volume_m3": [], "income_usd": []}]
            )
        },
        {"recovery": 500, "scenarios_per_step": 2},
    ],
)
def test_masks_plans_and_returns_are_those_of_version_0(options):
    assert_plays_as_version_0(**{"instance": "A4K1F2C30-d2s30", **options})


def test_gymnasium_accepts_it():
    env = make("A3K1F1C6-d1s3", render_mode="ansi")
    check_env(env.unwrapped, skip_render_check=True)
    assert "SCL" in env.render()


def test_it_replays_a_schedule_and_its_plan_passes_the_validator():
    env, wanted, over = make(instance := shuttle(), dense=True), Schedule([out(2), back(8)]), False
    env.reset(seed=0)
    assert (env.scenario, env.plan, env.decode(2)) == (None, None, Schedule([out(0)]))
    while not over:
        _, _, over, _, info = env.step(env.encode(wanted))
    assert env.schedule == wanted
    assert info["profit"] == cents(price(instance, wanted, env.scenario, env.plan).profit)


def test_bad_actions_are_refused_and_change_nothing():
    env = make(shuttle(), on_unflyable="raise")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    for action, error in [(1, UnflyableError), (3, InputError), (-1, InputError), (0.5, InputError)]:
        with pytest.raises(error):
            env.step(action)
    assert env.decode(2) == Schedule([out(0)])


def test_a_fleet_that_cannot_leave_ends_at_once():
    legs = [{"origin": "B", "destination": "A", "flight_h": 3, "turnaround_h": 1}]
    env = make(shuttle(legs=legs, aircraft_types=[aircraft()]))
    assert list(env.reset(seed=0)[0]["action_mask"]) == [1, 0, 0]
    assert env.step(0)[1:3] == (0, True)


def test_a_copy_goes_its_own_way_and_does_not_see_the_demand():
    env = make()
    env.reset(seed=0)
    env.step(3)
    before, copied = env.schedule, copy_env(env, seed=1)
    while not copied.step(0)[2]:
        pass
    assert env.schedule == before == copied.schedule
    while not env.step(0)[2]:
        pass
    assert env.scenario != copied.scenario


def test_held_out_scenarios_do_not_show():
    instance = Family("A4K1F2C30-d2s30", "regimes").draw(0).instance
    _, held = instance.split(0, 10)
    scenarios = [
        replace(each, weight_kg=2 * each.weight_kg, late_crew_factor=9) if i in held else each
        for i, each in enumerate(instance.scenarios)
    ]
    envs = [make(each, split="test", outsample=10) for each in (instance, replace(instance, scenarios=scenarios))]
    assert data_equivalence(*(env.reset(seed=0)[0] for env in envs))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"instance": shuttle(), "demand": Uncertainty(0.2), "recovery": SearchRecovery(np.int64(50))},
        {"instance": cases.FOLDER / "two-aircraft.json"},
    ],
)
def test_the_spec_is_json_and_makes_the_same_env(options):
    env = make(**options)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert data_equivalence(env.reset(seed=1), again.reset(seed=1))
    assert data_equivalence(env.step(2), again.step(2))


@pytest.mark.extra
@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_minari_records_it_with_its_infos_and_recovers_the_env(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari", reason="it needs the `learn` extra")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env, rng = minari.DataCollector(make(demand="regimes"), record_infos=True), np.random.default_rng(0)
    for seed in range(3):
        (seen, _), over = env.reset(seed=seed), False
        while not over:
            seen, _, over, _, _ = env.step(rng.choice(np.flatnonzero(seen["action_mask"])))
    env.create_dataset("racs/random-v0")

    dataset = minari.load_dataset("racs/random-v0")
    again = dataset.recover_environment()
    assert dataset.total_episodes == 3
    for seed, episode in enumerate(dataset.iterate_episodes()):
        assert np.array_equal(again.reset(seed=seed)[0]["onward"], episode.observations["onward"][0])
        assert [again.step(action)[1] for action in episode.actions] == list(episode.rewards)
        assert episode.infos["profit"][-1] == episode.rewards.sum() != 0
