"""The controllers against the scenario tree's optimum, hindsight, and cases worked by hand."""

import pytest

from racs_env import InputError, Instance, NoSolutionError, Plan, RollingRecovery, Schedule, cases, price, recover_all
from racs_env.recovery.repair import idle_schedule
from racs_env.rolling import CONTROLLERS, Consensus, RollingHorizon
from racs_env.support import limits
from solvers import Settings, score
from tests.builders import back, cents, out, scenario, shuttle
from tests.scenario_tree import PENALTY_USD, tiny_tree
from tests.tiny import FEW_RULED, SEEDS


def overall(instance, schedule, controller, **options):
    plans = recover_all(instance, schedule, instance.scenarios, RollingRecovery(controller, **options))
    pairs = zip(instance.scenarios, plans, strict=True)
    return instance.expectation(price(instance, schedule, *pair, penalty_usd=PENALTY_USD).profit for pair in pairs)


def reckless(state):
    """Asks for any flights at all."""
    rng = state.rng()
    return [flight for flight in state.network.spacetime.flights if rng.random() < 0.3]


@pytest.mark.parametrize("seed", SEEDS + FEW_RULED)
def test_no_controller_beats_the_tree_and_it_does_not_beat_hindsight(seed):
    instance, schedule, periods, tree = tiny_tree(seed)
    best = tree.optimum()
    assert best <= tree.hindsight() + 0.01
    for controller in (*CONTROLLERS, reckless, lambda state: []):
        assert overall(instance, schedule, controller, forecast=instance, **periods) <= best + 0.01


@pytest.mark.parametrize("seed", SEEDS + FEW_RULED)
def test_with_full_notice_the_periods_add_up_to_the_two_stage_optimum(seed):
    instance, schedule, periods, tree = tiny_tree(seed)
    periods = periods | {"notice_h": 100}
    assert overall(instance, schedule, RollingHorizon("thorough"), **periods) == cents(tree.hindsight())


@pytest.mark.long
def test_consensus_mostly_finds_the_trees_optimum_where_foresight_matters():
    trees = map(tiny_tree, range(0, 40, 2))
    found = [
        overall(i, s, "consensus", forecast=i, **periods) == cents(tree.optimum()) for i, s, periods, tree in trees
    ]
    assert sum(found) >= 0.75 * len(found)


@pytest.mark.parametrize("controller", CONTROLLERS)
def test_one_period_is_the_two_stage_recovery(controller, small_case):
    instance, schedule = small_case.instance.only([0]), small_case.schedule
    rolled = recover_all(instance, schedule, instance.scenarios, RollingRecovery(controller, period_h=1000))
    assert rolled == recover_all(instance, schedule, instance.scenarios, "none" if controller == "keep" else "thorough")


def test_one_period_is_the_two_stage_recovery_at_thesis_size():
    case = cases.load("d2s30", records=False)
    instance, rolling = case.instance.only([0, 1]), RollingRecovery(RollingHorizon("fast"), period_h=48)
    assert score(instance, case.schedule, rolling).plans == score(instance, case.schedule, "fast").plans


def gamble(income, probability=0.5, **late):
    """Cargo from B may turn up at hour 8, and must leave at once. The aircraft is at A, unless it is sent."""
    items = [{"id": "late", "origin": "B", "destination": "A", "ready_h": 8, "due_h": 12}]
    shows = scenario(probability=probability, weight_kg=[1000], volume_m3=[1], income_usd=[income], **late)
    absent = scenario(probability=1 - probability, weight_kg=[0], volume_m3=[0], income_usd=[0])
    return shuttle(items=items, scenarios=[shows, absent], airports=[{"code": "A"}, {"code": "B"}])


def on_its_tree(instance, controller):
    """The controller is told that the instance's scenarios are all that can happen."""
    return overall(instance, Schedule(), controller, period_h=8, forecast=instance)


def test_each_controller_takes_the_gamble_that_its_view_suggests():
    """Sending it costs 660, and the way back 660 + 300. So it pays if half of (income − 960) is above 660."""
    values = {name: on_its_tree(gamble(2400), name) for name in CONTROLLERS}
    assert values == {"keep": 0, "myopic": 0, "forecast": 0, "consensus": cents(0.5 * 1440 - 660)}
    assert on_its_tree(gamble(4000), "forecast") == cents(0.5 * 3040 - 660)
    assert overall(gamble(2400), Schedule(), "myopic", period_h=8, notice_h=2) == cents(0.5 * (1440 - 660))


def test_the_forecast_need_not_hold_the_truth():
    truth, hopeful = gamble(2400), gamble(9000, probability=1)
    assert overall(truth, Schedule(), "forecast", period_h=8, forecast=hopeful) == cents(0.5 * 1440 - 660)
    assert overall(truth, Schedule(), "forecast", period_h=8, forecast=hopeful.scenarios) == cents(0.5 * 1440 - 660)


def test_mandatory_cargo_is_provided_for_if_it_is_foreseen_and_else_left():
    instance = gamble(100, probability=0.4, mandatory=["late"])
    for controller in ("forecast", "consensus"):
        result = score(instance, Schedule(), RollingRecovery(controller, instance, period_h=8))
        assert (result.expected("carried"), "in sample" in result.notes[1]) == (0.4, True)
    assert overall(instance, Schedule(), "myopic", period_h=8) == -0.4 * PENALTY_USD
    with pytest.raises(NoSolutionError, match=r"scenario 0: day by day.*notice.*late"):
        score(instance, Schedule(), RollingRecovery("myopic", period_h=8))


def test_a_crew_of_a_later_period_is_not_used_twice():
    """The flight at 0 takes the crew of hour 4, so a second one would need a late crew, which it cannot pay."""
    items = [
        {"id": "a", "origin": "A", "destination": "B", "ready_h": 0, "due_h": 4},
        {"id": "b", "origin": "A", "destination": "B", "ready_h": 4, "due_h": 8},
    ]
    kind = shuttle().network.to_dict()["aircraft_types"][0] | {"start": {"A": 2}}
    demand = scenario(weight_kg=[10, 10], volume_m3=[0, 0], income_usd=[5000, 420])
    instance = shuttle(items=items, scenarios=[demand], aircraft_types=[kind])
    (plan,) = score(instance, Schedule([out(4)]), RollingRecovery("myopic", period_h=4)).plans
    assert plan == Plan([out(0)], {"a": [0]})


def test_keep_flies_the_schedule():
    case = cases.load("two-aircraft")
    result = score(case.instance, case.schedule, RollingRecovery("keep", period_h=6))
    assert {Schedule(plan.flights) for plan in result.plans} == {case.schedule}


@pytest.mark.long
def test_plans_do_not_depend_on_the_cores_and_a_time_limit_leaves_them_valid():
    instance = Instance.generate("A3K2F2C12-d3s4", demand="volatile")
    schedule, rolling = idle_schedule(instance.network), RollingRecovery(Consensus(6, 2000))
    one, two = (score(instance, schedule, rolling, Settings(None, jobs=jobs)) for jobs in (1, 2))
    assert one.plans == two.plans
    assert score(instance, schedule, RollingRecovery("consensus"), Settings(1e-3)).timed_out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"controller": "concensus"}, "did you mean 'consensus'"),
        ({"controller": 3}, "must be a function"),
        ({"period_h": 0}, "period must be above 0"),
        ({"notice_h": -1}, "notice must be at least 0"),
        ({"forecast": []}, "no scenario"),
        ({"forecast": gamble(1)}, "not booked.*late"),
        ({"forecast": gamble(1).scenarios}, "1 values, but there are 2 items"),
        ({"controller": lambda state: None}, "decision at 0 h: .*not NoneType"),
        ({"controller": lambda state: [back(1)]}, "not on the 2 h grid"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        score(shuttle(), Schedule(), RollingRecovery(**options))


def test_consensus_refuses_more_futures_than_memory_holds(monkeypatch):
    monkeypatch.setattr(limits, "MOST_FUTURE_LOADS", 1)
    with pytest.raises(InputError, match="futures × flights × items"):
        on_its_tree(gamble(4000), "consensus")
