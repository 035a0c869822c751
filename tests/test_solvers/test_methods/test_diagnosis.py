import pytest

from racs_env import Instance, cases
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from solvers import diagnose
from solvers.methods.stranding import stranded_items
from tests.builders import aircraft, scenario, shuttle, shuttle_data, tiny_data
from tests.tiny import EVERY_SEED, tiny

OUT, BACK = shuttle_data()["items"]


@pytest.mark.parametrize(
    ("changes", "warnings"),
    [
        ({}, []),
        ({"items": [OUT, BACK | {"due_h": 7}]}, ["no path can serve between their ready and due times (1 of 2): back"]),
        ({"scenarios": [scenario(volume_m3=[4, 11])]}, ["too large, in some scenario"]),
        (
            {"scenarios": [scenario(weight_kg=[5000, 200], mandatory=["out"], name="peak")]},
            ["too large", "mandatory cargo cannot be carried in scenario 'peak', since no path serves it: out"],
        ),
        (
            {
                "items": [OUT | {"due_h": 6}, OUT | {"id": "too", "due_h": 6}],
                "scenarios": [scenario(weight_kg=[600, 600], mandatory=["out", "too"])],
            },
            ["scenario 0: no plan can carry all the mandatory cargo"],
        ),
        ({"scenarios": [scenario(income_usd=[300, 100])]}, ["flying nothing is best (this is proved)"]),
        ({"scenarios": [scenario(income_usd=[750, 0])]}, []),  # it pays with a scheduled crew, but not a late one
        ({"horizon_h": 2, "aircraft_types": [aircraft(end={"B": 1})]}, ["end positions"]),
    ],
    ids=range(8),
)
def test_warnings(changes, warnings):
    found = diagnose(shuttle(**changes))
    assert len(found) == len(warnings)
    assert all(words in warning for words, warning in zip(warnings, found, strict=True))


TRUCK = {"id": "truck", "origin": "B", "destination": "A", "departure_h": 0, "arrival_h": 6, "usd_kg": 1}
TRUCK |= {"weight_kg": 300, "volume_m3": 3}
HURRIED = [OUT, BACK | {"due_h": 7}]
CLOSED = [{"airport": "A", "from_h": 0, "to_h": 16}]


@pytest.mark.parametrize(
    ("changes", "warnings"),
    [
        ({"items": HURRIED, "partner_flights": [TRUCK]}, []),
        ({"partner_flights": [TRUCK | {"arrival_h": 17}]}, ["end too late to carry anything (1 of 1): truck"]),
        (
            {"items": HURRIED, "partner_flights": [TRUCK], "scenarios": [scenario(partner_factors={"truck": 0.5})]},
            ["disruptions leave without a path (1 of 2): back"],
        ),
        ({"items": [OUT | {"ready_h": 15, "due_h": 20}, BACK], "repeats": True}, []),
        (
            {"aircraft_types": [aircraft(end={"B": 1})], "scenarios": [scenario(closures=CLOSED, name="fog")]},
            ["without a path (2 of 2)", "the disruptions of scenario 'fog' leave no plan"],
        ),
    ],
    ids=range(5),
)
def test_warnings_know_the_rules(changes, warnings):
    test_warnings(changes | {"format": "racs-instance/3"}, warnings)


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_stranded_items_are_those_that_the_brute_force_finds_no_way_for(seed):
    instance, brute = tiny(seed)
    flights = instance.network.spacetime.flights_of(fleet_arcs(instance.network))
    for stranded, demand in zip(stranded_items(instance), brute.data["scenarios"], strict=True):
        lifts = [
            *(flight for flight in flights if not brute.closed(flight, demand.get("closures", []))),
            *brute.partners,
        ]
        for i, item in enumerate(brute.data["items"]):
            fitting = [
                lift
                for lift in lifts
                if all(demand[size][i] <= brute._room(lift, size, demand) for size in ("weight_kg", "volume_m3"))
            ]
            ways = brute._journeys(fitting, item, item["origin"], brute.up(item["ready_h"]))
            assert stranded[i] == (demand["weight_kg"][i] > 0 and not any(ways))


@pytest.mark.parametrize("seed", range(30))
def test_earliest_arrivals_agree_with_following_every_flight(seed):
    instance = Instance.from_dict(tiny_data(seed))
    grid, arcs, expected = instance.network.spacetime, fleet_arcs(instance.network), []
    for origin, destination, ready, _ in zip(*instance.windows, strict=True):
        there = dict.fromkeys(range(grid.airports), grid.ticks + 1) | {origin: ready}
        for arc in arcs:
            if there[grid.origin[arc]] <= grid.departure[arc]:
                there[grid.destination[arc]] = min(there[grid.destination[arc]], grid.arrival[arc])
        expected.append(there[destination])
    assert earliest_arrivals(instance, arcs).tolist() == expected


def test_the_command(racs):
    code, printed, _ = racs("check d2s30")
    assert (code, "60 items and 30 scenarios" in printed, "flying nothing" in printed) == (0, True, False)
    assert f"{cases.load('d2s30').instance.mean_scenario().income_usd.sum():,.0f}" in printed
    assert "flying nothing is best" in racs("check A4K1F2C30-d1s3 --demand printed")[1]
