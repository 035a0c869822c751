"""What options supply, skip and split; the account of it; and all of a table's problems at once."""

import pytest

from racs_env import ImportOptions, InputError, InputWarning, Item, Network, import_table
from racs_env.support import limits
from tests.builders import INPUTS

NETWORK = Network.load(INPUTS / "network.json")
HEADER = "item,origin,destination,ready,due,weight_kg,volume_m3,income_usd"

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "b.csv").write_text("\n".join(lines), "utf-8")
        return import_table(tmp_path / "b.csv", NETWORK, **options)

    return read


def amounts(instance, scenario=0):
    return [getattr(instance.scenarios[scenario], name).tolist() for name in ("weight_kg", "volume_m3", "income_usd")]


@pytest.mark.parametrize(
    ("name", "flag", "options", "weights"),
    [
        ("no-volume", "--density-kg-m3", {"density_kg_m3": 175}, [3500]),
        ("headers-and-units", "--density-kg-m3", {"density_kg_m3": 175}, [3500, 4200]),
        ("outside-airport", "--skip-outside", {"skip_outside": True}, [3500]),
        ("same-awb", "--pieces", {"pieces": True}, [3500, 1500]),
        ("icao", None, {}, [3500]),
        ("origin-airport", None, {}, [3500]),
    ],
)
def test_ordinary_files_load_or_name_their_flag(name, flag, options, weights):
    if flag:
        with pytest.raises(InputError, match=flag):
            import_table(INPUTS / f"{name}.csv", NETWORK)
    instance = import_table(INPUTS / f"{name}.csv", NETWORK, **options).instance
    weight, volume, income = amounts(instance)
    assert (instance.items[0][1:], weight, volume[0], income[0]) == (("SCL", "MIA", 2, 40), weights, 20, 9800)


def test_options_fill_only_the_gaps(read):
    rows = "a,SCL,MIA,2,40,1000,9,500", "b,SCL,MIA,4,,1000,,", "c,SCL,MIA,,50,1000,,", "d,SCL,MIA,,,1000,7,"
    instance, account, _ = read(HEADER, *rows, rate_usd_kg=2, density_kg_m3=200, window_h=30)
    assert [item[3:] for item in instance.items] == [(2, 40), (4, 34), (20, 50), (0, 30)]
    assert amounts(instance)[1:] == [[9, 5, 5, 7], [500, 2000, 2000, 2000]]
    assert "200 kg fill a m³ in 2 rows (--density-kg-m3)" in account.assumed
    assert "a kg pays 2 USD in 3 rows (--rate-usd-kg)" in account.assumed
    assert account.totals == ["4 items, 4,000 kg, 26.0 m³ and 6,500 USD"]


def test_a_list_of_routes_and_weights_alone(read):
    instance, account, _ = read("from,to,kg", "SCL,MIA,900", rate_usd_kg=2, density_kg_m3=150, window_h=30)
    assert (instance.items, amounts(instance)) == ((Item("row 2", "SCL", "MIA", 0, 30),), [[900], [6], [1800]])
    for phrase in ("each row is an item", "all is ready at hour 0"):
        assert phrase in str(account)


def test_splitting_keeps_the_totals_in_every_scenario(read):
    rows = (
        "low,a,SCL,MIA,0,40,30000,150,90,yes",
        "high,a,SCL,MIA,0,40,90000,450,270,",
        "high,b,SCL,MIA,0,40,20000,800,8,",
    )
    instance = read(f"scenario,{HEADER},mandatory", *rows, "high,c,SCL,MIA,0,40,30000,150,9,", split_kg=30_000).instance
    assert [item.id for item in instance.items] == ["a/1", "a/2", "a/3", "b/1", "b/2", "c"]
    assert amounts(instance) == [[10_000] * 3 + [0] * 3, [50] * 3 + [0] * 3, [30] * 3 + [0] * 3]
    assert amounts(instance, 1)[:2] == [[30_000] * 3 + [10_000] * 2 + [30_000], [150] * 3 + [400] * 2 + [150]]
    assert [scenario.mandatory for scenario in instance.scenarios] == [("a/1", "a/2", "a/3"), ()]
    assert amounts(import_table(INPUTS / "lane-too-heavy.csv", NETWORK, split_kg=1e6).instance)[0] == [45_000] * 2
    with pytest.raises(InputError, match="more than 200,000 items"):
        import_table(INPUTS / "lane-too-heavy.csv", NETWORK, split_kg=1e-9)


def test_pieces_are_matched_across_scenarios(read):
    rows = "1,a,SCL,MIA,0,40,100,1,9", "1,a,SCL,BOG,0,40,200,1,9", "2,a,SCL,MIA,0,40,300,1,9"
    instance = read(f"scenario,{HEADER}", *rows, pieces=True).instance
    assert [item[:3] for item in instance.items] == [("a", "SCL", "MIA"), ("a#2", "SCL", "BOG")]
    assert [amounts(instance, i)[0] for i in (0, 1)] == [[100, 200], [300, 0]]


TROUBLE = [
    "item,origin,destination,ready,due,weight_kg,revenue,currency",
    "a,SCL,MIA,2,40,1000,3000,USD",
    "a,SCL,MIA,2,40,1100,3000,USD",
    "b,SCL,MIA,2,40,1200,3000,EUR",
    "c,SCL,MIA,2,40,n/a,3000,USD",
    "d,SCL,MIA,50,40,1300,3000,USD",
    *(f"x{i},LIM,MIA,2,40,10,#N/A,USD" for i in range(500)),
    "y,SCL,UIO,2,40,10,30,USD",
]


def test_one_run_tells_every_kind_of_problem(read):
    with pytest.raises(InputError) as refusal:
        read(*TROUBLE)
    first, *kinds = str(refusal.value).splitlines()
    assert first.endswith("b.csv: 7 kinds of problem:")
    expected = [
        ("row 1: missing column 'volume'", "--density-kg-m3"),
        ("row 7, column origin: unknown airport 'LIM'", "--skip-outside", "and 496 more"),
        ("row 5, column weight_kg: 'n/a'", "--skip-bad"),
        ("row 4, column revenue", "--usd-per EUR=RATE"),
        ("row 7, column revenue: '#N/A'", "and 495 more"),
        ("row 3: duplicate item 'a'", "--pieces"),
        ("row 6: item 'd' is due 10 h before it is ready", "--skip-bad"),
    ]
    assert [[part for part in parts if part not in kind] for kind, parts in zip(kinds, expected, strict=True)] == [
        []
    ] * 7
    assert len(str(refusal.value)) < 1500


def test_the_flags_that_it_names_mend_them(read):
    options = {"density_kg_m3": 170, "skip_outside": True, "skip_bad": True, "pieces": True, "usd_per": {"EUR": 1.5}}
    with pytest.warns(InputWarning, match="left out: row [56]"):
        instance, account, _ = read(*TROUBLE, **options)
    assert amounts(instance)[::2] == [[1000, 1100, 1200], [3000, 3000, 4500]]
    assert account.skipped == [
        "501 rows of 5,010 kg outside the network: LIM→MIA, SCL→UIO",
        "2 rows with problems (--skip-bad)",
    ]


def test_skipping_hides_no_problem_of_the_header_and_no_misspelt_airport(read):
    with pytest.raises(InputError, match="missing column 'volume'"):
        read(*TROUBLE[:5], skip_bad=True)
    with pytest.raises(InputError, match="unknown airport 'Miami'"):
        read(HEADER, "a,SCL,MIA,2,40,100,1,9", "b,SCL,Miami,2,40,100,1,9", skip_outside=True)
    with pytest.raises(InputError, match="no row is left, after 1 row of 100 kg outside the network"):
        read(HEADER, "a,SCL,LIM,2,40,100,1,9", skip_outside=True)


def test_an_unknown_header_is_listed(read):
    with pytest.raises(InputError, match=r"row 2: missing column 'origin'.*; the header also has Von, Nach, Gewicht\n"):
        read("Sendungen, März", "Von;Nach;Gewicht", "SCL;MIA;1,5", "SCL;BOG;2")


def test_too_many_rows_are_refused_before_any_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ITEMS", 50)
    with pytest.raises(InputError, match="more than 50 rows"):
        read(HEADER, *["a,SCL,MIA,2,40,100,1,9"] * 200, '"never closed')


def test_options_survive_their_file(tmp_path):
    columns = {"weight": 'Peso "bruto"\\ (año)', "due date": "Plazo"}
    options = ImportOptions(columns=columns, usd_per={"eur": "1,08"}, rate_usd_kg=0, lanes=True, season="11-2")
    options.overridden({"start": "2026-03-16"}).save(path := tmp_path / "o.toml")
    assert ImportOptions.load(path) == options
    assert path.read_text("utf-8").startswith('format = "racs-import/1"')
    newer = options.overridden(
        {"ignore": ["row 1"], "table_number": 2, "hidden": "skip", "skip_rows": {"status": "void"}}
    )
    newer.save(path)
    assert (ImportOptions.load(path), path.read_text("utf-8")[:24]) == (newer, 'format = "racs-import/2"')
    assert newer.overridden({"ignore": "RCS"}).ignore == ("row 1", "RCS")
    assert options.overridden({"usd_per": {"GBP": 1.3}}).usd_per == {"EUR": 1.08, "GBP": 1.3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("window_h = 3", "missing key 'format'"),
        ('format = "racs-import/3"', "unknown format"),
        ('format = "racs-import/1"\nhidden = "skip"', "need the format 'racs-import/2'"),
        ('format = "racs-import/1"\nwindow = 3', "unknown key 'window'; did you mean 'window_h'"),
        ('format = "racs-import/1"\ncolumns = "weight"', "columns must map names to values"),
        ('format = "racs-import/1"\nshare = 0.1', "--share applies to lane volumes only"),
        ('format = "racs-import/1"\nlanes = true\nshare = 10', "write 10% as 0.1"),
        ("#" * 100_001, "more than 100,000 bytes"),
    ],
    ids=range(8),
)
def test_a_wrong_file_of_options(text, message, tmp_path):
    (path := tmp_path / "o.toml").write_text(text)
    with pytest.raises(InputError, match=rf"o\.toml: .*{message}"):
        ImportOptions.load(path)
