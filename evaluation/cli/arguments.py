"""The parser of all commands. Values are checked where Python callers' are."""

from argparse import ArgumentParser
from importlib.metadata import version

from evaluation.cli import comparing, data, scheduling


def parser() -> ArgumentParser:
    """No flag may be abbreviated, or one that a command lacks could be taken for another."""
    racs = ArgumentParser(prog="racs", description="Recoverable air cargo scheduling.", allow_abbrev=False)
    racs.add_argument("--version", action="version", version=f"racs {version('racs')}")
    commands = racs.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for run, parts in (*data.COMMANDS, *scheduling.COMMANDS, *comparing.COMMANDS):
        sub = commands.add_parser(
            run.__name__.rstrip("_").replace("_", "-"), help=run.__doc__, description=run.__doc__, allow_abbrev=False
        )
        sub.set_defaults(run=run)
        for part in parts:
            part.add_to(sub)
    return racs
