"""Flight numbers, the timetable in local times, and SSIM."""

import random
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from evaluation import write_sheets, write_ssim
from evaluation.planning.numbering import numbered, numbers_of
from racs_env import Flight, InputError, Instance, Plan, Schedule, build_network, read_schedule, read_timetable, repair
from solvers import Result
from tests.builders import back, out, scenario, shuttle

KIND = "B767-300F"
MONDAY = "2026-03-16T00:00Z"
NO_CARGO = [scenario(weight_kg=[], volume_m3=[], income_usd=[])]


def empty(network, flights, numbers=()):
    schedule = Schedule(list(flights))
    instance = Instance(network, [], NO_CARGO)
    return Result(instance, schedule, [Plan(schedule.flights, {})], flight_numbers=dict(numbers))


def airline(days=7, repeats=True, fleet=f"{KIND}:2@SCL"):
    return replace(build_network(["SCL", "MIA", "BOG"], fleet.split(), days=days), repeats=repeats)


def through_flight():
    """It leaves Santiago on Wednesday and Sunday night in UTC, and Sunday's second leg is in the next week."""
    legs = [("SCL", "BOG", 70, "UC1"), ("BOG", "MIA", 80, "UC1"), ("MIA", "SCL", 96, "UC 2")]
    numbers = {Flight(a, b, (hour + later) % 168, KIND): number for a, b, hour, number in legs for later in (0, 96)}
    return empty(airline(), numbers, numbers)


def test_numbers_follow_their_flights():
    network = shuttle(format="racs-instance/3", horizon_h=168, repeats=True).network
    given = {out(166): "UC7", out(12): "UC9", back(20): "UC250"}
    assert numbered(network, [out(2), out(12), out(36), out(50), back(30), back(54), back(56)], given) == {
        out(2): "UC7",  # re-timed across the end of the week
        out(12): "UC9",
        out(36): "UC9",  # another day of the same flight
        out(50): "UC7",
        back(30): "UC301",  # too far from UC250
        back(54): "UC301",
        back(56): "UC302",
    }


def test_given_numbers_survive_a_solve_and_every_file(racs):
    shuttle().save("week.json")
    Path("mine.csv").write_text("flight,from,to,std\nUC77,A,B,0:20\n")
    solve = "solve week.json --policy search --work 3000 --bound none --start-from mine.csv --snap"
    assert racs(f"{solve} --start {MONDAY} -o a.json")[0] == 0
    for source, target in (("a.json", "b.xlsx"), ("b.xlsx", "c.ssim"), ("c.ssim", "d.json"), ("d.json", "e.csv")):
        assert racs(f"score week.json {source} --start {MONDAY} --recovery none -o {target}")[0] == 0
    schedule = pd.read_csv("e.csv")
    assert schedule.flight.tolist() == ["UC77", "UC101"]
    assert schedule.departure[0] > "2026-03-16 01:00"  # it was moved, to take the cargo that is ready then


def test_the_timetable_is_in_local_time(tmp_path):
    result = through_flight()
    write_sheets(result, tmp_path / "p.csv", start=MONDAY)
    assert pd.read_csv(tmp_path / "p.timetable.csv").loc[:, :"arrival_local"].values.tolist() == [
        ["UC1", "..3...7", "SCL", "BOG", "19:00", "22:30"],
        ["UC1", "1..4...", "BOG", "MIA", "03:00", "07:24"],
        ["UC 2", "1..4...", "MIA", "SCL", "20:00", "05:18+1"],
    ]
    assert read_schedule(tmp_path / "p.timetable.csv", result.instance.network, start=MONDAY) == result.schedule


def test_ssim_by_hand(tmp_path):
    records = write_ssim(through_flight(), tmp_path / "p.ssim", start=MONDAY).read_text("ascii").splitlines()
    assert "".join(record[0] for record in records) == "10000200003330050000"
    assert set(map(len, records)) == {200}
    heading, carrier, *legs, trailer = (record for record in records if record[0] != "0")
    assert (heading[:35], carrier[:5], carrier[14:28]) == (
        "1AIRLINE STANDARD SCHEDULE DATA SET",
        "2UUC ",
        "15MAR2600XXX00",
    )
    assert [(leg[:75], leg[192:]) for leg in legs] == [
        ("3 UC    10101F15MAR2600XXX00  3   7 SCL22002200-0300  BOG03300330-0500  76Y", "01000003"),
        ("3 UC    10102F16MAR2600XXX001  4    BOG08000800-0500  MIA11241124-0400  76Y", "11000004"),
        ("3 UC    20101F17MAR2600XXX00 2  5   MIA00000000-0400  SCL08180818-0300  76Y", "00000005"),
    ]
    assert (trailer[:5], trailer[187:]) == ("5 UC ", "000005E000006")


@pytest.mark.parametrize("start", [MONDAY, "2026-03-05T06:00-03:00"])  # Miami's clocks change on 8 March
@pytest.mark.parametrize(("days", "repeats"), [(7, True), (1, True), (3, True), (3, False), (16, False)])
def test_any_schedule_comes_back_from_ssim(days, repeats, start, tmp_path):
    rng = random.Random(f"{days} {start}")
    network = airline(days, repeats, f"{KIND}:3@SCL B747-400ERF:2@MIA")
    schedule = repair(network, [flight for flight in network.spacetime.flights if rng.random() < 0.2])
    given = {flight: rng.choice(["UC1", "UC2", "5Y3", "LAE4"]) for flight in schedule if rng.random() < 0.6}
    result = empty(network, schedule, given)
    path = write_ssim(result, tmp_path / "p.ssim", start=start)
    assert len(schedule) > 2
    assert read_schedule(path, network, start=start) == schedule
    read = {each.flight(network): each.number for each in read_timetable(path, network, start=start).departures}
    assert {flight: number.removesuffix("Z") for flight, number in read.items()} == numbers_of(result)


def test_what_ssim_cannot_hold_is_refused_before_any_work(racs):
    shuttle().save("week.json")
    Path("mine.csv").write_text("flight,from,to,std\nNight Owl,A,B,2\n")
    for command, words in (
        ("solve week.json --policy greedy", "--start"),
        ("solve week.json --policy greedy --start 2026-03-16", "offset"),
        (f"score week.json mine.csv --start {MONDAY}", "Night Owl"),
    ):
        code, printed, errors = racs(f"{command} -o p.ssim")
        assert (code, printed, words in errors, Path("p.ssim").exists()) == (2, "", True, False)


def test_ssim_replaces_only_its_own_unedited_file(tmp_path):
    path = write_ssim(through_flight(), tmp_path / "p.ssim", start=MONDAY)
    write_ssim(through_flight(), path, start=MONDAY)
    path.write_text(path.read_text().replace("SCL22002200", "SCL21002100"))
    with pytest.raises(InputError, match="would replace"):
        write_ssim(through_flight(), path, start=MONDAY)
