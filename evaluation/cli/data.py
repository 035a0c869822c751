"""The commands that make and describe networks, instances and models."""

from argparse import Namespace
from collections.abc import Mapping

import solvers
from evaluation.cli import display, flags
from evaluation.cli.declaring import Flag, Section, command, flags_of, given
from evaluation.cli.flags import BOOKINGS, DEMAND, INSTANCE, LANES, SEED, TABLES
from evaluation.planning.instance_files import InstanceFiles, write_generated, write_imported
from evaluation.planning.network_files import write_network
from racs_env import Instance, build_network
from racs_env.io import network_options
from racs_env.io.account import counted
from racs_env.io.formats.fleet_table import AIRCRAFT_SYNTAX
from racs_env.problem.freighters import KNOWN
from racs_env.problem.instance import DEFAULT_OUTSAMPLE
from solvers.methods.diagnosis import TIME_LIMIT_S

INSTANCE_FILES = [
    Flag("-o --out FILE", "for the instance, as JSON", required=True),
    Flag("--outsample-output FILE", "a second instance, with out-of-sample scenarios"),
    Flag("--outsample N", f"how many of those (default: {DEFAULT_OUTSAMPLE})", type=int, default=DEFAULT_OUTSAMPLE),
]
NETWORK_OPTIONS = flags_of(
    build_network,
    ["days", "both_ways"],
    Flag("--step HOURS", key="step_h"),
    Flag("--turnaround HOURS", key="turnaround_h"),
    Flag("--repeat", key="repeats", action="store_true"),
)
RULES = flags_of(
    network_options.NetworkOptions,
    [],
    Flag("--partners FILE"),
    Flag("--partner-kg KG"),
    Flag("--partner-m3 M3"),
    Flag("--partner-usd-kg USD"),
    Flag("--curfew AIRPORT=FROM-TO|FILE", key="curfews"),
    Flag("--maintenance TYPE@AIRPORT=FROM..TO|FILE"),
    Flag("--transfer-fee AIRPORT=USD|USD|FILE", key="transfer_fees"),
    Flag("--flight-number-usd USD"),
)
LOCKED = Flag("--locked TIMETABLE", "lock the flights that its column locked marks, or all if it has no such column")
WORKSHEETS = [
    Flag(f"--{table}-sheet NAME", f"the worksheet of the {table} table", key=table)
    for table in (*network_options.TABLES, "locked")
]


@command(Flag("NAME", "such as A4K1F2C30-d2s30"), *INSTANCE_FILES, SEED, DEMAND)
def generate(arguments: Namespace) -> None:
    """Write an instance of the thesis's family."""
    _show_written(write_generated(arguments.name, flags.sampling(arguments), _instance_files(arguments)))


@command(
    Flag("AIRPORT", "IATA or ICAO codes, such as SCL MIA BOG (default: those of --legs)", nargs="*"),
    Flag(
        "--fleet AIRCRAFT|FILE",
        f"{AIRCRAFT_SYNTAX}, such as B767-300F:2@SCL, where +HOUR joins late; or a fleet table in CSV or xlsx. "
        f"Repeat it for more. The types are {', '.join(KNOWN)}",
        action="append",
        required=True,
    ),
    Flag("--legs FILE", "a legs table in CSV or xlsx (default: every pair of airports)"),
    Flag("--no-range", "let every type fly every leg, at 851 km/h and with its whole payload; it takes no tables"),
    Flag("-o --out FILE", "for the network, as JSON", required=True),
    *NETWORK_OPTIONS,
    Section("rules (repeat a flag for more tables or entries)", [*RULES, LOCKED]),
    Section("worksheets", WORKSHEETS),
    TABLES,
)
def network(arguments: Namespace) -> None:
    """Write a network: the legs that each type has the range for, from real airports or from your own tables."""
    options = {**given(arguments, *NETWORK_OPTIONS, *RULES, TABLES), "sheets": given(arguments, *WORKSHEETS)}
    made, account = write_network(
        arguments.out,
        arguments.airport,
        arguments.fleet,
        arguments.legs,
        options,
        has_ranges=not arguments.no_range,
        locked=arguments.locked,
    )
    print(f"Wrote {arguments.out}: {counted(len(made.legs), 'leg')}.")
    print(account)


@command(
    Flag("BOOKINGS", "a CSV or xlsx file; with --lanes, of tonnes by lane"),
    Flag("--network FILE", "such as `racs network` writes", required=True),
    *INSTANCE_FILES,
    Flag("--save-options FILE", "keep how the table was read, for --options next time"),
    flags.OPTIONS_FILE,
    SEED,
    DEMAND,
    TABLES,
    BOOKINGS,
    LANES,
)
def import_(arguments: Namespace) -> None:
    """Turn bookings or lane volumes, in CSV or xlsx, and a network into an instance."""
    written, account = write_imported(
        arguments.bookings,
        arguments.network,
        flags.import_options(arguments, TABLES, BOOKINGS, LANES),
        flags.sampling(arguments),
        _instance_files(arguments),
        arguments.save_options,
    )
    _show_written(written)
    if arguments.save_options:
        print(f"Wrote {arguments.save_options}")
    print(account)


@command(
    INSTANCE,
    Flag(
        "--time-limit SECONDS",
        f"for the checks that search (default: {TIME_LIMIT_S})",
        type=float,
        default=TIME_LIMIT_S,
    ),
    SEED,
    DEMAND,
)
def check(arguments: Namespace) -> None:
    """Describe an instance, and warn of cargo that cannot be served and of demand that is too thin."""
    instance = flags.sampling(arguments).instance(arguments.instance)
    warnings = solvers.diagnose(instance, arguments.time_limit)
    display.show_instance(arguments.instance, instance)
    print("\n".join(f"Warning: {warning}" for warning in warnings) or "No warnings.")


@command(
    Flag("MODEL", "def, deterministic or scenarios", choices=("def", "deterministic", "scenarios")),
    INSTANCE,
    Flag("--scenario N", "of the deterministic model (default: Naive's mean)", type=int),
    Flag("-o --out FILE", ".mps, .lp or .smps; for scenarios, a folder", required=True),
    Flag("--no-objsense", "leave out the section of an MPS file that says it maximises, which GLPK rejects"),
    *flags.RISK,
    SEED,
    DEMAND,
)
def model(arguments: Namespace) -> None:
    """Write DEF or the deterministic model as MPS or LP; or the two stages as SMPS, or for mpi-sppy."""
    from solvers.formulation.model_files import reading_advice, write_model  # cvxpy takes a second to import

    instance = flags.sampling(arguments).instance(arguments.instance)
    objsense = not arguments.no_objsense
    risk = solvers.Settings(**given(arguments, *flags.RISK)).risk
    write_model(instance, arguments.out, arguments.model, arguments.scenario, objsense=objsense, risk=risk)
    print(f"Wrote {arguments.out}. {reading_advice(arguments.out, objsense, risk)}")


def _instance_files(arguments: Namespace) -> InstanceFiles:
    return InstanceFiles(arguments.out, arguments.outsample_output, arguments.outsample)


def _show_written(instances: Mapping[str, Instance]) -> None:
    for path, instance in instances.items():
        print(f"Wrote {path}: {instance}")


COMMANDS = (generate, network, import_, check, model)
