from collections import Counter

import numpy as np
import pytest

from racs_env import Family, Instance

NAME = "A25K3F20C266-d7s12"


def test_the_fleet_ends_at_the_hubs_where_it_began_and_has_its_ranges():
    network = Family(NAME, "airline").network
    assert [kind.count for kind in network.aircraft_types] == [10, 5, 5]
    assert all(kind.start == kind.end for kind in network.aircraft_types)
    assert {aircraft.airport for aircraft in network.fleet} == {"MIA", "VCP", "SCL", "BOG", "MEX"}
    long_haul = network.legs[network.leg_index["MIA", "VCP"]]
    assert [own.name for own in long_haul.aircraft_types] == ["B767-300F", "B777F"]


def test_lanes_are_uneven_and_seeds_differ_but_repeat():
    instance = Instance.generate(NAME, 3, "airline")
    lanes = Counter((item.origin, item.destination) for item in instance.items)
    assert sum(count for _, count in lanes.most_common(len(lanes) // 5)) > 0.6 * len(instance.items)
    assert instance == Instance.generate(NAME, 3, "airline") != Instance.generate(NAME, 4, "airline")
    assert Instance.from_dict(instance.to_dict()) == instance


def test_the_forecast_is_the_mean_of_the_draws():
    draw = Family("A8K1F3C20-d3s1", "airline").draw(0)
    incomes = np.mean([scenario.income_usd for scenario in draw.outsample(2000)], axis=0)
    assert incomes.sum() == pytest.approx(draw.demand.forecast.income_usd.sum(), rel=0.02)


@pytest.mark.parametrize("name", ["A2K1F1C1-d1s1", "A32K5F5C3-d2s2"])
@pytest.mark.parametrize("grid", ["standard", "coarse"])
def test_any_size_gives_a_valid_instance(name, grid):
    instance = Instance.generate(name, 0, "airline", grid)
    assert all(item.ready_h < item.due_h <= instance.network.horizon_h for item in instance.items)
