import re

import numpy as np
import pytest

from evaluation.variants.variant import Variant, lapses, variants_of
from racs_env import InputError, Instance, Scenario, SearchRecovery, build_network, cases, price
from tests.builders import aircraft, cents, scenario, shuttle, shuttle_data

V3 = "racs-instance/3"


def varied(instance, text):
    return Variant.of(text, instance.network).applied_to(instance)


def fleet(instance):
    (kind,) = instance.network.aircraft_types
    return dict(kind.start), dict(kind.end or {})


@pytest.mark.parametrize(
    ("start", "end", "text", "after"),
    [
        ({"A": 1}, None, "add T@B lease 0", ({"A": 1, "B": 1}, {})),
        ({"A": 1}, {"A": 1}, "Add 2 t @ b, lease $1,500", ({"A": 1, "B": 2}, {"A": 1, "B": 2})),
        ({"A": 1, "B": 1}, {"A": 1, "B": 1}, "remove T@B", ({"A": 1}, {"A": 1})),
        ({"A": 2}, {"B": 2}, "remove T@A", ({"A": 1}, {"B": 1})),
        ({"A": 2}, {"A": 1}, "remove T@A", ({"A": 1}, {"A": 1})),
        ({"A": 1}, {"A": 1}, "add T@B lease 0; remove T@A", ({"B": 1}, {"B": 1})),
        ({"A": 1, "B": 1}, {"B": 1}, "close B rebase A", ({"A": 2}, {"A": 1})),
    ],
)
def test_an_aircrafts_end_follows_the_fleets(start, end, text, after):
    assert fleet(varied(shuttle(aircraft_types=[aircraft(start=start, end=end)]), text)) == after


def test_an_aircraft_that_joins_can_be_removed():
    kind = aircraft(end={"A": 1, "B": 1}, joins=[{"airport": "B", "hour": 4}])
    assert varied(shuttle(format=V3, aircraft_types=[kind]), "remove T@B") == shuttle(
        aircraft_types=[aircraft(end={"A": 1})]
    )


def test_a_type_without_aircraft_can_get_its_first(tmp_path):
    (tmp_path / "fleet.csv").write_text("type,count\nB767-300F,1\nB777F,0\n")
    network = build_network(["SCL", "MIA"], tmp_path / "fleet.csv", days=1)
    larger = varied(Instance(network, [], [Scenario(1, [], [], [])]), "add B77F@MIA lease 0")
    assert larger.network.fleet == (*network.fleet, ("B777F", "MIA", 0))


def test_a_week_that_repeats_needs_no_base():
    season = shuttle(format=V3, repeats=True, aircraft_types=[aircraft(start={"B": 2})])
    counts = [len(varied(season, text).network.fleet) for text in ("add T lease 1", "remove T@A", "close B")]
    assert counts == [3, 1, 2]


@pytest.mark.parametrize("lease", ["168000", "168,000", "168.000", "168 000", "168000.00 USD"])
def test_a_weekly_lease_is_prorated(lease):
    network = shuttle().network
    assert Variant.of(f"add 2 T@A lease {lease}; remove T@A lease 16800", network).lease_usd(network) == cents(30_400)


@pytest.mark.parametrize("name", ["partners", "timetable-rules", "slots-ends-fees", "retiming-rules"])
def test_all_costs_rise_by_the_share(name):
    case = cases.load(name)
    dearer = varied(case.instance, "costs +12,5 %")
    for demand in case.instance.scenarios:
        plan = SearchRecovery(2000)(case.instance, case.schedule, demand)
        before, after = (price(each, case.schedule, demand, plan, penalty_usd=0) for each in (case.instance, dearer))
        assert after.income - after.profit == cents(1.125 * (before.income - before.profit))


def test_one_kind_of_cost_changes_alone():
    assert varied(shuttle(), "crew costs -50%") == shuttle(
        retime_usd_h=25, aircraft_types=[aircraft(crew_usd_h=30, late_crew_usd_h=60)]
    )


@pytest.mark.parametrize(
    ("text", "weights"),
    [("demand A-B +150%", [500, 200, 500, 250]), ("demand b→a -25%", [500, 150]), ("demand +10%", [500, 200, 50, 20])],
)
def test_more_demand_is_more_items_and_less_is_smaller_ones(text, weights):
    (after,) = varied(shuttle(), text).scenarios
    assert list(after.weight_kg) == cents(weights)
    assert set(np.round(after.income_usd / after.weight_kg)) == {5, 6}


def test_commitments_lapse_at_a_closed_station():
    locked = [{"origin": "A", "destination": "B", "departure_h": 2, "aircraft_type": "T"}]
    base = shuttle(format=V3, locked_flights=locked, scenarios=[scenario(mandatory=["out"])])
    closed = varied(base, "close B")
    assert list(lapses(base, closed)) == ["1 of 1 locked flights", "1 of 1 mandatory items"]
    assert not closed.network.spacetime.open.any()


def test_a_grounding_goes_with_its_aircraft():
    stays = [{"aircraft_type": "T", "airport": code, "from_h": 0, "to_h": 8} for code in "AB"]
    base = shuttle(format=V3, aircraft_types=[aircraft(start={"A": 1, "B": 1})], scenarios=[scenario(stays=stays)])
    assert [stay.airport for stay in varied(base, "remove T@A").scenarios[0].stays] == ["B"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("buy T@A", "is not a change"),
        ("add T lease 1", "say where the aircraft starts, as in T@A"),
        ("add T@A", "say what each aircraft costs a week"),
        ("add T@A lease -5", "the lease must be at least 0"),
        ("add T@A lease lots", "the lease must be a number"),
        ("add 0 T@A lease 1", "at least 1"),
        ("add 99999999999 T@A lease 1", "too large"),
        ("add B777F@A lease 1", "in the fleet table with a count of 0"),
        ("add U@A lease 1", "unknown aircraft type 'U'"),
        ("add T@C lease 1", "unknown airport 'C'"),
        ("remove T@B", "has 0 T at B"),
        ("remove T@A", "they need 1 T, but the fleet has 0"),
        ("costs 10%", "with its sign"),
        ("costs +0.1", "as a percentage"),
        ("costs +1,000%", "as a percentage"),
        ("costs -101%", "more than 100%"),
        ("fuel costs +10%", "unknown kind of cost 'fuel'"),
        ("partner costs +10%", "changes nothing"),
        ("close A", "as in 'close A rebase AIRPORT'"),
        ("close A rebase A", "which closes"),
        ("demand A-A +5%", "both A"),
        ("demand +99999999999%", "too large"),
        ("base: costs +1%", "another name"),
        (": costs +1%", "its name"),
        ("x: ;", "changes nothing"),
        (["costs +1%", "costs  +1%"], "duplicate name"),
        ([], "nothing to compare"),
        ([3], "must be a non-empty string"),
        (["costs +1%"] * 21, "more than 20 variants"),
    ],
)
def test_a_bad_variant_says_why(given, message):
    stays = [{"aircraft_type": "T", "airport": "A", "from_h": 0, "to_h": 2}]
    with pytest.raises(InputError, match=re.escape(message)):
        variants_of(given, Instance.from_dict(shuttle_data(format=V3, stays=stays)))


def test_a_fleet_that_cannot_fly_its_locked_flights_is_refused():
    locked = [{"origin": "B", "destination": "A", "departure_h": 0, "aircraft_type": "T"}]
    base = shuttle(format=V3, locked_flights=locked, aircraft_types=[aircraft(start={"A": 1, "B": 1})])
    with pytest.raises(InputError, match="cannot fly the locked flight B→A"):
        variants_of("remove T@B", base)
