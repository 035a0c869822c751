"""The flags that several commands share, and the objects that they stand for."""

from argparse import ArgumentTypeError, Namespace
from inspect import signature

from evaluation.cli.declaring import Flag, Section, flags_of, given, number_or_word
from evaluation.comparison.contenders import OPTIONS
from evaluation.comparison.trials import demand_model
from evaluation.planning.sampling import Sampling
from policies import NAMES
from racs_env import DemandModel, ImportOptions, InputError, Uncertainty
from racs_env.demand import DEMAND_MODELS, GRIDS
from racs_env.io.import_options import Conventions
from racs_env.problem.instance import DEFAULT_SCENARIOS
from racs_env.rolling import CONTROLLERS
from racs_env.rolling.periods import DEFAULT_PERIOD_H
from solvers.core.settings import BOUNDS, DEFAULT_TIME_LIMIT_S, STARTS, Settings

INSTANCES = "a file, a shipped case such as d2s30, or a name such as A4K1F2C30-d2s30"
POLICIES = f"{', '.join(NAMES)}, path/to/file.py:name, or a Stable-Baselines3 model.zip"
A_CONTROLLER = f"{', '.join(CONTROLLERS)}, path/to/file.py:name or model.zip, with options as in consensus,futures=8"
REPEAT = "; repeat it for more"

INSTANCE = Flag("INSTANCE", INSTANCES)
SEED = Flag("--seed N", "of the scenarios, and of a policy's random choices (default: 0)", type=int, default=0)
SOLVER, JOBS = flags_of(Settings, ["solver", "jobs"])

SPREADS = flags_of(Uncertainty, signature(Uncertainty).parameters)
DEMAND_MODEL = Flag(
    "--demand MODEL",
    f"for a name: {', '.join(DEMAND_MODELS)} (default: calibrated); for any instance: path/to/file.py:name",
)
DRAWING = [
    Flag(
        f"--grid {'|'.join(GRIDS)}",
        "for a name: coarse has a 4 h step, and ends 4 h early, as the thesis seems to (default: standard)",
        choices=GRIDS,
    ),
    Flag(
        "--scenarios N",
        f"to draw in sample where demand is attached to a file, or from lanes (default: {DEFAULT_SCENARIOS})",
        type=int,
    ),
]
DEMAND = Section("demand", [DEMAND_MODEL, *SPREADS, *DRAWING])

RISK = flags_of(
    Settings,
    [],
    Flag("--risk-weight W", "from 0 to 1: the risk-adjusted profit is (1 − W) × the expected one + W × the CVaR"),
    Flag("--risk-tail A", "the CVaR is the mean profit of the worst A of the probability"),
)
SETTINGS = Section(
    "the policy's settings",
    flags_of(
        Settings,
        OPTIONS,
        *RISK,
        Flag("--time-limit SECONDS", f"for each solve (default: {DEFAULT_TIME_LIMIT_S:g}, or none with --work)"),
        Flag(f"--warm-start {'|'.join(STARTS)}", key="start", choices=STARTS),
        Flag(f"--bound {'|'.join(BOUNDS)}", "to spend time on (default: best for search and --warm-start auto)"),
    ),
)

PERIODS = [
    Flag("--period H", f"hours between decisions (default: {DEFAULT_PERIOD_H})", type=float),
    Flag(
        "--notice H", "items that are ready up to so many hours after a period are known in it (default: 0)", type=float
    ),
]

DISRUPTIONS = Section(
    'disruptions. Each may be repeated, and may end in "from TIME to TIME", "from TIME for 12 h" or "on DAY"',
    [
        Flag(
            "--ground AIRCRAFT",
            'by tail or by airport, as in "B767-300F#2 from day 2 06:00" or B767-300F@MIA',
            action="append",
        ),
        Flag("--close AIRPORT", 'as in "MIA from 2026-03-17 06:00 for 12 h"', action="append"),
        Flag(
            "--belly [FLIGHT=]SHARE",
            "the space that is left on all partner flights or on one, as in 50%",
            action="append",
        ),
        Flag(
            "--cancel FLIGHT", 'by number or by leg, as in "XX101 on Tue" or "SCL-MIA at day 3 08:00"', action="append"
        ),
    ],
)


def _date(text: str) -> str:
    """A policy's `start` is another thing. A second --start must not hide that mistake, so each is checked."""
    if text in STARTS:
        raise ArgumentTypeError(f"it is the date of hour 0; for a policy's start, write --warm-start {text}")
    return text


START = Flag("--start DATETIME", "the date and time of hour 0, such as 2026-03-31T00:00Z", type=_date)
_READING = flags_of(
    ImportOptions,
    signature(ImportOptions).parameters,
    START,
    Flag("--table N|all", "which of a sheet's tables to read, from 1", key="table_number"),
    Flag("--column NAME=HEADER", f"which header stands for a column, as in weight='Gross (lb)'{REPEAT}", key="columns"),
    Flag("--unit NAME=UNIT", f"where a header does not say, as in weight=t, or ready=local{REPEAT}", key="units"),
    Flag("--usd-per CODE=RATE", f"what one of a currency is worth in USD, as in EUR=1.08{REPEAT}"),
    Flag("--ignore HEADER", f"a column that does not matter, or a line such as 'row 1'{REPEAT}"),
    Flag("--due-time HH:MM"),
    Flag("--skip-rows HEADER=VALUES", "leave out the rows that have one of these values, as in status=cancelled,void"),
)
_OF_LANES = ("lanes", "share", "per", "season", "last_years")
TABLES = Section("tables", [flag for flag in _READING if flag.key in signature(Conventions).parameters])
TIMETABLES = Section("tables", [flag for flag in TABLES.flags if flag.key != "usd_per"])
LANES = Section("lane volumes", [flag for flag in _READING if flag.key in _OF_LANES])
BOOKINGS = Section("bookings", [flag for flag in _READING if flag not in (*TABLES.flags, *LANES.flags)])
OPTIONS_FILE = Flag("--options FILE", "a TOML file of the flags below, such as --save-options writes")


def recovery(default: str = "", *, own: bool = False) -> Flag:
    """With `own`, it may be a user's function."""
    efforts = (
        f"none, fast, thorough, polished, exact, {'path/to/file.py:name, ' if own else ''}or a number of iterations"
    )
    text = f"{efforts} (default: {default}polished for many small items, and else thorough)"
    return Flag("--recovery EFFORT", text, type=number_or_word)


def demand(arguments: Namespace) -> str | DemandModel | None:
    spreads = given(arguments, *SPREADS)
    if spreads and arguments.demand:
        raise InputError(f"give either --demand or --{next(iter(spreads)).replace('_', '-')}, not both")
    return Uncertainty(**spreads) if spreads else demand_model(arguments.demand)


def sampling(arguments: Namespace) -> Sampling:
    return Sampling(demand=demand(arguments), **given(arguments, SEED, *DRAWING))


def import_options(arguments: Namespace, *sections: Section) -> ImportOptions:
    """Flags override the file."""
    stored = ImportOptions.load(arguments.options) if arguments.options else ImportOptions()
    return stored.overridden(given(arguments, *sections))
