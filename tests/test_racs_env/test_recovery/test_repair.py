from racs_env import Schedule, repair
from tests.builders import aircraft, back, out, shuttle, shuttle_data


def test_flights_without_an_aircraft_are_dropped_in_order_of_departure():
    assert repair(shuttle().network, [back(0), out(2), out(4), back(4), back(6)]) == Schedule([out(2), back(6)])


def test_a_positioning_flight_is_added():
    network = shuttle(aircraft_types=[aircraft(end={"A": 1})]).network
    assert repair(network, [out(2)]) == Schedule([out(2), back(12)])


def test_last_flights_are_dropped_when_there_is_no_way_home():
    network = shuttle(aircraft_types=[aircraft(end={"A": 1})]).network
    assert repair(network, [out(0), back(4), out(10)]) == Schedule([out(0), back(4)])


def test_two_types_share_scarce_slots():
    legs = [shuttle_data()["legs"][0] | {"departures_h": [0, 6]}]
    network = shuttle(legs=legs, aircraft_types=[aircraft(name=name, end={"B": 1}) for name in "TU"]).network
    assert repair(network, [out(0, "U"), out(0, "T")]) == Schedule([out(0, "T"), out(6, "U")])
    assert sorted(flight.departure_h for flight in repair(network, [])) == [0, 6]
