import json
import random
from itertools import product

import pytest

from racs_env import (
    Departure,
    Flight,
    InputError,
    Instance,
    Schedule,
    Timetable,
    UnflyableError,
    first_stage_cost,
    repair,
)
from solvers import lock, snap
from solvers.methods import snapping
from tests.builders import INPUTS, aircraft, back, out, shuttle, shuttle_data, tiny_data


def is_flyable(network, flights):
    try:
        first_stage_cost(network, flights)
    except UnflyableError:
        return False
    return True


@pytest.mark.parametrize("seed", range(40))
def test_the_movement_is_the_least_of_any_placement(seed, monkeypatch):
    data, rng = tiny_data(seed), random.Random(seed)
    idle = {**data, "aircraft_types": [kind | {"end": None} for kind in data["aircraft_types"]]}
    network, loose = Instance.from_dict(data).network, Instance.from_dict(idle).network
    monkeypatch.setattr(snapping, "MOST_MOVE_H", reach := 2 * network.step_h)
    flown = repair(loose, [flight for flight in loose.spacetime.flights if rng.random() < 0.7]).flights[:4]
    departures = [
        Departure(*f[:2], f.departure_h + rng.uniform(-1.2, 1.2) * network.step_h, rng.choice([f.aircraft_type, None]))
        for f in flown
    ]
    options = [
        [
            Flight(*each[:2], hour, kind)
            for hour in map(network.hour, range(network.ticks))
            for kind in network.type_index
            if abs(hour - each.departure_h) <= reach and each.aircraft_type in (None, kind)
        ]
        for each in departures
    ]
    totals = [
        sum(abs(flight.departure_h - each.departure_h) for flight, each in zip(flights, departures, strict=True))
        for flights in product(*options)
        if is_flyable(network, flights)
    ]
    if not totals:
        with pytest.raises(UnflyableError, match="no moves of up to"):
            snap(Timetable(departures), network)
        return
    schedule, moves, is_least = snap(Timetable(departures), network)
    assert (is_least, is_flyable(network, schedule), Schedule(move.after for move in moves)) == (True, True, schedule)
    assert sum(abs(move.shift_h) for move in moves) == pytest.approx(min(totals), abs=1e-3)


def test_a_connection_and_a_shared_slot_survive():
    moves = snap(Timetable([Departure("A", "B", 1.1, "T"), Departure("B", "A", 4.8, "T")]), shuttle().network).moves
    assert [(move.after, move.cause) for move in moves] == [(out(0), "other flights"), (back(4), "grid")]
    pair = shuttle(aircraft_types=[aircraft(start={"A": 2})]).network
    assert list(snap(Timetable([Departure("A", "B", hour) for hour in (3.9, 4.5)]), pair).schedule) == [out(4), out(6)]


def test_a_refusal_names_the_flight():
    departures = [Departure("A", "B", 0.5, "T", "row 2"), Departure("A", "B", 9, "T", "row 3")]
    with pytest.raises(UnflyableError, match=r"could fly all but:\n- row 3: A→B at day 1 09:00$"):
        snap(Timetable(departures), shuttle().network)
    with pytest.raises(UnflyableError, match=r"within the horizon:\n- A→B at day 2 06:00$"):
        snap(Timetable([Departure("A", "B", 30)]), shuttle().network)


def test_from_a_timetable_to_a_better_plan(racs):
    instance, timetable = INPUTS / "timetable.instance.json", INPUTS / "timetable.csv"
    code, _, errors = racs("score --start 2026-03-16", instance, timetable)
    assert (code, all(words in errors for words in ("row 2 (XX1)", "row 3", "row 4", "--snap"))) == (2, True)

    code, printed, errors = racs("score --start 2026-03-16 --snap --json", instance, timetable)
    scored = json.loads(printed)
    assert [flight["departure_h"] for flight in scored["flights"]] == [8, 16, 60]
    assert [move["cause"] for move in scored["moves"]] == ["grid", "grid", "horizon"]
    assert (code, "-575" in errors) == (0, True)

    command = "solve --policy def --warm-start cold --start 2026-03-16 --snap -o p.csv -o p.json"
    code, printed, _ = racs(command, instance, "--start-from", timetable)
    assert (code, "cancelled  MIA→SCL 2026-03-18 12:00" in printed) == (0, True)
    assert f"from the given schedule, was worth {scored['overall']:,.2f}" in printed
    assert racs("export -o again.xlsx", instance, "p.csv")[::2] == (0, "")


def ruled(**rules):
    return shuttle(format="racs-instance/3", **rules).network


def test_on_a_circle_a_flight_moves_the_shorter_way_and_keeps_its_number():
    network = ruled(repeats=True)
    timetable = Timetable([Departure("B", "A", 15.5, number="X2"), Departure("A", "B", 6, "T", number="X1")])
    schedule, moves, _ = snap(timetable, network)
    assert (list(schedule), [(move.shift_h, move.cause) for move in moves]) == ([back(0), out(6)], [(0.5, "grid")])
    assert timetable.numbers(network, moves) == {back(0): "X2", out(6): "X1"}


def test_on_a_circle_a_connection_across_the_end_survives_and_a_one_way_flight_is_named():
    tight = [Departure("A", "B", 13.1, "T"), Departure("B", "A", 0.8, "T")]
    assert list(snap(Timetable(tight), ruled(repeats=True)).schedule) == [back(0), out(12)]
    with pytest.raises(UnflyableError, match=r"does not come back.*\n- A→B at day 1 13:06$"):
        snap(Timetable(tight[:1]), ruled(repeats=True))


def test_a_flight_moves_out_of_a_closure():
    closed = ruled(closures=[{"airport": "A", "from_h": 3, "to_h": 7}])
    (move,) = snap(Timetable([Departure("A", "B", 5.5, "T")]), closed).moves
    assert (move.after, move.cause) == (out(8), "closure")


def test_a_flight_is_locked_where_the_whole_timetable_is_snapped():
    timetable = Timetable(
        [Departure("A", "B", 1.1, "T", is_locked=True), Departure("B", "A", 4.8, "T", is_locked=False)]
    )
    network = lock(timetable, shuttle().network)
    assert [each.flight for each in network.locked_flights] == [out(0)]  # its nearest tick is 2
    assert list(snap(timetable, network).schedule) == [out(0), back(4)]
    with pytest.raises(InputError, match=r"locks flights that the network does not; .*--locked"):
        snap(timetable, shuttle().network)
    with pytest.raises(UnflyableError, match="it lacks the locked flight"):
        snap(Timetable([Departure("B", "A", 8, "T")]), network)


def test_a_list_of_flights_is_locked_whole_if_the_fleet_can_get_to_them():
    assert [each.flight for each in lock(Timetable([Departure("B", "A", 6.3)]), shuttle().network).locked_flights] == [
        back(6)
    ]
    with pytest.raises(InputError, match="the fleet cannot fly the locked flight"):
        lock(
            Timetable([Departure("B", "A", 0)]),
            ruled(legs=[leg | {"departures_h": [0, 2]} for leg in shuttle_data()["legs"]]),
        )
