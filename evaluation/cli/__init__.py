"""The `racs` command. Exit codes: 0 a result, 1 no feasible answer or a failed row, 2 bad input."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from evaluation.cli.arguments import parser
from racs_env import InputError, InputWarning, RacsError

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows pipe has no arrows
    arguments = parser().parse_args(argv)
    try:
        with warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: print(f"racs: warning: {message}", file=sys.stderr)
            return arguments.run(arguments) or 0
    except RacsError as error:
        print(f"racs: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("racs: error: the input is too large for this machine's memory", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("racs: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as in `racs solve … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
