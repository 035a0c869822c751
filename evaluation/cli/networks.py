"""`racs network`. The docstring of the command is its help text."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from evaluation.cli import inputs, table_flags
from racs_env import InputError, build_network, starting_network
from racs_env.io.account import Account, counted, dated
from racs_env.io.assembly import AIRCRAFT_SYNTAX, DEFAULT_DAYS
from racs_env.io.formats.schedule_table import is_sheet
from racs_env.problem.freighters import KNOWN, STEP_H, TURNAROUND_H
from racs_env.support import replacing


def add_arguments(sub: ArgumentParser) -> None:
    airports = "IATA or ICAO codes, such as SCL MIA BOG (default: those of --legs)"
    sub.add_argument("airports", metavar="AIRPORT", nargs="*", help=airports)
    fleet = (
        f"{AIRCRAFT_SYNTAX}, such as B767-300F:2@SCL, where +HOUR joins late; or a fleet table in CSV or xlsx. "
        f"Repeat it for more. The types are {', '.join(KNOWN)}"
    )
    sub.add_argument("--fleet", metavar="AIRCRAFT|FILE", action="append", required=True, help=fleet)
    sub.add_argument("--legs", metavar="FILE", help="a legs table in CSV or xlsx (default: every pair of airports)")
    sub.add_argument("--both-ways", action="store_true", help="give each leg of that table a return leg like it")
    sub.add_argument("--days", type=float, default=DEFAULT_DAYS, help="the horizon (default: %(default)s)")
    sub.add_argument("--step", type=float, default=STEP_H, metavar="HOURS", help="the grid (default: %(default)s)")
    turnaround = f"where no table gives one (default: {TURNAROUND_H})"
    sub.add_argument("--turnaround", dest="turnaround_h", type=float, metavar="HOURS", help=turnaround)
    plain = "let every type fly every leg, at 851 km/h and with its whole payload; it takes no tables"
    sub.add_argument("--no-range", action="store_true", help=plain)
    sub.add_argument("-o", "--output", metavar="FILE", required=True)
    for table in ("fleet", "legs"):
        sub.add_argument(f"--{table}-sheet", metavar="NAME", help=f"the worksheet of the {table}")
    table_flags.conventions(sub, money=True)


def network(arguments: Namespace) -> int:
    """Write a network: the legs that each type has the range for, from real airports or from your own tables."""
    codes = [code for word in arguments.airports for code in word.replace(",", " ").split()]
    fleet = [entry for word in arguments.fleet for entry in _fleet_entries(word)]
    tables = [*(str(entry) for entry in fleet if isinstance(entry, Path)), *filter(None, [arguments.legs])]
    replacing.check_apart([arguments.output], tables)
    replacing.check_replaceable(arguments.output, replacing.is_network, "a network")
    grid = {"days": arguments.days, "step_h": arguments.step}
    account = Account()
    if arguments.no_range:
        if tables or arguments.turnaround_h is not None:
            raise InputError("--no-range takes no tables and no --turnaround; a fleet table can state any range")
        made = dated(starting_network(codes, map(str, fleet), **grid), inputs.start(arguments))
        told = "Its costs and turnarounds are assumed: put in your own."
    else:
        sheets = {
            name.removesuffix("_sheet"): sheet
            for name, sheet in inputs.given(arguments, "fleet_sheet", "legs_sheet").items()
        }
        options = grid | inputs.given(arguments, "turnaround_h", "both_ways") | inputs.conventions(arguments)
        made = build_network(codes, fleet, arguments.legs, sheets=sheets, account=account, **options)
        told = f"\n{account}"
    made.save(arguments.output)
    print(f"Wrote {arguments.output}: {counted(len(made.legs), 'leg')}. {told}".replace(" \n", "\n"))
    return 0


def _fleet_entries(word: str) -> list[str | Path]:
    is_file = is_sheet(word) or Path(word).is_file()
    return [Path(word)] if is_file else [*word.split(",")]
