"""A planner's words for disruptions, and the records that they stand for."""

import random
from copy import deepcopy

import pytest

import solvers
from racs_env import Cancellation, Closure, Flight, InputError, Instance, Schedule, Stay, build_network
from racs_env.io.cells.spans import TypedTimes
from racs_env.io.cells.times import Clock
from racs_env.io.disruptions import named_closure, named_disruptions
from racs_env.problem.positions import is_flyable
from racs_env.recovery.plannable import plannable
from tests.brute_force import BruteForce
from tests.builders import aircraft, back, cents, out, scenario, shuttle
from tests.tiny import FEW_REPEATING, FEW_RULED, tiny

TRUCK = {"origin": "A", "destination": "B", "weight_kg": 500, "volume_m3": 5, "usd_kg": 1}
TRUCKS = [
    TRUCK | {"id": name, "departure_h": hour, "arrival_h": hour + 4}
    for name, hour in (("K1 day 1", 2), ("K1 day 2", 26), ("K12", 30))
]
FLIGHTS = [out(2), back(10), out(26), out(30)]
NUMBERS = {out(2): "XX101", out(26): "XX101", back(10): "XX102"}


def network(**changes):
    """Two days from Monday 2026-03-16. T#1 flies at 2, 10 and 30 h, and T#2 at 26 h."""
    usual = {"horizon_h": 48, "horizon_start": "2026-03-16T00:00Z", "aircraft_types": [aircraft(start={"A": 2})]}
    return shuttle(format="racs-instance/3", partner_flights=TRUCKS, **usual | changes).network


def read(on=None, flights=FLIGHTS, **texts):
    return named_disruptions(on or network(), flights, flight_numbers=NUMBERS, **texts)


@pytest.mark.parametrize(
    "text",
    [
        "B from 30 to 36",
        " b  FROM 30h until 36 h",
        "B from day 2 06:00 for 6 h",
        "B from 30 for 0,25 days",
        "B from Tue 06:00 to tuesday 12:00",
        "B from 2026-03-17 06:00 to 17/03/2026 12:00",
        "B from 2026-03-17T03:00-03:00 to 17 Mar 2026 at 12:00",
        "B=Tue 06:00..Tue 12:00",
    ],
)
def test_a_span_may_be_typed_in_many_ways(text):
    assert named_closure(network(), text) == Closure("B", 30, 36)


def test_an_open_end_is_the_horizons_and_a_day_is_whole():
    spans = [named_closure(network(), text) for text in ("B", "B from 5", "B to 5", "B on Tue", "B on day 1")]
    assert [(each.from_h, each.to_h) for each in spans] == [(0, 48), (5, 48), (0, 5), (24, 48), (0, 24)]
    season = network(repeats=True, horizon_h=168, horizon_start=None)
    assert named_closure(season, "B from Sun 22:00 to Mon 04:00") == Closure("B", 166, 172)


def test_a_day_of_the_week_that_is_over_is_the_next_one_in_the_horizon():
    longer = network(horizon_h=200)
    typed = TypedTimes(longer, Clock(longer.start_time), now_h=160)
    assert [typed.when(text).hour for text in ("Mon 06:00", "Sun 06:00", "Fri 06:00")] == [174, 150, 102]


@pytest.mark.parametrize(
    ("text", "stay"),
    [
        ("T#1 from 1 to 9", ("A", 2, 10, "T#1")),
        ("t #1 from 3 to 20", ("B", 6, 20, "T#1")),  # it has left, and stays where it lands
        ("T#2 from 8", ("A", 8, 48, "T#2")),
        ("T@B from 0 to 12", ("B", 6, 12, "T#1")),
    ],
)
def test_an_aircraft_is_grounded_where_the_schedule_has_it(text, stay):
    assert read(ground=[text]).stays == (Stay("T", *stay),)


def test_a_grounded_aircraft_is_never_counted_twice():
    assert [each.tail for each in read(ground=["T@A to 2", "T@A to 2"]).stays] == ["T#1", "T#2"]
    assert read(ground=["T#2 to 8", "T#2 from 4 to 12"]).stays[1] == Stay("T", "A", 8, 12, "T#2")
    checked = network(stays=[Stay("T", "A", 4, 8)])
    assert [(each.from_h, each.to_h) for each in read(checked, ground=["T#2 to 12"]).stays] == [(0, 4), (8, 12)]


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("50%", {"K1 day 1": 0.5, "K1 day 2": 0.5, "K12": 0.5}),
        ("k1=0", {"K1 day 1": 0, "K1 day 2": 0}),
        ("K1 day 2 = 0,25", {"K1 day 2": 0.25}),
        ("A-B=10 % on Tue", {"K1 day 2": 0.1, "K12": 0.1}),
    ],
)
def test_belly_space_shrinks_on_the_flights_that_are_named(text, factors):
    assert read(belly=[text]).partner_factors == factors


@pytest.mark.parametrize("text", ["XX101 on Tue", "xx 0101 at 26", "A-B at day 2 01:55", "A→B from 24 to 28"])
def test_a_cancellation_covers_the_hours_to_which_the_flight_could_be_re_timed(text):
    assert read(cancel=[text]).cancellations == (Cancellation("A", "B", 22, 30),)


@pytest.mark.parametrize(
    ("flag", "text", "cause"),
    [
        ("close", "C", "unknown airport"),
        ("close", "", "must"),
        ("close", "B from soon", "'soon' is not a time"),
        ("close", "B from 9 to 3", "must end after it begins"),
        ("close", "B from 60", "outside the time that is planned"),
        ("close", "B to 2026-03-17", "add a time of day"),
        ("close", "B from 03/04/2026 06:00", "ambiguous"),
        ("close", "B at 5", "needs a span"),
        ("close", "B for 5 h", "say when it begins"),
        ("close", "B from 1 for ever", "not a duration"),
        ("ground", "T", "say which one"),
        ("ground", "T#3", "unknown tail"),
        ("ground", "T#1 from 3 to 6", "not on the ground"),
        ("ground", "T#2@B to 20", "T#2 is at A"),
        ("ground", "T#2 from 0.5 to 1", "no departure"),
        ("belly", "50", "from 0 to 1"),
        ("belly", "K1", "share of the space"),
        ("belly", "K7=0", "unknown partner flight"),
        ("belly", "K12=0 on Mon", "no such partner flight"),
        ("cancel", "XX101", "add `on DAY`"),
        ("cancel", "XX7", "XX101, XX102"),
        ("cancel", "B-A at 20", "B→A at 2026-03-16 10:00"),
    ],
)
def test_bad_words_are_named(flag, text, cause):
    with pytest.raises(InputError, match=f"--{flag} {text!r}: .*{cause}"):
        read(**{flag: [text]})


def test_the_sheets_tails_keep_the_named_aircraft_on_the_ground():
    instance = shuttle(aircraft_types=[aircraft(start={"A": 2})])
    disrupted = named_disruptions(instance.network, [out(2)], ground=["T#1"]).applied_to(instance)
    first, second = solvers.score(disrupted, Schedule([out(2)]), "none").tails(0)
    assert (first.flights, second.flights) == ((), (out(2),))


def test_a_cancelled_lock_is_lifted_but_not_for_a_schedule():
    instance = shuttle(format="racs-instance/3", locked_flights=[out(2)._asdict()], scenarios=[scenario()])
    disrupted = named_disruptions(instance.network, [out(2)], cancel=["A-B"]).applied_to(instance)
    assert solvers.score(disrupted, Schedule([out(2)]), "none").plans[0].flights == ()
    assert plannable(instance.network, disrupted.mean_scenario()).cancellations == ()
    assert Instance.from_dict(disrupted.to_dict()) == disrupted


@pytest.mark.parametrize("seed", FEW_RULED + FEW_REPEATING)
def test_cancellations_and_late_closures_forbid_what_the_brute_force_does(seed):
    data, rng = deepcopy(tiny(seed)[1].data), random.Random(seed)
    step = data["step_h"]
    for each in data["scenarios"]:
        leg, first = rng.choice(data["legs"]), step * rng.randrange(3)
        span = {"from_h": first, "to_h": first + step * rng.choice([1, 2.5])}
        each["cancellations"] = [{"origin": leg["origin"], "destination": leg["destination"]} | span]
        each["closures"] = [{"airport": leg["origin"], "announced_h": step} | span]
    instance, brute = Instance.from_dict(data), BruteForce(data)
    for s, demand in enumerate(instance.scenarios):
        grid = instance.network.spacetime.under(demand)
        existing = (flights for flights in brute._routed if set(flights) <= set(grid.flights))
        flyable = [flights for flights in existing if is_flyable(grid, grid.sorted_arcs_of(flights))]
        assert flyable == brute.plan_sets(s)
    flights = max(brute.flight_sets, key=len)
    if brute.overall(flights) > float("-inf"):
        assert solvers.score(instance, flights, "thorough").overall == cents(brute.overall(flights))


def test_a_day_that_is_another_at_the_airport_is_not_guessed():
    """02:00 UTC on Tuesday is Monday night in Miami."""
    two = build_network(["MIA", "BOG"], ["B767-300F:1@MIA"], days=3, start="2026-03-16T00:00Z")
    flights = [Flight("MIA", "BOG", 26, "B767-300F"), Flight("BOG", "MIA", 40, "B767-300F")]
    assert len(read(two, flights, cancel=["BOG-MIA on Tue"]).cancellations) == 1
    for day in ("Mon", "Tue"):
        with pytest.raises(InputError, match="give `at TIME` for one of MIA→BOG at 2026-03-17 02:00"):
            read(two, flights, cancel=[f"MIA-BOG on {day}"])
