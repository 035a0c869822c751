"""Partner flights, curfews, maintenance and fees. Hours are worked out by hand from the airports' offsets."""

import io
from dataclasses import astuple
from datetime import datetime, time

import pandas as pd
import pytest

from racs_env import Account, InputError, InputWarning, Network, Stay, add_rules, build_network, import_table
from tests.builders import INPUTS

MONDAY = "2026-03-16T00:00Z"  # SCL is at −3, MIA at −4, and BOG and LIM at −5
FLEET = ["B767-300F:2@SCL"]
TERMS = {"partner_kg": 3340, "partner_usd_kg": 1}


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str)


def network(**options):
    return build_network(["SCL", "MIA", "BOG"], options.pop("fleet", FLEET), **{"start": MONDAY} | options)


def partners(text, **options):
    return [astuple(each) for each in network(partners=table(text), **options).partner_flights]


def hours(spans):
    return [(span.from_h, span.to_h) for span in spans]


def test_a_partners_timetable_in_local_times():
    account = Account()
    made = network(
        partners=table(
            "Airline,Flight,Days,From,To,STD (local),STA (local),Equipment,Capacity (t),Price (EUR/kg) / "
            "YY,501,1.3....,SCL,MIA,23:30,07:00,789,9,2 / YY,502,Sun,MIA,SCL,22:00,07:30+1,789,9, / "
            ",,Tue,LIM,BOG,08:00,14:00+1,truck,,0.5"
        ),
        usd_per={"EUR": 1.1},
        account=account,
        **TERMS,
    )
    assert list(map(astuple, made.partner_flights)) == [
        ("YY501-SCL-MIA-d2", "SCL", "MIA", 26.5, 35, 9000, 53.89, 2.2),
        ("YY501-SCL-MIA-d4", "SCL", "MIA", 74.5, 83, 9000, 53.89, 2.2),
        ("YY502-MIA-SCL-d1", "MIA", "SCL", 2, 10.5, 9000, 53.89, 1),  # on the Sunday before, by its own clock
        ("LIM-BOG-d2", "LIM", "BOG", 37, 67, 3340, 20, 0.55),
    ]
    assert (list(made.airport_index), len(made.legs)) == (["SCL", "MIA", "BOG", "LIM"], 6)
    assert all(words in str(account) for words in ("only partners serve: LIM", "4 partner flights on 3 routes"))
    assert Network.from_dict(made.to_dict()) == made


@pytest.mark.parametrize(
    "text",
    [
        "from,to,departure,arrival / SCL,LIM,30,60",
        "from,to,departure,duration / SCL,LIM,day 2 06:00,30",
        "from,to,departure,arrival / SCL,LIM,2026-03-17 06:00,2026-03-18 12:00",
        "from,to,departure (local),arrival (local) / SCEL,lim,2026-03-17 03:00,07:00+1",
        "from,to,date,std,sta,arr day offset / SCL,LIM,17 Mar 2026,0600,1200,1",
        "route,day,std,sta / SCL-LIM,Tue,06:00,36:00",
    ],
)
def test_the_same_truck_however_it_is_written(text):
    assert partners(text, **TERMS) == [("SCL-LIM-d2", "SCL", "LIM", 30, 60, 3340, 20, 1)]


def test_ssim_and_a_second_table_give_distinct_ids():
    ssim = INPUTS / "timetable.ssim"
    once, twice = (network(partners=tables, **TERMS).partner_flights for tables in (ssim, [ssim, ssim]))
    assert [astuple(each)[:5] for each in once] == [("ZZ11-SCL-MIA-d1", "SCL", "MIA", 8, 16.3333)]
    assert [each.id for each in twice[len(once) :]] == [f"{each.id}.2" for each in once]


def test_a_partner_across_the_end_is_kept_only_where_the_week_repeats():
    text = "from,to,days,std,sta / SCL,MIA,.....67,20:00,05:00"
    account = Account()
    assert [each[3:5] for each in partners(text, account=account, **TERMS)] == [(140, 149)]
    assert "1 flight that would arrive after the horizon (--repeat keeps them)" in account.skipped[0]
    assert [each[3:5] for each in partners(text, repeats=True, **TERMS)] == [(140, 149), (164, 173)]


def test_one_workbook_may_hold_every_table(tmp_path):
    path = tmp_path / "rules.xlsx"
    with pd.ExcelWriter(path) as book:
        table("from,to,departure,arrival / SCL,BOG,1,9").to_excel(book, sheet_name="Belly", index=False)
        table("airport,from,to / BOG,23:00,05:00").to_excel(book, sheet_name="Curfews", index=False)
        table("airport,from,to / SCL,30,40").to_excel(book, sheet_name="Maintenance", index=False)
    made = network(partners=path, curfews=path, maintenance=path, sheets={"partners": "Belly"}, days=2, **TERMS)
    assert ([each.id for each in made.partner_flights], hours(made.stays)) == (["SCL-BOG-d1"], [(30, 40)])
    assert hours(made.closures) == [(4, 10), (28, 34)]


def test_other_airports_can_be_left_out():
    text = "from,to,departure,arrival / SCL,LIM,1,6 / SCL,BOG,1,9"
    assert [each[0] for each in partners(text, skip_outside=True, **TERMS)] == ["SCL-BOG-d1"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,departure,arrival / SCL,MIA,1,12", {}, "(?s)--partner-kg KG.*--partner-usd-kg USD"),
        ("from,to,departure / SCL,MIA,1", TERMS, "missing column 'arrival' or 'block'"),
        ("from,to,departure,arrival / SCL,MIA,12,1", TERMS, "no later than it leaves"),
        ("from,to,departure,arrival / SCL,MIA,1,3", TERMS, "nothing flies SCL→MIA in 2 h.*partners.departure=local"),
        ("from,to,departure,arrival,block / SCL,MIA,1,9,9", TERMS, "after 8 h, but its block time is 9 h"),
        ("from,to,departure,arrival / SCL,Miami,1,12", TERMS, "unknown airport 'Miami'"),
        ("from,to,departure,arrival,capacity / SCL,MIA,1,12,9", TERMS, "partners.weight=t"),
        ("from,to,departure,arrival,price / SCL,MIA,1,12,1800", TERMS, "much for one kg"),
        ("from,to,departure,arrival,room / SCL,MIA,1,12,1800", TERMS, "not read, but may be weight"),
        ("flight,from,to,departure,arrival / A1,SCL,MIA,1,12 / A1,SCL,MIA,1,12", TERMS, "leaves then in row 0 too"),
        ("from,to,departure,arrival / SCL,MIA,200,212", TERMS, "no flight is within the horizon"),
    ],
)
def test_a_wrong_partner_timetable_names_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        partners(text, **options)


@pytest.mark.parametrize(
    "curfew",
    [
        "BOG=18:00-05:00",
        "bog=6pm-5am",
        "SKBO=1800-0500",
        "BOG=18-5",
        "BOG from 18:00 to 05:00",
        "BOG=18:00–05:00 local",
        "BOG=23:00-10:00Z",
        table("Station,Curfew / BOG,18:00 - 05:00"),
        table("airport,opens,closes / BOG,500,1800"),
        table("airport,from (UTC),to / BOG,23:00,10:00"),
        table("airport,start,duration (min) / BOG,18:00,660"),
        pd.DataFrame({"airport": ["BOG"], "from": time(18), "to": time(5)}),
    ],
)
def test_a_curfew_holds_every_night_and_may_be_under_way_at_hour_0(curfew):
    assert hours(network(curfews=curfew, days=2).closures) == [(0, 10), (23, 34), (47, 58)]


def test_a_curfew_follows_summer_time():
    """Miami's clocks go forward at 02:00 on 8 March, and Santiago's go back at 24:00 on 4 April."""
    spring = network(curfews="MIA=23:00-06:00", start="2026-03-07T00:00Z", days=3)
    assert hours(spring.closures) == [(4, 11), (28, 34), (51, 58)]
    autumn = network(curfews="SCL=23:00-06:00", start="2026-04-04T00:00Z", days=3)
    assert hours(autumn.closures) == [(2, 9), (26, 34), (51, 58)]


def test_a_repeating_week_has_each_night_once():
    nights = hours(network(curfews=["BOG=23:00-05:00", "MIA=Sun 18:00..Mon 06:00"], repeats=True).closures)
    assert nights == [*((h, h + 6) for h in (28, 52, 76, 100, 124, 148, 4)), (166, 178)]


@pytest.mark.parametrize(
    "slot",
    [
        "B767-300F@MIA=Sat 22:00..Sun 06:00",
        "767@MIA=Sat 22:00-06:00",
        "MIA=146-154",
        "MIA=day 7 02:00..day 7 10:00",
        "MIA=2026-03-21 22:00-2026-03-22 06:00",
        "MIA=2026-03-22T02:00Z..2026-03-22T10:00Z",
        table("Tail,Type,Station,Date,From,To / N1,B763,MIA,21/03/2026,22:00,06:00"),
        table("airport,day,start,hours / MIA,Saturday,2200,8"),
        table("airport,start date,start time,end date,end time / MIA,2026-03-21,22:00,2026-03-22,06:00"),
        pd.DataFrame({"airport": ["MIA"], "from": datetime(2026, 3, 21, 22), "to": datetime(2026, 3, 22, 6)}),
    ],
)
def test_the_same_maintenance_however_it_is_written(slot):
    assert network(maintenance=slot).stays == (Stay("B767-300F", "MIA", 146, 154),)


def test_maintenance_may_be_for_several_aircraft_and_weeks():
    made = network(maintenance=table("airport,from,to,count / SCL,Sun 12:00,Mon 09:00,2"), days=14)
    assert hours(made.stays) == [span for span in [(0, 12), (159, 180), (327, 348)] for _ in range(2)]
    with pytest.warns(InputWarning, match="nothing of it is within"):
        assert network(maintenance=table("airport,from,to / SCL,2026-05-01 06:00,2026-05-02 06:00")).stays == ()


@pytest.mark.parametrize(
    "fees",
    [["0.05", "MIA=0,08"], [{"mia": 0.08}, 0.05], table("Airport,Transfer fee (USD/t) / SCL,50 / MIA,80 / BOG,50")],
)
def test_transfer_fees(fees):
    assert [airport.transfer_usd_kg for airport in add_rules(network(), transfer_fees=fees).airports] == [
        0.05,
        0.08,
        0.05,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curfews": "BOG=23:00-05:00", "start": None}, "--start 2026-03-16T00:00Z"),
        ({"curfews": "BOG=23:00-05:00", "start": "2026-03-16"}, "the start needs its offset from UTC"),
        ({"curfews": "BOG"}, "such as 'BOG=23:00-05:00'"),
        ({"curfews": "BOG=23:00"}, "is not a span of time"),
        ({"curfews": "BOG=00:00-00:00"}, "begins and ends at the same time"),
        ({"curfews": "LIM=23:00-05:00"}, "unknown airport 'LIM'"),
        ({"curfews": table("airport,from,to / LIM,23:00,05:00")}, "--skip-outside"),
        ({"curfews": table("airport,from,to,since / BOG,23:00,05:00,2026-06-01")}, "'since': it is not read"),
        ({"maintenance": "MIA=06:00-18:00"}, "a time of day needs its day"),
        ({"maintenance": "MIA=1200-1800"}, "nothing of it is within the 168 h"),
        ({"maintenance": "MIA=40-30"}, "ends no later than it begins"),
        ({"maintenance": "MIA=2026-03-21..2026-03-22"}, "start or the end of that day"),
        ({"maintenance": "B777F@MIA=30-40"}, "not one of the network's types"),
        ({"maintenance": "MIA=30-40", "fleet": [*FLEET, "B777F"]}, "say which of B767-300F, B777F"),
        ({"maintenance": ["SCL=30-40"] * 3}, "they need 3 B767-300F, but the fleet has 2"),
        ({"maintenance": "MIA=2-40"}, "cannot have 1 B767-300F on the ground at MIA at 2 h"),
        ({"transfer_fees": ["MIA=1", "MIA=2"]}, "MIA has two fees"),
        ({"transfer_fees": "-1"}, "at least 0"),
        ({"transfer_fees": table("airport,fee / MIA,80")}, "fees.fee=USD/t"),
        ({"partner_kg": 1}, "add --partners"),
    ],
)
def test_a_wrong_rule_names_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        network(**options)


def test_lanes_reach_an_airport_that_only_a_partner_serves_in_lots_that_fit_it():
    made = network(partners=table("from,to,days,std,sta / LIM,BOG,Mon-Wed,12:00,16:00"), **TERMS)
    lanes = table("from,to,tonnes per week / LIM,MIA,21")
    instance = import_table(lanes, made, lanes=True, rate_usd_kg=2, split_kg=9000).instance
    assert ({item.ready_h for item in instance.items}, max(instance.scenarios[0].weight_kg)) == ({0, 24, 48}, 3340)
