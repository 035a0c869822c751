import pytest

import policies
from experiments.regional import regional
from policies import PolicyError, greedy_schedule, random_schedule
from policies.registry import SCHEDULERS
from racs_env import InputError, Instance, LockedFlight, Schedule, Stay, UnflyableError, cases, first_stage_cost
from solvers import score
from tests.builders import aircraft, back, cents, out, scenario, shuttle
from tests.tiny import REPEATING, RULED, tiny


@pytest.mark.parametrize(
    "instance",
    [regional(0), Instance.generate("A6K3F5C30-d3s2"), *(cases.load(n).instance for n in cases.SMALL)],
)
def test_baselines_are_flyable(instance):
    assert first_stage_cost(instance.network, greedy_schedule(instance)) > 0
    assert first_stage_cost(instance.network, random_schedule(instance)) > 0


@pytest.mark.parametrize("seed", RULED + REPEATING)
def test_baselines_keep_every_rule(seed):
    instance, brute = tiny(seed)
    for schedule in (greedy_schedule(instance), *(random_schedule(instance, each) for each in range(3))):
        assert tuple(sorted(schedule)) in brute.flight_sets


@pytest.mark.parametrize(
    ("rules", "flights"),
    [
        ({}, [out(2), back(6)]),
        ({"stays": [Stay("T", "B", 6, 10)]}, [out(2), back(10)]),
        ({"stays": [Stay("T", "A", 0, 4)]}, [out(4), back(8)]),
        ({"locked_flights": [LockedFlight("A", "B", 6, "T")]}, [out(6), back(10)]),
        ({"flight_number_usd": 500}, [out(2)]),
        ({"stays": [Stay("T", "A", 12, 16)], "aircraft_types": [aircraft(fixed_usd_h=700)]}, []),
    ],
)
def test_greedy_plans_around_the_rules(rules, flights):
    assert greedy_schedule(shuttle(format="racs-instance/3", **rules)) == Schedule(flights)


def test_greedy_bases_a_repeating_aircraft_at_the_cargo_and_flies_across_the_wrap():
    items = [
        {"id": "early", "origin": "B", "destination": "A", "ready_h": 4, "due_h": 8},
        {"id": "late", "origin": "A", "destination": "B", "ready_h": 14, "due_h": 18},
    ]
    instance = shuttle(format="racs-instance/3", repeats=True, items=items)
    assert greedy_schedule(instance) == Schedule([back(4), out(14)])


@pytest.mark.parametrize("policy", ["naive", "def", "lshaped", "search", *SCHEDULERS, lambda instance: [out(2)]])
def test_every_policys_result_has_the_settings_risk(policy):
    instance = shuttle(scenarios=[scenario(probability=0.5), scenario(probability=0.5, income_usd=[2000, 0])])
    result = policies.solve(instance, policy, risk_weight=0.25, risk_tail=0.5, work=2000, start="cold", bound="none")
    worst = min(result.values) - result.first_stage_cost
    assert (result.cvar, result.risk_adjusted) == cents((worst, 0.75 * result.overall + 0.25 * worst))


def test_random_follows_its_seed(case):
    assert random_schedule(case.instance, 1) == random_schedule(case.instance, 1) != random_schedule(case.instance, 2)


def test_greedy_beats_random():
    instance = cases.load("d2s30").instance
    schedules = [greedy_schedule(instance), *(random_schedule(instance, seed) for seed in range(3))]
    greedy, *others = (score(instance, schedule, 2000).overall for schedule in schedules)
    assert greedy > max(others)


def test_greedy_flies_empty_to_fetch_cargo_but_not_at_a_loss():
    only_back = [scenario(weight_kg=[0, 200], income_usd=[0, 5000])]
    assert greedy_schedule(shuttle(scenarios=only_back)) == Schedule([out(0), back(4)])
    assert greedy_schedule(shuttle(scenarios=only_back, aircraft_types=[aircraft(fixed_usd_h=1000)])) == Schedule()


def test_a_users_function_by_file_or_as_an_object(tmp_path):
    (tmp_path / "hours_for_racs_test.py").write_text("HOUR = 2")
    (tmp_path / "policies.py").write_text(
        "from hours_for_racs_test import HOUR\nfrom racs_env import Flight, Schedule\n"
        "def mine(instance): return Schedule([Flight('A', 'B', HOUR, 'T')])"
    )
    by_file = policies.solve(shuttle(), f"{tmp_path / 'policies.py'}:mine")
    assert by_file == policies.solve(shuttle(), lambda _: Schedule([out(2)]))
    assert by_file.schedule == Schedule([out(2)])


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("def f(i): return 1 / 0", PolicyError, r"raised ZeroDivisionError.*mine\.py, line 1"),
        ("def f(i): pass", InputError, "must return a Schedule, not NoneType"),
        ("def f(i): return [('B', 'A', 0, 'T')]", UnflyableError, "no T is free at B"),
        ("def g(i): pass", InputError, "unknown function 'f'; expected one of g"),
        ("def f(", InputError, "cannot be imported: SyntaxError"),
    ],
)
def test_a_users_mistakes_are_named(source, error, message, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(error, match=message):
        policies.solve(shuttle(), f"{tmp_path / 'mine.py'}:f")


@pytest.mark.parametrize(
    ("policy", "settings", "message"),
    [
        ("niave", {}, "did you mean 'naive'"),
        ("consensus", {}, "is a controller.*--rolling"),
        ("mine.py", {}, "name the function too"),
        ("missing.py:f", {}, "missing.py: cannot be read: No such file"),
        ("def", {"timelimit": 1}, "did you mean 'time_limit'"),
        ("def", {"time_limit": -1}, "time_limit must be above 0"),
        ("search", {"time_limit": None}, "needs a time limit or a work budget"),
    ],
)
def test_bad_requests(policy, settings, message):
    with pytest.raises(InputError, match=message):
        policies.solve(shuttle(), policy, **settings)
