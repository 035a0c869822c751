import random

import pytest

import policies
import solvers
from racs_env import InputError, cases
from solvers import Result, Risk, Settings
from tests.builders import cents


def test_the_scenario_at_the_edge_counts_in_part():
    assert Risk(tail=0.25).cvar([0.7, 0.1, 0.2], [100, -50, 10]) == cents((0.1 * -50 + 0.15 * 10) / 0.25)
    assert Risk(tail=1).cvar([0.7, 0.1, 0.2], [100, -50, 10]) == cents(67)


@pytest.mark.parametrize("seed", range(5))
def test_cvar_is_the_optimum_of_rockafellar_and_uryasev(seed):
    rng = random.Random(seed)
    weights, values, tail = (
        [rng.choice([0, 1, 3]) for _ in range(7)] + [1],
        [rng.randrange(9) for _ in range(8)],
        rng.random(),
    )
    pairs = [(weight / sum(weights), value) for weight, value in zip(weights, values, strict=True)]
    cvar = max(eta - sum(p * max(eta - value, 0) for p, value in pairs) / tail for eta in values)
    mean = sum(p * value for p, value in pairs)
    assert Risk(0.3, tail).adjusted(*zip(*pairs, strict=True)) == pytest.approx(0.7 * mean + 0.3 * cvar)


@pytest.mark.parametrize("bad", [{"risk_weight": 1.5}, {"risk_weight": -1}, {"risk_tail": 0}, {"risk_tail": 20}])
def test_bad_risk_is_named(bad):
    with pytest.raises(InputError, match=f"{next(iter(bad))} must be .* 1, not"):
        Settings(**bad)


def test_a_score_with_risk_has_the_known_value_and_keeps_it_in_a_file():
    case = cases.load("disruptions")
    settings = Settings(risk_weight=case.risk_weight, risk_tail=case.risk_tail)
    result = solvers.score(case.instance, case.best_risk_schedule, "fast", settings)
    assert result.risk_adjusted == cents(case.best_risk_adjusted)
    assert Result.from_dict(result.to_dict(), case.instance).risk_adjusted == result.risk_adjusted


def test_a_given_schedule_gives_way_to_a_safer_one_that_earns_less():
    case = cases.load("disruptions")
    risk = {"risk_weight": case.risk_weight, "risk_tail": case.risk_tail}
    result = policies.solve(
        case.instance, "search", work=1_000_000, bound="none", recovery="fast", start_from=case.best_schedule, **risk
    )
    assert result.improvement.gain > 0 and result.overall < case.best_overall
    assert result.improvement.given_overall + result.improvement.gain == cents(result.risk_adjusted)


def test_a_result_has_the_oldest_version_that_holds_it():
    def version(name, **risk):
        case = cases.load(name)
        result = solvers.score(case.instance, case.schedule, "none", Settings(**risk))
        assert Result.from_dict(result.to_dict(), case.instance).plans == result.plans
        return result.to_dict()["format"][-1]

    assert [version("one-aircraft"), version("one-aircraft", risk_weight=0.5), version("partners")] == ["1", "2", "2"]
