from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from racs_env import Family, InputError, Instance, Stay, Uncertain, Uncertainty
from racs_env.support.fingerprints import fingerprint
from tests.builders import aircraft, scenario, shuttle

V3 = {"format": "racs-instance/3"}
TRUCK = {
    "origin": "A",
    "destination": "B",
    "departure_h": 2,
    "arrival_h": 9,
    "weight_kg": 90,
    "volume_m3": 9,
    "usd_kg": 1,
}
WITH_TRUCKS = shuttle(**V3, partner_flights=[TRUCK | {"id": "t"}, TRUCK | {"id": "u"}])


def draws(instance, count=200, **odds):
    return Uncertain(instance, Uncertainty(**odds), count).draw(0).instance.scenarios


def test_each_kind_has_its_chance_and_its_size():
    sizes = {"grounding_h": 5, "closure_h": 3, "shrink_factor": 0.25}
    drawn = draws(WITH_TRUCKS, 600, grounding_chance=0.2, closure_chance=0.3, shrink_chance=0.4, **sizes)
    counts = np.mean([(len(s.stays), len(s.closures), len(s.partner_factors)) for s in drawn], axis=0)
    assert counts == pytest.approx([0.2, 2 * 0.3, 2 * 0.4], abs=0.07)
    assert {stay for s in drawn for stay in s.stays} == {Stay("T", "A", h, h + 5) for h in range(0, 16, 2)}
    assert {(c.airport, c.to_h - c.from_h) for s in drawn for c in s.closures} == {("A", 3), ("B", 3)}
    assert {pair for s in drawn for pair in s.partner_factors.items()} == {("t", 0.25), ("u", 0.25)}


def test_the_cargo_is_the_same_and_a_higher_chance_only_adds_disruptions():
    calm, some, more = (draws(shuttle(), 40, weight_sd=0.3, closure_chance=chance) for chance in (0, 0.2, 0.6))
    assert [replace(s, closures=()) for s in more] == list(calm)
    assert all(set(a.closures) <= set(b.closures) for a, b in zip(some, more, strict=True))
    assert some != more


def test_a_fingerprint_has_the_chances_only_if_they_are_used():
    assert fingerprint(Uncertainty(0.3, 0.1, 0.2)) == "c4dfbca4c1ebd123"
    assert len({fingerprint(Uncertainty(**odds)) for odds in ({}, {"closure_chance": 1}, {"grounding_chance": 1})}) == 3


def test_a_scenarios_own_disruptions_stay():
    own = scenario(closures=[{"airport": "B", "from_h": 1, "to_h": 2}], partner_factors={"t": 0.5})
    (drawn,) = draws(replace(WITH_TRUCKS, scenarios=[own]), 1, closure_chance=1, shrink_chance=1)
    assert (len(drawn.closures), drawn.partner_factors) == (3, {"t": 0.25, "u": 0.5})


LOCK = {"origin": "A", "destination": "B", "departure_h": 6, "aircraft_type": "T"}


@pytest.mark.parametrize(
    ("rules", "first_hours"),
    [
        ({"aircraft_types": [aircraft(end={"B": 1})]}, {0, 2, 4, 6, 8}),  # it must leave A by 12
        ({"stays": [{"aircraft_type": "T", "airport": "A", "from_h": 6, "to_h": 8}]}, {0, 2, 8, 10, 12, 14}),
        ({"locked_flights": [LOCK]}, {0, 2, 14}),  # it is back at 14
        ({"locked_flights": [LOCK], "repeats": True}, {0, 2, 14}),
        ({"scenarios": [scenario(mandatory=["out"])]}, {0, 2, 10, 12, 14}),  # leave at 2 to 6, and be back 8 h later
    ],
)
def test_only_groundings_that_leave_a_plan_are_drawn(rules, first_hours):
    drawn = draws(shuttle(**V3, **rules), 50, grounding_chance=1, grounding_h=4)
    assert {stay.from_h for s in drawn for stay in s.stays} == first_hours


def test_an_env_meets_them():
    env = gymnasium.make("racs_env:RACS-v0", instance=shuttle(), demand=Uncertainty(grounding_chance=1)).unwrapped
    env.reset(seed=1)
    assert len(env.step(env.encode([]))[4]["scenario"].stays) == 1


@pytest.mark.parametrize(
    ("odds", "message"),
    [
        ({"closure_chance": 5}, "write 10% as 0.1"),
        ({"grounding_h": 0}, "above 0"),
        ({"shrink_chance": 0.1}, "--partners"),
    ],
)
def test_wrong_odds_are_refused(odds, message):
    with pytest.raises(InputError, match=message):
        draws(shuttle(), **odds)


def test_the_airline_with_rules_has_the_plain_ones_cargo():
    plain, ruled = (Instance.generate("A12K2F8C10-d7s8", 1, demand) for demand in ("airline", "airline-rules"))
    network = ruled.network
    assert (len(network.partner_flights), len(network.closures), len(network.stays)) == (10 * 2 * 7, 3 * 7, 2)
    assert all(any(getattr(s, name) for s in ruled.scenarios) for name in ("stays", "closures", "partner_factors"))
    assert plain.items == ruled.items
    assert [replace(s, stays=(), closures=(), partner_factors={}) for s in ruled.scenarios] == list(plain.scenarios)


@pytest.mark.parametrize("name", ["A2K1F1C40-d1s3", "A8K3F5C40-d3s3"])
@pytest.mark.parametrize("grid", ["standard", "coarse"])
def test_a_repeating_airline_has_cargo_that_is_due_in_the_next_round(name, grid):
    instance = Family(name, "airline-rules-repeating", grid).draw(0).instance
    assert max(item.due_h for item in instance.items) > instance.network.horizon_h
    assert Instance.from_dict(instance.to_dict()) == instance
