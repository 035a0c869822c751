"""Every cell is read, or cannot matter, or stops the import. The flag that an error names then settles it."""

import re
import shlex
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from racs_env import InputError, Instance, Network, Schedule, import_bookings, import_table, read_timetable
from tests.builders import INPUTS

MONDAY = "2026-03-16T00:00Z"
THREE_DAYS = Network.load(INPUTS / "three-days.json")
WEEK = Network.load(INPUTS / "week.json")
HEADER = "item,origin,destination,ready,due,weight,volume,revenue"
ROW = "a,SCL,MIA,0,48,30000,150,150000"
DATED = "a,MIA,SCL,2026-03-16 06:00,2026-03-17 06:00,30000,150,150000"
ONE = [(0, 48, 30_000, 150_000)]

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


@pytest.fixture
def settled(racs):
    """Runs a command on a file, or on lines with ` / ` between them. An error must name the `remedy`."""

    def run(command, table, cause, remedy):
        path = INPUTS / table
        if not re.fullmatch(r"[\w-]+\.\w+", table):
            path = Path("table.csv")
            path.write_text(table.replace(" / ", "\n"), "utf-8")
        arguments = [*shlex.split(command.format(table=path.as_posix(), inputs=INPUTS.as_posix())), "-o", "x.json"]
        if cause:
            code, _, errors = racs("", *arguments)
            assert (code, bool(re.search(cause, errors)), Path("x.json").exists()) == (2, True, False), errors
            assert remedy.split()[0] in errors
        code, said, errors = racs("", *arguments, *shlex.split(remedy))
        assert code == 0, errors
        return said

    return run


@pytest.mark.parametrize(
    ("table", "cause", "remedy", "expected"),
    [
        ("date-due.csv", "", "", [(20, 48, 30_000, 150_000)]),
        ("date-due.csv", "", "--due-time 22:00", [(20, 46, 30_000, 150_000)]),
        ("title-lb.csv", "", "", [(0, 48, 13_608, 150_000)]),
        ("title-eur.csv", "one EUR", "--usd-per EUR=1.1", [(0, 48, 30_000, 165_000)]),
        ("title-local.csv", "", "", [(10, 33, 30_000, 150_000)]),
        ("title-local.csv", "", "--ignore 'All times local'", [(6, 30, 30_000, 150_000)]),
        ("title-utc.csv", "", "--start 2026-03-16T00:00-03:00", [(3, 27, 30_000, 150_000)]),
        ("utc5.csv", "", "", [(11, 35, 30_000, 150_000)]),
        ("zone-column.csv", "zones", "--column 'ready_zone=time zone' --unit due=local", [(10, 33, 30_000, 150_000)]),
        ("est.csv", "'EST'", "--unit ready=UTC-5 --unit due=America/New_York", [(11, 34, 30_000, 150_000)]),
        ("half-local.csv", "this has none", "--unit due=local", [(10, 33, 30_000, 150_000)]),
        (
            "dst.csv",
            "clocks .* change",
            "--unit ready=UTC-0400 --start 2026-11-01T00:00Z",
            [(5.5, 39, 30_000, 150_000)],
        ),
        ("plus-one.csv", "", "", [(8, 49.5, 30_000, 150_000)]),
        ("points.csv", "150 or 150000", "--decimal point", [(0, 48, 30_000, 150)]),
        ("tonnes.csv", "in tonnes", "--unit weight=t", [*ONE, (0, 48, 40_000, 150_000)]),
        ("daymonth.csv", "a day and a month", "--unit ready=h --unit due=h", [(16.03, 18.03, 30_000, 150_000)]),
        ("scen-case.csv", "'high' and 'High'", "--skip-bad", [(0, 48, 20_000, 100_000)]),
        ("no-ready.csv", "'RCS'", "--column ready=RCS", [(68, 72, 30_000, 150_000)]),
        ("no-ready.csv", "'RCS'", "--ignore RCS", [(0, 72, 30_000, 150_000)]),
        ("status.csv", "cancelled", "--skip-rows status=cancelled", [(0, 48, 3000, 100)]),
        ("status.csv", "cancelled", "--ignore status", [*ONE, (0, 48, 3000, 100)]),
        ("hidden-row.xlsx", "row 3 is hidden", "--hidden skip", ONE),
        ("hidden-row.xlsx", "row 3 is hidden", "--hidden keep", [*ONE, (0, 48, 20_000, 100_000)]),
        ("clip-mandatory.csv", "'late' is mandatory", "--skip-bad", [(2, 48, 30_000, 150_000)]),
        ("outside.csv", "", "", [(50, 72, 30_000, 150_000)]),
        ("zero-probability.csv", "", "", [(0, 22, 40_000, 150_000)]),
        (f"{HEADER} / {ROW} /  / Note: weights in tonnes", "", "--unit weight=kg", ONE),
        (f"{HEADER} / a,SCL,MIA,0,48,30,150,150000 /  / Note: weights in tonnes", "", "", ONE),
        (f"Shipments over 500 lb / {HEADER} / {ROW}", "may be the unit of weight", "--ignore 'row 1'", ONE),
        (f"In thousands / {HEADER} / {ROW}", "may be the unit", "--unit weight=kg --unit income=USD", ONE),
        (f"Weights in lb / {HEADER.replace('weight', 'weight_kg')} / {ROW}", "row 1 says", "--unit weight=kg", ONE),
        (f"Revenue in XOF / {HEADER} / {ROW}", "unit of income", "--unit income=XOF --usd-per XOF=1", ONE),
        (
            f"In Chile time / {HEADER} / {DATED}",
            "clock",
            "--unit ready=UTC-3 --unit due=UTC-3",
            [(9, 33, 30_000, 150_000)],
        ),
        (f"{HEADER} / {ROW} / Total{ROW[1:]}", "a total of other rows", "--ignore 'row 3'", ONE),
        (f"Run by Bob at 10:00 UTC, for 7 days / {HEADER} / {ROW}", "", "", ONE),
        (
            f"Ready times are local / {HEADER} / {DATED}",
            "the clock of due",
            "--ignore 'row 1'",
            [(6, 30, 30_000, 150_000)],
        ),
        (f"{HEADER},Customer,Pieces,Booked on / {ROW},Acme,12,2026-03-01", "", "", ONE),
        (f"{HEADER},Status / {ROW},Confirmed", "", "", ONE),
        (f"{HEADER},Remarks / {ROW}, / b{ROW},Cancelled", "rows count", "--skip-rows Remarks=cancelled", ONE),
        (f"{HEADER},Cancelled / {ROW}, / b{ROW},x", "rows count", "--skip-rows Cancelled=x", ONE),
        (f"{HEADER},Guaranteed / {ROW},yes", "may be mandatory", "--column mandatory=Guaranteed", ONE),
        (f"{HEADER} / {ROW} /  / Cancelled: / {HEADER} / b{ROW}", "2 tables", "--table 1", ONE),
        (f"{HEADER} / {ROW} /  / {HEADER} / b{ROW}", "2 tables", "--table all", ONE * 2),
        (f"{HEADER} / {ROW} /  / In lb / {HEADER} / b{ROW}", "2 tables", "--table 2", [(0, 48, 13_608, 150_000)]),
        (f"b{ROW} / {HEADER} / {ROW}", "looks like a record", "--ignore 'row 1'", ONE),
        (f"{HEADER} / a,SCL,MIA,0,46098,30000,150,150000", "for the whole day", "--due-time 24:00", ONE),
        (f"{HEADER} / a,SCL,MIA,0,9999-12-31,30000,150,150000", "", "", [(0, 72, 30_000, 150_000)]),
        (f"{HEADER} / a,SCL,MIA,0,20260317,30000,150,150000", "", "", ONE),
        (f"{HEADER} / a,SCL,MIA,0,2880,30000,150,150000", "far past the horizon", "--unit due=min", ONE),
        (f"{HEADER} / a,SCL,MIA,0,48,30.000,150,150.000", "30 or 30000", "--decimal comma", ONE),
        (
            "from,to,ready,due,kg,m3,rate,Chargeable weight / SCL,MIA,0,48,30000,150,3,50000",
            "is the rate for this weight",
            "--column 'chargeable=Chargeable weight'",
            ONE,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_bookings(table, cause, remedy, expected, settled):
    start = "2026-11-01T00:00Z" if table == "dst.csv" else MONDAY
    settled(f"import {{table}} --network {{inputs}}/three-days.json --start {start}", table, cause, remedy)
    instance = Instance.load("x.json")
    mean = instance.mean_scenario()
    found = zip(instance.items, mean.weight_kg.round(), mean.income_usd.round(), strict=True)
    assert [(item.ready_h, item.due_h, kg, usd) for item, kg, usd in found] == expected


def test_rows_that_cannot_count_are_told_as_skipped():
    account = import_table(INPUTS / "outside.csv", THREE_DAYS, start=MONDAY).account
    assert account.skipped == ["2 rows of 60,000 kg wholly outside the horizon (--start): next, old"]
    assert account.totals == ["1 item, 30,000 kg, 150.0 m³ and 150,000 USD"]
    (only,) = import_bookings(INPUTS / "zero-probability.csv", WEEK).scenarios
    assert (only.name, only.mandatory) == ("usual", ())


def test_a_line_between_two_tables_may_belong_to_either(tmp_path):
    (path := tmp_path / "b.csv").write_text("\n".join([HEADER, ROW, "", "Weights in lb", HEADER, ROW]))
    with pytest.raises(InputError, match="row 4 says 'Weights in lb'"):
        import_table(path, THREE_DAYS, table_number=1)


def test_a_frames_midnights_may_be_whole_days():
    frame = pd.read_csv(INPUTS / "date-due.csv", parse_dates=["due"])
    with pytest.raises(InputError, match="--due-time 24:00"):
        import_bookings(frame, THREE_DAYS, start=MONDAY)
    assert import_bookings(frame.assign(due=frame.due.dt.date), THREE_DAYS, start=MONDAY).items[0].due_h == 48


@pytest.mark.parametrize(
    ("table", "cause", "remedy", "hours", "overall"),
    [
        ("weekday-ranges.csv", "", "", [2, 14, 26, 38, 50, 62, 98, 110], None),
        ("sunday-column.csv", "", "", [8, 150], 119_116.60),
        ("season-columns.csv", "", "", [8], 64_558.30),
        ("day-offset.csv", "", "", [2, 44], None),
        ("timetable-arrival.csv", "it takes 14 h", "--ignore STA", [6, 18], None),
        ("timetable-type.csv", "'B777F' is not one", "--ignore Equipment", [6], None),
        ("timetable-noday.csv", "looks like a time of day", "--unit departure=h", [6], None),
        ("footer.csv", "", "", [8], 64_558.30),
        ("past-midnight.csv", "", "", [26], None),
        ("timetable.ssim", "", "", [8], 64_558.30),
        ("Days,From,To,STD / 1,SCL,MIA,08:00", "0000001", "--unit weekdays=mask", [152], None),
        ("Days,From,To,STD / 1,SCL,MIA,08:00", "0000001", "--unit weekdays=numbers", [8], None),
        ("From,To,STD,Mo,Di,Mi,Do / SCL,MIA,08:00,,,,x", "", "", [80], None),
        ("Days,From,To,STD / Mon,SCL,MIA,08:00 / Mon,SCL,LIM,08:00", "'LIM'", "--skip-outside", [8], None),
        (
            "Days,From,To,STD,Status / Mon,SCL,MIA,8:00,OK / Tue,SCL,MIA,8:00,CNL",
            "CNL",
            "--skip-rows Status=CNL",
            [8],
            None,
        ),
    ],
)
def test_timetables(table, cause, remedy, hours, overall, settled):
    said = settled(f"score {{inputs}}/week.json {{table}} --start {MONDAY} --recovery none", table, cause, remedy)
    assert sorted(flight.departure_h for flight in Schedule.load("x.json")) == hours
    assert overall is None or f"{overall:,.2f}" in said


def test_a_timetable_has_an_account():
    account = read_timetable(INPUTS / "footer.csv", WEEK, start=MONDAY).account
    assert account.read == ["1 row, with 'STD' as departure, 'Days' as weekdays"]
    assert (account.skipped[0].startswith("2 lines around the table"), account.totals) == (True, ["1 flight"])


def test_local_times_need_the_starts_offset():
    with pytest.raises(InputError, match="the start needs its offset from UTC"):
        read_timetable(INPUTS / "timetable-local.csv", WEEK, start="2026-03-16")
    timetable = read_timetable(INPUTS / "timetable-local.csv", WEEK, start="2026-03-16T00:00-03:00")
    assert [each.departure_h for each in timetable.departures] == [23, 71]


def test_an_instance_keeps_its_date(racs):
    racs("import --start 2026-03-18 -o wed.json --network", INPUTS / "seven-days.json", INPUTS / "wed.csv")
    score = "score wed.json --recovery none -o r.json"
    assert "64,518" in racs(score, INPUTS / "timetable-wed.csv")[1]
    assert racs("score wed.json r.json --recovery none --start 2026-03-18T00:00Z")[0] == 0
    code, _, errors = racs(f"{score} --start 2026-03-16", INPUTS / "timetable-wed.csv")
    assert (code, "--start says 2026-03-16 00:00:00, but the network says 2026-03-18" in errors) == (2, True)


def test_a_files_own_date_must_be_the_networks(tmp_path):
    (tmp_path / "r.json").write_text('{"flights": [], "horizon_start": "2026-03-18T00:00:00"}')
    (tmp_path / "s.csv").write_text("origin,destination,departure,horizon_start\nSCL,MIA,2026-03-18 06:00,2026-03-18")
    for path in tmp_path.iterdir():
        assert read_timetable(path, WEEK).start.day == 18
        with pytest.raises(InputError, match=r"the network says 2026-03-16 .* the file says 2026-03-18"):
            read_timetable(path, replace(WEEK, horizon_start=MONDAY))


@pytest.mark.parametrize("flags", ["", "--no-range"])
def test_a_networks_date_serves_its_imports(flags, racs):
    racs(f"network SCL MIA --fleet B763 --start 2026-03-18 {flags} -o n.json")
    assert import_bookings(INPUTS / "wed.csv", "n.json").items[0][3:] == (4, 22)
    lanes = {"lanes": True, "rate_usd_kg": 2}
    assert import_table(INPUTS / "short-year.csv", WEEK, start=MONDAY, **lanes).instance.network.start_time.day == 16
    with pytest.raises(InputError, match="two starts"):
        import_table(INPUTS / "short-year.csv", "n.json", start=MONDAY, **lanes)


def ssim(folder, *legs, mode="U", trailer="5 ZZ"):
    records = ["1AIRLINE STANDARD SCHEDULE DATA SET", "0" * 200, f"2{mode}ZZ", *legs, "4 ZZ", trailer]
    (folder / "season.dat").write_text("".join(record.ljust(200) for record in records))
    return [each.departure_h for each in read_timetable(folder / "season.dat", WEEK, start=MONDAY).departures]


def test_ssim_records(tmp_path):
    leg = "3 ZZ   110101F{}1 3    {}SCL08000800-0300  MIA15201520-0400  76Y".format
    assert ssim(tmp_path, leg("01MAR2600XXX00", " "), mode="L") == [11, 59]
    assert ssim(tmp_path, leg("17MAR2628MAR26", " ")) == [56]
    assert ssim(tmp_path, leg("02MAR2628MAR26", "2"), leg("09MAR2628MAR26", "2")) == [8, 56]
    with pytest.raises(InputError, match="cut short"):
        ssim(tmp_path, leg("01MAR2628MAR26", " "), trailer="")
    with pytest.raises(InputError, match="record 4: it is not laid out as a flight leg"):
        ssim(tmp_path, leg("01MAR26", " "))


LONG = "month,origin,destination,tonnes"


@pytest.mark.parametrize(
    ("table", "flags", "cause", "remedy", "total", "out_t"),
    [
        ("second-table.csv", "--per week", "2 tables", "--table 1", "255.0 t", 100),
        ("stacked-sum.csv", "--per week", "2 tables", "--table 2", "240.0 t", 180),
        ("matrix-to-from.csv", "--per week", "", "", "515.0 t", 300),
        ("matrix-to-from.csv", "--per week", "", "--column 'origin=column 1'", "515.0 t", 20),
        ("two-level.xlsx", "--per year", "", "", "16,900.0 t on 2 lanes in 731 days, 2 periods", 124),
        ("lane-title.csv", "", "what time a figure covers", "--per month", "1,200.0 t", 276),
        ("pounds.csv", "", "states no unit", "--unit weight=lb", "3.6 t", 0),
        ("short-year.csv", "", "", "", "2,730.0 t on 1 lane in 182 days, 2 periods from 2024-Q1", 105),
        (",SCL,MIA / SCL,0,70000 / MIA,0,0", "--per week", "10,000 t a day", "--unit weight=kg", "70.0 t", 70),
        (
            "Origins in columns / ,SCL,MIA / SCL,0,7 / MIA,9,0",
            "--per week",
            "which way",
            "--column 'destination=column 1'",
            "16.0 t",
            9,
        ),
        ("Flights,SCL,MIA / SCL,0,7", "--per week", "states no unit", "--unit weight=t", "7.0 t", 7),
        (
            "quarter,from,to,tonnes / Q1 24,SCL,MIA,91 / 24-Q2,SCL,MIA,91",
            "",
            "",
            "",
            "182.0 t on 1 lane in 182 days",
            7,
        ),
        (f"Air freight in Chile / {LONG} / 2025-02,SCL,MIA,28", "", "", "", "28.0 t", 7),
        (",SCL,MIA,Lima,Total / SCL,0,7,1,8", "--per week", "'Lima'", "--ignore Lima", "7.0 t", 7),
        ("Monthly average / year,from,to,tonnes / 2025,SCL,MIA,1200", "", "covers", "--per month", "1,200.0 t", 276),
        (
            "from,to,Freight (t),,Mail (t) / ,,2024,2025,2025 / SCL,MIA,366,365,9",
            "",
            "Mail",
            "--ignore 'Mail (t)'",
            "731.0 t",
            7,
        ),
        (f"{LONG},carrier / 2025-02,SCL,MIA,20,A / 2025-02,SCL,MIA,8,B", "", "", "", "28.0 t", 7),
        (
            f"{LONG},carrier / 2025-02,SCL,MIA,28,A / 2025-02,SCL,MIA,28,Total",
            "",
            "count",
            "--skip-rows carrier=Total",
            "28.0 t",
            7,
        ),
        (
            f"{LONG},kind / 2025-02,SCL,MIA,28,actual / 2025-02,SCL,MIA,8,plan",
            "",
            "'kind'",
            "--skip-rows kind=plan",
            "28.0 t",
            7,
        ),
        (f"{LONG} / 2025-02,SCL,MIA,20 / 2025-02,SCL,MIA,8", "", "in row 2 too", "--pieces", "28.0 t", 7),
    ],
)
def test_lanes(table, flags, cause, remedy, total, out_t, settled):
    command = f"import {{table}} --lanes --network {{inputs}}/seven-days.json --rate-usd-kg 2 {flags}"
    assert f"Totals:    {total}" in settled(command, table, cause, remedy)
    instance = Instance.load("x.json")
    kg = Counter()
    for item, own in zip(instance.items, instance.mean_scenario().weight_kg, strict=True):
        kg[item.origin, item.destination] += own
    assert round(kg["SCL", "MIA"] / 1000) == out_t


@pytest.mark.parametrize(
    ("table", "cause", "remedy", "count"),
    [
        ("legs-nm.csv", "great circle", "--unit legs.distance=nm", 2),
        ("distance-matrix.csv", "", "", 6),
        ("Block time,SCL,MIA / SCL,,8:18 / MIA,8:18,", "", "", 2),
        ("route,status / SCL-MIA,active / SCL-BOG,closed", "closed", "--skip-rows legs.status=closed", 2),
    ],
)
def test_legs(table, cause, remedy, count, settled):
    settled("network --fleet B767-300F --legs {table} --both-ways", table, cause, remedy)
    network = Network.load("x.json")
    assert (len(network.legs), network.legs[network.leg_index["SCL", "MIA"]].flight_h) == (count, pytest.approx(8.3))


def test_a_citys_name_is_no_icao_code(racs):
    code, _, errors = racs("network --fleet B767-300F --both-ways -o x.json --legs", INPUTS / "city-name.csv")
    assert (code, "'MIA→Lima' is not between two known airports; give their codes" in errors) == (2, True)


@pytest.mark.parametrize("length", [100_000, 5_000_000])
@pytest.mark.parametrize("old", ["SCL", "48", "30000", "origin", "a"])
def test_a_long_cell_is_not_echoed(old, length, tmp_path):
    (path := tmp_path / "b.csv").write_text(re.sub(rf"\b{old}\b", "x" * length, f"{HEADER}\n{ROW}"))
    with pytest.raises(InputError, match=r"characters|missing column 'origin'") as refusal:
        import_bookings(path, THREE_DAYS)
    assert len(str(refusal.value)) < 700
    assert "quote" not in str(refusal.value)


@pytest.mark.filterwarnings("default::racs_env.InputWarning")
def test_no_message_speaks_of_none(racs):
    Path("b.csv").write_text(",SCL,MIA\nSCL,0,7\n,9,0")
    arguments = "import b.csv --lanes --per week --rate-usd-kg 2 -o x.json --network", INPUTS / "seven-days.json"
    for output in (racs(*arguments), racs(*arguments, "--skip-bad")):
        assert "row 3" in output[2]
        assert "None" not in str(output)
