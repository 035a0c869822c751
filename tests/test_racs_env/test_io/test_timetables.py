from datetime import date, time

import openpyxl
import pytest

from racs_env import InputError, InputWarning, Network, UnflyableError, build_network, read_schedule, read_timetable
from racs_env.io.cells.weekdays import weekdays
from racs_env.support import limits
from tests.builders import INPUTS

NETWORK = Network.load(INPUTS / "timetable.instance.json")
MONDAY = "2026-03-16T00:00Z"
OUT, BACK = 7 + 55 / 60, 48 + 5 / 60


def hours(tmp_path, text, start=MONDAY, **conventions):
    (path := tmp_path / "t.csv").write_text(text.replace(" / ", "\n"), "utf-8")
    return [each.departure_h for each in read_timetable(path, NETWORK, start=start, **conventions).departures]


@pytest.mark.parametrize(
    "text",
    [
        "Flight,From,To,STD,STA / X1,SCEL,KMIA,16/03/2026 07:55,16:10 / X2,kmia,scel,18/03/2026 00:05,08:30",
        "Date,From,To,ETD,Flight time / 2026-03-16,SCL,MIA,07:55,8:20 / 2026-03-18,MIA,SCL,0:05,8:20",
        "Departure date,Departure time,From,To / 16 Mar 2026,7:55 am,SCL,MIA / 18 Mar 2026,12:05 am,MIA,SCL",
        "Departure date,STD,From,To / 16MAR26,0755,SCL,MIA / 18MAR26,0005,MIA,SCL",
        "Fecha;Hora;Origen;Destino / 16.03.2026;755;SCL;MIA / 18.03.2026;5;MIA;SCL",
        "Date,From,To,STD (local) / 2026-03-16,SCL,MIA,04:55 / 2026-03-17,MIA,SCL,20:05",
        "From,To,STD LT / SCL,MIA,2026-03-16 04:55 / MIA,SCL,2026-03-17 20:05",
        "Days of operation,From,To,STD local / 1...5..,SCL,MIA,04:55 / .2..5..,MIA,SCL,20:05",
        "Day,From,To,Dep / Monday,SCL,MIA,0755Z / mié,MIA,SCL,0005Z",
        "Day,From,To,Departure / 1,SCL,MIA,07:55 / 3,MIA,SCL,00:05",
        "From,To,STD,Mon,Tue,Wed,Thu / SCL,MIA,07:55,x,,,x / MIA,SCL,00:05,-,-,x,-",
        "From,To,STD,Mo,Di,Mi,Do / SCL,MIA,07:55,1,,,4 / MIA,SCL,00:05,,,3,",
        "Days,From,To,STD / Mon,SCL,MIA,07:55 / Tue,MIA,SCL,00:05+1",
        "Days,From,To,STD,Status,Remarks / Mon,SCL,MIA,07:55,confirmed,flowers / Tue,MIA,SCL,24:05,OK,",
        "From,To,Departure / SCL,MIA,Mon 07:55 / MIA,SCL,Wed 00:05",
        "Day,From,To,Departure / Mon,SCL,MIA,2026-03-16 07:55 / Wed,MIA,SCL,2026-03-18 00:05",
    ],
)
@pytest.mark.filterwarnings("ignore::racs_env.InputWarning")
def test_the_same_flights_in_each_layout(text, tmp_path):
    assert hours(tmp_path, text) == pytest.approx([OUT, BACK])


def test_a_workbooks_own_dates_and_times(tmp_path):
    book = openpyxl.Workbook()
    for row in (["When", "Origin", "Destination", "STD"], [date(2026, 3, 18), "MIA", "SCL", time(0, 5)]):
        book.active.append(row)
    book.save(path := tmp_path / "t.xlsx")
    (only,) = read_timetable(path, NETWORK, start="2026-03-16", columns={"date": "when"}).departures
    assert only.departure_h == pytest.approx(BACK)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("Fri-Mon", "0456"),
        ("1-5", "01234"),
        ("0010100", "24"),
        ("1-3-5--", "024"),
        ("246", "135"),
        *[("1-3,5", "0124"), ("1-5,7", "012346"), ("1 - 5", "01234"), ("5-1", "0456"), ("1-3-5", "024")],
        *[("10100", "24"), ("30500", "24"), ("M.W.F..", "024"), ("Mo-Do", "0123"), ("vi, do", "46")],
        ("Daily", "0123456"),
        ("seg e qua", "02"),
    ],
)
def test_days_of_the_week(cell, days):
    assert weekdays(cell) == set(map(int, days))


def test_a_weekly_flight_lands_in_time_by_its_own_types_speed(tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "from,to,std,days,type\nSCL,MDZ,23:10,Mon,B777F\nSCL,MDZ,23:10,Mon,ATR72F\nSCL,MDZ,23:10,Mon,\n"
    )
    for fleet in (["B777F", "ATR72F"], ["ATR72F", "B777F"]):  # they take 0.7 h and 0.9 h
        network = build_network(["SCL", "MDZ"], fleet, days=1)
        with pytest.warns(InputWarning, match=r"left out: row 3: SCL→MDZ at 2026-03-16 23:10. They"):
            kept = read_timetable(path, network, start=MONDAY).departures
        assert [each.aircraft_type for each in kept] == ["B777F", None]


def test_a_weekly_timetable_fills_the_horizon_from_any_day(tmp_path):
    with pytest.warns(InputWarning, match="land after the horizon were left out: row 2: SCL→MIA at 2026-03-23 20:00"):
        assert hours(tmp_path, "from,to,std,days / SCL,MIA,20:00,daily", "2026-03-21") == [20, 44]


@pytest.mark.parametrize(
    ("text", "start", "cause"),
    [
        ("date,from,to,std / 2026-03-16,SCL,MIA,07:55", None, "row 2.* with --start"),
        ("date,from,to,std / 03/04/2026,SCL,MIA,07:55", MONDAY, "row 2.* ambiguous"),
        ("date,from,to,std / 2026-03-16,SCL,MIA,0775", MONDAY, "row 2, column std: '0775' is not a time of day"),
        ("day,from,to,std / 2,SCL,MIA,07:55", "2026-03-18", "day 2 may count from the start or from Monday"),
        ("days,from,to,std / X7,SCL,MIA,07:55", MONDAY, "'X7' is not a day of the week"),
        ("from,to,std / SCL,MIA,0030", MONDAY, "'0030' looks like a time of day"),
        ("days,from,to,std local / Tue,SCL,MIA,07:55", None, "days of the week; .* with --start"),
        ("days,from,to,std / 1,SCL,MIA,07:55", MONDAY, "Sunday's 0000001.*--unit weekdays=mask"),
        ("frequency,from,to,std / 3,SCL,MIA,07:55", MONDAY, "flights in a week"),
        ("days,from,to,std / Do,SCL,MIA,07:55", MONDAY, "'Do' is not a day of the week"),
        ("from,to,std,operates / SCL,MIA,20:00,Tue", MONDAY, "--ignore operates"),
        ("days,from,to,std,Except / Tue,SCL,MIA,20:00,17MAR", MONDAY, "dates or times.*--ignore Except"),
        ("days,from,to,std,D+ / Tue,SCL,MIA,20:00,1", MONDAY, "offsets.*--ignore D"),
        ("days,from,to,std,sta,Day offset / Mon,SCL,MIA,20:00,04:20,1", MONDAY, "--ignore .Day offset."),
        ("days,from,to,std,via / Mon,SCL,MIA,20:00,BOG", MONDAY, "--ignore via"),
        ("days,from,to,std,sta LT / Mon,SCL,MIA,02:00,07:20", MONDAY, "--unit departure=local"),
        ("from,to,std,Mo,Tu,Zo / SCL,MIA,20:00,x,,x", MONDAY, "--ignore Zo"),
        ("days,from,to,std,season / Tue,SCL,MIA,2:00,W25 / Tue,SCL,MIA,4:00,S26", MONDAY, "--skip-rows season=W25"),
        ("days,from,to,std / daily,SCL,MIA,2026-03-16 02:00", MONDAY, "its columns give different days"),
        ("date,from,to / 2026-03-16,SCL,MIA", MONDAY, "has no time of day"),
        ("days,from,to,std,sta / Mon,SCL,MIA,02:00,16:00", MONDAY, "it takes 14 h.*--ignore sta"),
        ("days,from,to,std UTC / Mon,SCL,MIA,02:00", "2026-03-16", "the start needs its offset"),
        ("days,from,to,std / Sun,SCL,MIA,02:00", MONDAY, "no flight is within the horizon"),
        ("from,to,std,type / SCL,LIM,8,767 / SCL,MIA,9,A330", None, "2 kinds(?s:.*)'LIM'(?s:.*)'A330'"),
    ],
)
def test_what_is_unclear_is_refused(text, start, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        hours(tmp_path, text, start)


def test_every_row_off_the_grid_is_named(tmp_path):
    (path := tmp_path / "t.csv").write_text("from,to,std\nSCL,MIA,2\n" + "SCL,MIA,07:55\n" * 40)
    with pytest.raises(UnflyableError, match=r"40 of 41 flights .* --snap") as refusal:
        read_schedule(path, NETWORK)
    assert [row for row in range(2, 43) if f"row {row}:" not in str(refusal.value).replace(",", ":") + ":"] == [2]


def test_a_timetable_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TIMETABLE_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 flights"):
        hours(tmp_path, "from,to,std,days / SCL,MIA,02:00,daily")


def test_only_the_season_that_is_valid_is_flown(tmp_path):
    rows = "Mon,SCL,MIA,01:30,01/01/2026,28/03/2026 / Mon,SCL,MIA,05:30,29/03/2026,"
    rows += " / daily,MIA,SCL,12:00,17/03/2026,17/03/2026"
    assert hours(tmp_path, f"Days,From,To,STD,Effective from,Effective to / {rows}") == [1.5, 36]


def test_a_title_that_says_local_is_read(tmp_path):
    assert hours(tmp_path, "Winter - all times local / Days,From,To,STD / Mon,SCL,MIA,01:30") == [4.5]


def test_a_type_may_have_its_icao_code(tmp_path):
    (path := tmp_path / "t.csv").write_text("From,To,Departure,Equipment\nBOG,MIA,2,B738\nBOG,MIA,4,B763")
    schedule = read_schedule(path, build_network(["BOG", "MIA"], ["B767-300F", "B737-800BCF"]))
    assert [flight.aircraft_type for flight in schedule] == ["B737-800BCF", "B767-300F"]
