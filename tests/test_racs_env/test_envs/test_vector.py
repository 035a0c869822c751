import pickle
import threading

import gymnasium
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import FlattenObservation
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from experiments.regional import regional
from policies import Agent
from racs_env import Family, InputError, Schedule, SearchRecovery, UnflyableError, copy_env
from racs_env.envs import RacsSequentialVectorEnv, RacsVectorEnv
from racs_env.envs.dispatching.stowing import LOADS_A_THREAD

SEQUENTIAL, ONE_SHOT, SMALL = "RACSSequential-v1", "RACS-v0", "A3K1F2C8-d1s4"


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = [*ours.values()], [theirs[name] for name in ours]
    if isinstance(ours, list | tuple) or getattr(ours, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    elif isinstance(ours, np.ndarray):
        assert ours.dtype == theirs.dtype
        assert np.array_equal(ours, theirs)
    else:
        assert ours == theirs


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (SEQUENTIAL, {"recovery": "none"}),
        (SEQUENTIAL, {"recovery": "none", "instance": SMALL, "demand": "volatile", "dense": True}),
        (SEQUENTIAL, {"recovery": 300, "instance": SMALL, "demand": "regimes", "forecast": "in-sample"}),
        (SEQUENTIAL, {"recovery": "none", "instance": SMALL, "demand": "trade", "keep_bookings": True}),
        pytest.param(SEQUENTIAL, {"recovery": "none", "instance": regional(0, items=20)}, marks=pytest.mark.long),
        (SEQUENTIAL, {"recovery": "none", "instance": "timetable-rules", "dense": True}),
        (ONE_SHOT, {"recovery": "none", "instance": "repeating"}),
        (ONE_SHOT, {"recovery": 300, "instance": SMALL}),
        (ONE_SHOT, {"recovery": "none", "instance": SMALL}),
    ],
)
def test_it_returns_what_single_envs_do(name, options, mode):
    native = gymnasium.make_vec(name, 5, autoreset_mode=mode, **options)
    singles = gymnasium.make_vec(name, 5, "sync", {"autoreset_mode": mode}, **options)
    assert type(native) in (RacsSequentialVectorEnv, RacsVectorEnv)
    assert (native.observation_space, native.action_space) == (singles.observation_space, singles.action_space)
    assert_same(native.reset(seed=7), singles.reset(seed=7))
    native.action_space.seed(0)
    episodes = 0
    while episodes < 15:
        actions = native.action_space.sample()
        kept = actions.copy()
        assert_same(stepped := native.step(actions), singles.step(actions))
        assert np.array_equal(actions, kept)
        episodes += (over := stepped[2]).sum()
        if mode is AutoresetMode.DISABLED and over.any():
            assert_same(*(envs.reset(options={"reset_mask": over.copy()}) for envs in (native, singles)))
    assert native.get_attr("instance") == singles.get_attr("instance")


def test_the_number_of_cores_changes_no_result():
    one, three = (gymnasium.make_vec(SEQUENTIAL, 200, recovery="none", demand="regimes", jobs=jobs) for jobs in (1, 3))
    assert_same(one.reset(seed=0), three.reset(seed=0))
    one.action_space.seed(0)
    most_over = 0
    for actions in (one.action_space.sample() for _ in range(40)):
        assert_same(stepped := one.step(actions), three.step(actions))
        most_over = max(most_over, stepped[2].sum())
    assert most_over >= 3 * LOADS_A_THREAD


def test_each_env_can_have_its_own_seed_and_a_scenario_can_be_pinned():
    envs = RecordEpisodeStatistics(gymnasium.make_vec(SEQUENTIAL, 3, instance=SMALL, recovery="none"))
    envs.reset(seed=[4, 9, 4], options={"scenario": 2})
    while not (stepped := envs.step(np.array([3, 3, 3])))[2].any():
        pass
    assert envs.unwrapped.get_attr("scenario")[0] == Family(SMALL).draw(4).instance.scenarios[2]
    assert stepped[4]["episode"]["r"][0] == stepped[4]["profit"][2] != 0


@pytest.mark.parametrize("kind", [RacsSequentialVectorEnv, RacsVectorEnv])
def test_misuse_is_named_and_changes_nothing(kind):
    envs, untouched = (kind(2, SMALL, recovery="none", on_unflyable="raise", autoreset_mode="disabled") for _ in "ab")
    good = np.zeros(envs.action_space.shape, dtype=np.int8)
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(good)
    with pytest.raises(InputError, match="2 envs, but 1 seeds"):
        envs.reset(seed=[1])
    envs.reset(seed=0)
    untouched.reset(seed=0)
    for second, error in (9, InputError), (1, UnflyableError):
        actions = good.copy()
        actions[1] = second
        with pytest.raises(error):
            envs.step(actions)
    with pytest.raises(InputError, match="2"):
        envs.step(good[:1])
    assert_same(envs.step(good), untouched.step(good))
    with pytest.raises(InputError, match="scenario"):
        envs.reset(options={"scenario": 99})
    with pytest.raises(gymnasium.error.ResetNeeded):
        envs.step(good)
    with pytest.raises(InputError, match="autoreset_mode"):
        kind(2, autoreset_mode="never")


@pytest.mark.parametrize("name", [ONE_SHOT, SEQUENTIAL])
def test_wrappers_need_the_sync_vector_env(name):
    with pytest.raises(gymnasium.error.Error, match="wrappers"):
        gymnasium.make_vec(name, 2, instance=SMALL, wrappers=[FlattenObservation])
    envs = gymnasium.make_vec(name, 2, vectorization_mode="sync", instance=SMALL, wrappers=[FlattenObservation])
    assert envs.reset(seed=0)[0].ndim == 2


@pytest.mark.parametrize("name", [ONE_SHOT, SEQUENTIAL])
def test_a_pickle_carries_on_alike(name):
    envs = gymnasium.make_vec(name, 2, instance=SMALL, recovery="none")
    envs.reset(seed=0)
    twin = pickle.loads(pickle.dumps(envs))
    actions = envs.action_space.sample()
    assert_same(envs.step(actions), twin.step(actions))


def test_one_of_its_envs_can_be_copied_for_a_rollout():
    envs, single = gymnasium.make_vec(SEQUENTIAL, 3, recovery="none"), gymnasium.make(SEQUENTIAL, recovery="none")
    envs.reset(seed=0)
    single.reset(seed=2)
    ours, theirs = copy_env(envs.envs[2], seed=1), copy_env(single, seed=1)
    while not (stepped := theirs.step(3))[2]:
        assert_same(ours.step(3), stepped)
    assert_same(ours.step(3), stepped)


@pytest.mark.parametrize("changed", [0, 1])
@pytest.mark.parametrize(
    ("name", "value"),
    [("dense", True), ("forecast", "in-sample"), ("recovery", SearchRecovery(2000)), ("scenarios_per_step", 3)],
)
def test_an_option_can_be_set_for_one_env(name, value, changed):
    native, singles = (
        gymnasium.make_vec(SEQUENTIAL, 2, mode, instance=SMALL, recovery="none") for mode in (None, "sync")
    )
    values = [getattr(native.envs[0], name)] * 2
    values[changed] = value
    for envs in (native, singles):
        envs.set_attr(name, values)
    assert_same(native.reset(seed=[1, 1]), singles.reset(seed=[1, 1]))
    for step in range(20):
        assert_same(*(envs.step(np.full(2, step % 4)) for envs in (native, singles)))


@pytest.mark.extra
def test_stable_baselines3_reaches_the_envs_that_it_names():
    pytest.importorskip("stable_baselines3", reason="it needs the `learn` extra")
    from racs_env.envs.sb3 import Sb3VecEnv

    envs = Sb3VecEnv(gymnasium.make_vec(SEQUENTIAL, 3, instance=SMALL, recovery="none"))
    envs.set_attr("on_unflyable", "raise", indices=1)
    assert envs.get_attr("on_unflyable") == ["repair", "raise", "repair"]
    envs.reset()
    (masked,) = (int(mask.argmin()) for mask in envs.env_method("action_masks", indices=[1]))
    with pytest.raises(UnflyableError):
        envs.step(np.array([0, masked, 0]))
    assert len(envs.step(np.array([masked, 0, masked]))[1]) == 3


def test_a_recovery_of_the_users_is_not_run_in_threads():
    threads = set()

    def recovery(*arguments):
        threads.add(threading.current_thread())
        return SearchRecovery("none")(*arguments)

    envs = gymnasium.make_vec(ONE_SHOT, 3, instance=SMALL)
    envs.set_attr("recovery", [SearchRecovery("fast"), recovery, recovery])
    envs.reset(seed=0)
    envs.step(envs.action_space.sample())
    assert threads == {threading.current_thread()}


@pytest.mark.extra
def test_stable_baselines3_learns_on_it():
    contrib = pytest.importorskip("sb3_contrib", reason="it needs the `learn` extra")
    from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

    from racs_env.envs.sb3 import Sb3VecEnv

    native = gymnasium.make_vec(SEQUENTIAL, 64, instance="A3K1F1C20-d1s4", recovery="none", dense=True)
    envs = VecNormalize(monitor := VecMonitor(Sb3VecEnv(native)), norm_obs=False)
    model = contrib.MaskablePPO("MultiInputPolicy", envs, n_steps=16, batch_size=256, learning_rate=3e-3, seed=0)
    returns = [np.mean([each["r"] for each in model.learn(steps).ep_info_buffer]) for steps in (1024, 16_384)]
    assert returns[1] > returns[0] + 20_000
    assert monitor.episode_count > 1000
    assert isinstance(Agent(model)(Family("A3K1F1C20-d1s4").draw(0).instance), Schedule)
    with pytest.raises(InputError, match="native"):
        Sb3VecEnv(gymnasium.make_vec(SEQUENTIAL, 1, "sync"))
