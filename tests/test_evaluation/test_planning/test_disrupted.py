"""Named disruptions in `racs score` and `racs replan`, and `racs week` before them."""

import json
from pathlib import Path

import pytest

import policies
from evaluation import score_disrupted
from racs_env import Instance, Plan, Schedule
from racs_env.io.disruptions import named_disruptions
from solvers import Result
from tests.brute_force import BruteForce
from tests.builders import aircraft, back, cents, out, scenario, shuttle, shuttle_data
from tests.test_racs_env.test_rolling.test_decisions import ONWARD, via_b
from tests.test_racs_env.test_rolling.test_week import FLIGHTS, season

TRUCK = {"id": "K1", "origin": "B", "destination": "A", "departure_h": 8, "arrival_h": 14, "usd_kg": 2}
RULED = {"format": "racs-instance/3", "partner_flights": [TRUCK | {"weight_kg": 300, "volume_m3": 5}]}
PLAN = Plan([out(2), back(10)], {"out": [0], "back": [1]})


def saved(instance=None, plans=(PLAN,)):
    instance = instance or shuttle(**RULED)
    instance.save("week.json")
    Result(instance, Schedule(PLAN.flights), plans).save("plan.json")


def loaded(path):
    data = json.loads(Path(path).read_text())
    return Plan.from_dict(data["plans"][0]), data


@pytest.mark.parametrize(
    ("flags", "rules"),
    [
        (["--ground", "T#1 to 8"], {"stays": [{"aircraft_type": "T", "airport": "A", "from_h": 0, "to_h": 8}]}),
        (["--close", "B from 4 for 4 h"], {"closures": [{"airport": "B", "from_h": 4, "to_h": 8}]}),
        (
            ["--cancel", "B-A", "--belly", "50%"],
            {
                "cancellations": [{"origin": "B", "destination": "A", "from_h": 6, "to_h": 16}],
                "partner_factors": {"K1": 0.5},
            },
        ),
    ],
)
def test_a_what_if_costs_what_the_brute_force_says(racs, flags, rules):
    saved()
    code, output, _ = racs("score week.json plan.json -o if.json", *flags)
    flights = tuple(map(tuple, PLAN.flights))
    usual = BruteForce(shuttle_data(**RULED)).overall(flights)
    disrupted = BruteForce(shuttle_data(**RULED, scenarios=[scenario(**rules)])).overall(flights)
    _, data = loaded("if.json")
    assert (code, data["overall"], data["undisrupted_overall"]) == (0, cents(disrupted), cents(usual))
    assert f"cost {usual - disrupted:,.2f} USD" in output
    assert racs("export week.json if.json -o if.csv")[0] == 0
    assert "The disruptions cost" in Path("if.summary.csv").read_text(encoding="utf-8-sig")


def test_without_recovery_a_disruption_earns_only_what_a_stopped_flight_loses(racs):
    saved(shuttle(scenarios=[scenario(weight_kg=[500, 0])]), [Plan(PLAN.flights, {"out": [0]})])
    output = racs("score week.json plan.json --recovery none --cancel B-A")[1]
    assert "The disruptions cost nothing: with them it earns 300.00 USD more" in output


def test_without_recovery_less_belly_space_never_earns_more():
    instance = Instance.generate("A6K2F3C40-d3s3", 0, "airline-rules")
    schedule = policies.solve(instance, "greedy").schedule
    for share in ("99%", "97%"):
        less = named_disruptions(instance.network, schedule, belly=[share])
        assert score_disrupted(instance, schedule, less, "none").cost >= -0.01


def test_a_cancelled_flight_keeps_its_crews_pay_and_stays_cancelled(racs):
    saved()
    code, output, _ = racs("replan week.json plan.json --now 5 -o a.json --cancel XX102")
    assert (code, f"previous plan had a profit of {loaded('plan.json')[1]['overall']:,.2f} USD" in output) == (0, True)
    plan, data = loaded("a.json")
    assert (plan, data["first_stage_cost"]) == (Plan([out(2)], {"out": [0], "back": ["K1"]}), 360)
    rerouted = {"change": "re-routed", "item": "back", "before": [back(10)._asdict()], "after": ["K1"]}
    assert data["changes"][1:] == [rerouted]
    assert racs("export week.json a.json -o a.csv")[0] == 0

    rows = "out,A,B,1,11,500,4,3000\nback,B,A,0,16,200,1,1000\nnew,B,A,0,16,900,1,90000\n"
    Path("now.csv").write_text("item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\n" + rows)
    for before, after, again in (("a", "b", []), ("b", "c", ["--cancel", "B-A at 10"])):
        assert racs(f"replan week.json {before}.json --now 9 --bookings now.csv -o {after}.json", *again)[0] == 0
        assert (loaded(f"{after}.json")[0], loaded(f"{after}.json")[1]["disruptions"]) == (plan, data["disruptions"])
    code, _, errors = racs("replan week.json c.json --now 10 -o d.json")
    assert (code, "give them with --bookings" in errors) == (2, True)


def test_a_grounding_begins_now_and_its_end_can_be_moved(racs):
    saved(shuttle())
    assert (
        "T#1 is grounded at B from day 1 06:00" in racs("replan week.json plan.json --now 3 -o a.json --ground T#1")[1]
    )
    assert loaded("a.json")[0] == Plan([out(2)], {"out": [0]})
    assert racs("replan week.json a.json --now 7 -o b.json --ground T@B")[0] == 0
    assert loaded("b.json")[1]["disruptions"] == loaded("a.json")[1]["disruptions"]
    assert racs("replan week.json b.json --now 8 -o c.json --ground", "T#1 for 4 h")[0] == 0
    assert loaded("c.json")[0] == Plan([out(2), back(12)], {"out": [0], "back": [1]})


def test_a_flight_in_the_air_still_lands_at_an_airport_that_closes(racs):
    saved(shuttle())
    code, output, _ = racs("replan week.json plan.json --now 3 -o a.json --close", "B to 11")
    assert (code, loaded("a.json")[0].flights) == (0, (out(2), back(12)))
    assert "but for flights that left before" in output
    assert "Nothing has changed" in racs("replan week.json a.json --now 6 -o b.json")[1]


def test_the_flown_scenarios_own_disruptions_carry_over(racs):
    closed = scenario(probability=0.5, closures=[{"airport": "B", "from_h": 6, "to_h": 16}])
    instance = shuttle(format="racs-instance/3", scenarios=[scenario(probability=0.5), closed])
    saved(instance, [PLAN, Plan([out(2)], {"out": [0]})])
    assert "Nothing has changed" in racs("replan week.json plan.json --scenario 1 --now 4 -o a.json")[1]
    assert "B is closed" in racs("replan week.json a.json --now 6 -o b.json")[1]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        (["--cancel", "A-B"], 2, "has left; if it did not, give a --now before"),
        (["--close", "A to 2"], 2, "outside the time that is planned"),
        (["--change-cost", "-1"], 2, "--change-cost must be at least 0"),
        (["--ground", "T#1"], 1, "does not end at A. To accept that, give --miss-ends"),
    ],
)
def test_what_cannot_be_planned_is_named(racs, flags, code, cause):
    saved(shuttle(aircraft_types=[aircraft(end={"A": 1})]))
    found, _, errors = racs("replan week.json plan.json --now 5 -o a.json", *flags)
    assert (found, cause in errors, Path("a.json").exists()) == (code, True, False), errors


@pytest.mark.parametrize(("flags", "flown"), [("", back(10)), ("--change-cost 19", back(8))])
def test_a_change_must_earn_its_cost_which_is_not_in_the_profit(racs, flags, flown):
    """Leaving 2 h sooner saves 4 USD of holding, costs 100 of re-timing, and carries an item that nets 116."""
    saved(shuttle())
    items = [*shuttle_data()["items"], {"id": "new", "origin": "B", "destination": "A", "ready_h": 8, "due_h": 12}]
    demand = scenario(weight_kg=[500, 200, 10], volume_m3=[4, 1, 1], income_usd=[3000, 1000, 119])
    shuttle(items=items, scenarios=[demand]).save("now.json")
    output = racs(f"replan week.json plan.json --bookings now.json --now 5 -o a.json {flags}")[1]
    plan, data = loaded("a.json")
    assert plan.flights == (out(2), flown)
    assert data["overall"] == cents(Result(shuttle(), Schedule(PLAN.flights), [PLAN]).overall + (20 if flags else 0))
    assert f"Changes to flights: {1 if flags else 0}." in output


def test_a_season_is_scored_improved_dated_and_planned_again(racs):
    season(horizon_start="2026-03-16T00:00Z").save("season.json")
    FLIGHTS.save("now.json")
    brute = BruteForce(season().to_dict())
    scored = json.loads(racs("score season.json now.json --json")[1])
    assert scored["overall"] == cents(brute.overall(tuple(sorted(FLIGHTS))))
    solve = "solve season.json --policy search --work 50000 --bound none --jobs 1 --start-from now.json --json"
    assert json.loads(racs(solve)[1])["overall"] == cents(brute.best_overall())
    assert "racs week" in racs("replan season.json now.json --now 0 -o a.json")[2]

    command = "week season.json now.json --on 2026-03-18T01:00 --recovery none -o week.json --plan-output"
    assert racs(command, "week.json")[0] == racs(command, "now.json")[0] == 2
    assert not Path("week.json").exists()
    assert racs(command, "plan.json")[0] == 0
    assert Instance.load("week.json").network.horizon_start == "2026-03-18T00:00:00+00:00"
    assert racs("score week.json plan.json --rolling myopic --period 8")[0] == 0
    assert racs("replan week.json plan.json --now 2026-03-18T03:00 -o a.json --close", "A from 14 to 15")[0] == 0
    assert out(14) not in loaded("a.json")[0].flights


def test_cargo_under_way_arrives_late_only_if_that_is_allowed_and_then_stays_so(racs):
    plan = Plan([out(0), ONWARD], {"x": [0, 1]})
    via_b().save("week.json")
    Result(via_b(), Schedule(plan.flights), [plan]).save("plan.json")
    command = "replan week.json plan.json --now 1 -o a.json --ground"
    for more, remedy in (([], "give --late HOURS"), (["--late", 3], "A larger --late")):
        code, _, errors = racs(command, "T to 8", *more)
        assert (code, "booked: x" in errors, remedy in errors) == (1, True, True)
    assert "'x' is late, and now due at day 1 12:00" in racs(command, "T to 8", "--late", 24)[1]
    assert loaded("a.json")[0] == Plan([out(0), ONWARD._replace(departure_h=8)], {"x": [0, 1]})
    assert racs("export week.json a.json -o a.csv")[0] == 0
    for name, bookings in (("b", ""), ("c", "--bookings week.json")):
        output = racs(f"replan week.json a.json --now 9 -o {name}.json {bookings}")[1]
        assert ("Nothing has changed" in output, "'x' is late" in output) == (True, True)


def test_shrinking_all_belly_space_never_gives_any_back(racs):
    saved()
    steps = (("plan", "a", "K1=0", 0), ("a", "b", "80%", 0), ("b", "c", "K1=80%", 0.8))
    for before, after, share, factor in steps:
        assert racs(f"replan week.json {before}.json --now 5 -o {after}.json --belly {share}")[0] == 0
        assert loaded(f"{after}.json")[1]["disruptions"]["partner_factors"] == {"K1": factor}


@pytest.mark.parametrize(
    ("grounding", "flights", "missed"),
    [
        ("T#1", (out(2),), ["not at A by day 1 14:00", "does not end at A"]),
        ("T#1 to 12", (out(2), back(12)), ["not at A by day 1 14:00"]),
    ],
)
def test_only_the_ends_that_cannot_be_met_are_given_up(racs, grounding, flights, missed):
    ready = {"aircraft_type": "T", "airport": "A", "from_h": 14, "to_h": 18}
    saved(shuttle(format="racs-instance/3", horizon_h=18, stays=[ready], aircraft_types=[aircraft(end={"A": 1})]))
    assert racs("replan week.json plan.json --now 5 --miss-ends -o a.json --ground", grounding)[0] == 0
    assert racs("export week.json a.json -o a.csv")[0] == 0
    assert racs("replan week.json a.json --now 7 -o b.json")[0] == 0
    assert racs("replan week.json b.json --now 9 --bookings week.json -o c.json")[0] == 0
    plan, data = loaded("c.json")
    notes = [note for note in data["notes"] if "end position is missed" in note]
    assert (plan.flights, [words in note for words, note in zip(missed, notes, strict=True)]) == (
        flights,
        [True] * len(missed),
    )
