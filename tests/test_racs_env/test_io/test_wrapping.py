"""Tables on a network that repeats."""

import pytest

from racs_env import (
    InputError,
    InputWarning,
    UnflyableError,
    build_network,
    import_table,
    read_schedule,
    read_timetable,
)
from tests.test_racs_env.test_io.test_rule_tables import MONDAY, table


def season(start=MONDAY, fleet="B767-300F"):
    return build_network(["SCL", "MIA"], fleet, repeats=True, start=start)


def departures(text, network):
    return sorted(each.departure_h for each in read_timetable(table(text), network).departures)


def windows(text, **options):
    instance = import_table(table(text), season(), density_kg_m3=170, rate_usd_kg=2, **options).instance
    return [item[3:] for item in instance.items]


@pytest.mark.parametrize("start", [MONDAY, None])
def test_a_timetable_loads_whole_and_needs_no_start_positions(start):
    timetable = table("days,from,to,std,sta / Sun,MIA,SCL,22:00,06:20+1 / Tue,SCL,MIA,04:00,12:20")
    assert [flight.departure_h for flight in read_schedule(timetable, season(start))] == [28, 166]
    with pytest.warns(InputWarning, match="not priced; `racs network --repeat`"):
        read_timetable(timetable, build_network(["SCL", "MIA"], "B767-300F", start=MONDAY))


@pytest.mark.parametrize(
    ("start", "time", "first_h"),
    [("2026-03-02T00:00-05:00", "00:30", 0.5), ("2026-10-26T00:00-04:00", "23:30", 0.5)],
)
def test_a_change_of_the_clocks_neither_doubles_a_flight_nor_drops_one(start, time, first_h):
    hours = departures(f"days,from,to,std (local) / daily,MIA,SCL,{time}", season(start))
    assert (len(hours), hours[0]) == (7, first_h)


def test_sunday_night_is_found_in_a_seasons_first_week_but_the_next_season_stays_out():
    header = "days,from,to,std (local),effective from,effective to"
    first_week = f"{header} / Sun,MIA,SCL,22:00,2026-03-16,2026-10-01 / Mon,SCL,MIA,11:00,2026-03-16,2026-10-01"
    assert departures(first_week, season()) == [2, 14]
    last_week = f"{header} / Mon,SCL,MIA,11:00,2026-01-01,2026-03-22 / Mon,SCL,MIA,15:00,2026-03-23,2026-10-01"
    assert departures(last_week, season()) == [14]


def test_the_dates_of_one_week_wrap_and_those_of_two_are_refused():
    later = "from,to,departure / SCL,MIA,2026-03-29 20:00 / MIA,SCL,2026-03-30 10:00"
    assert departures(later, season()) == [10, 164]
    with pytest.raises(UnflyableError, match="MIA→SCL at 2026-03-30 10:00"):
        read_schedule(table(f"{later} / SCL,MIA,2026-03-16 10:00"), season())


def test_a_fleet_table_needs_no_base_and_its_ends_do_not_count():
    network = build_network(["SCL", "MIA", "BOG"], table("type,count,end / B763,2,MIA / B738,1,"), repeats=True)
    assert [(kind.start, kind.end) for kind in network.aircraft_types] == [({"SCL": 2}, None), ({"SCL": 1}, None)]
    assert build_network(["SCL", "MIA", "NAS"], ["B763", "B738"], repeats=True).aircraft_types[1].start == {"MIA": 1}
    with pytest.raises(InputError, match="with --repeat no aircraft joins late"):
        season(fleet="B767-300F+30")


def test_lanes_have_cargo_on_all_seven_days():
    instance = import_table(table("from,to,tonnes per week / SCL,MIA,70"), season(), lanes=True, rate_usd_kg=2).instance
    assert [item[3:] for item in instance.items] == [(hour, hour + 72) for hour in range(0, 168, 24)]
    assert instance.scenarios[0].weight_kg.tolist() == [10_000] * 7


def test_bookings_are_due_in_the_next_round_and_one_weeks_wrap():
    header = "from,to,weight,ready,due,mandatory"
    assert windows(f"{header} / SCL,MIA,900,160,200,yes / SCL,MIA,900,10,400,") == [(160, 200), (10, 178)]
    assert windows(f"{header} / SCL,MIA,900,-8,20, / SCL,MIA,900,30,50,") == [(160, 188), (30, 50)]
    assert windows(f"{header} / SCL,MIA,900,2026-04-07 06:00,2026-04-08 06:00,") == [(30, 54)]
    assert windows("from,to,weight,due / SCL,MIA,900,10", window_h=24) == [(154, 178)]


def test_of_several_weeks_bookings_only_the_horizons_count():
    bookings = table("from,to,weight,ready,due / SCL,MIA,900,-8,20 / SCL,MIA,800,160,188 / SCL,MIA,700,170,190")
    instance, account, _ = import_table(bookings, season(), density_kg_m3=170, rate_usd_kg=2)
    assert instance.scenarios[0].weight_kg.tolist() == [800]
    assert "2 rows of 1,600 kg ready in another round" in account.skipped[0]
