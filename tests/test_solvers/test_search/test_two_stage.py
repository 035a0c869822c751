from racs_env import Instance
from racs_env.support.budget import Budget
from solvers import Risk
from solvers.search.two_stage import TwoStageSearch


def test_no_race_begins_once_the_time_is_up_but_the_opening_schedule_is_tried():
    budget = Budget()
    search = TwoStageSearch(Instance.generate("A4K1F2C30-d1s3", 0), Risk(), 0, None, budget)
    search.step(0)
    budget.deadline, work = budget.started, search.candidates.work
    search.step(1)
    search.race.enter([plan.arcs for plan in search.population.members])
    assert search.candidates.work == work
    opening = search.population.members[0].arcs
    assert len(opening) and opening not in search.candidates
    search.conclude()
    assert opening in search.candidates
