"""`racs import`. The docstring of the command is its help text."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from evaluation.cli import flags, inputs, table_flags
from evaluation.cli.data import check_instance_outputs, save_instances
from racs_env import ImportOptions, InputError, import_table
from racs_env.demand.sources import resolve
from racs_env.io.import_options import PERIODS
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located


def add_arguments(sub: ArgumentParser) -> None:
    sub.add_argument("bookings", metavar="BOOKINGS", help="a CSV or xlsx file; with --lanes, of tonnes by lane")
    sub.add_argument("--network", metavar="FILE", required=True, help="such as `racs network` writes")
    sub.add_argument("--save-options", metavar="FILE", help="keep how the table was read, for --options next time")
    flags.instance_output(sub)
    table_flags.import_options(sub)
    group = sub.add_argument_group("lane volumes")
    group.add_argument(
        "--lanes", action=BooleanOptionalAction, help="the table has tonnes by lane, and by period if any"
    )
    group.add_argument("--share", type=float, metavar="F", help="of those that is offered to you (default: 1)")
    group.add_argument("--per", choices=PERIODS, help="what a figure covers, if the table does not say")
    group.add_argument("--season", metavar="MONTHS", help="keep only these, such as 11-2 or jan,feb")
    group.add_argument("--last-years", type=float, metavar="N", help="keep only the last so many of the history")


def options_of(arguments: Namespace) -> ImportOptions:
    """Flags override the file."""
    names = [name for name in checks.parameters(ImportOptions)[1] if name in arguments]
    stored = ImportOptions.load(arguments.options) if arguments.options else ImportOptions()
    return stored.overridden(inputs.given(arguments, *names))


def import_(arguments: Namespace) -> int:
    """Turn bookings or lane volumes, in CSV or xlsx, and a network into an instance."""
    sources = inputs.files_read(arguments, "bookings", "network", "options")
    check_instance_outputs(arguments, sources)
    if arguments.save_options:
        _check_saved_options(arguments)
    options = options_of(arguments)
    model = inputs.demand(arguments)
    if options.lanes and model is None:
        outsample = arguments.outsample if arguments.outsample_output else None
        counts = {"scenarios": arguments.scenarios, "outsample": outsample, "seed": arguments.seed}
        instance, account, held_out = import_table(arguments.bookings, arguments.network, options, **counts)
        for path, made in ((arguments.output, instance), (arguments.outsample_output, held_out)):
            if made:
                made.save(path)
                print(f"Wrote {path}: {made}")
    else:
        instance, account, _ = import_table(arguments.bookings, arguments.network, options, seed=arguments.seed)
        save_instances(resolve(instance, model, arguments.grid, arguments.scenarios), arguments)
        if model is not None:
            account.assumed.append("the scenarios that were written are drawn at random around these totals")
    if arguments.save_options:
        options.save(arguments.save_options)
        print(f"Wrote {arguments.save_options}")
    print(account)
    return 0


def _check_saved_options(arguments: Namespace) -> None:
    """They may replace the file of `--options`, since they take over all that it has."""
    path = arguments.save_options
    with located(path):
        checks.known(files.ending(path), ["toml"], "ending")
    replacing.check_apart([path], inputs.given(arguments, "bookings", "network", "output", "outsample_output").values())
    replacing.check_replaceable(path, _is_saved_options, "a file of options")


def _is_saved_options(path: Path) -> bool:
    """A typed file differs, by its comments if by nothing else."""
    try:
        return files.encoded(ImportOptions.load(path).as_toml()) == files.read_bytes(path)
    except InputError:
        return False
