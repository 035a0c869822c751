import pytest

from racs_env import Family, InputError, Plan, Schedule, UnflyableError, cases, score_all
from solvers import score
from tests.builders import back, cents, out, scenario, shuttle


def test_it_gives_the_known_values_of_many_instances():
    known = [cases.load(name) for name in ("one-aircraft", "two-aircraft", "partners")]
    found = score_all([case.instance for case in known], [case.schedule for case in known], "thorough")
    assert found.overall.tolist() == cents([case.schedule_overall for case in known])
    assert [len(profits) for profits in found.by_scenario] == [len(case.instance.scenarios) for case in known]


def test_schedules_meet_the_same_scenarios_on_any_number_of_cores(case):
    schedules = [case.schedule, Schedule(), case.schedule]
    alone, together = (score_all(case.instance, schedules, jobs=jobs) for jobs in (1, 3))
    for schedule, first, second in zip(schedules, alone.by_scenario, together.by_scenario, strict=True):
        result = score(case.instance, schedule, "fast")
        assert first.tolist() == second.tolist() == cents([v - result.first_stage_cost for v in result.values])


def test_one_schedule_meets_many_futures():
    family = Family("A3K1F1C6-d1s2")
    futures = [family.draw(seed).future(3) for seed in range(2)]
    assert futures[0].scenarios == family.draw(0).outsample(3)
    assert score_all(futures, Schedule()).overall.tolist() == cents([score(f, [], "fast").overall for f in futures])
    assert score_all(futures[0], []).overall.size == 0


def test_a_recovery_of_ones_own_is_validated_and_pays_for_what_it_misses():
    instance = shuttle(scenarios=[scenario(mandatory=["out"])])
    found = score_all(instance, Schedule(), lambda *_: Plan([], {}), penalty_usd=7)
    assert (found.overall.tolist(), found.missed.tolist()) == ([-7], [1])
    with pytest.raises(UnflyableError):
        score_all(instance, Schedule(), lambda *_: Plan([back(2)], {}))


@pytest.mark.parametrize(
    ("instances", "schedules", "message"),
    [
        ([shuttle()] * 2, [Schedule()] * 3, "2 instances for 3 schedules"),
        (shuttle(), [Schedule(), Schedule([back(2)])], r"schedules\[1\]: flight"),
        (shuttle(), [out(2)], r"schedules\[0\] must be a Schedule"),
        ("two-aircraft", Schedule(), "instances must be a list"),
    ],
)
def test_bad_pairs_are_named(instances, schedules, message):
    with pytest.raises(InputError, match=message):
        score_all(instances, schedules)
