import pytest

from racs_env import Instance, cases
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from solvers import diagnose
from tests.builders import aircraft, scenario, shuttle, shuttle_data, tiny_data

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
