"""Telling the files that RACS wrote from a user's own of the same name, which no output may replace."""

import gzip
import os
import zlib
from pathlib import Path

from racs_env import InputError

OPENING_BYTES = 2**16


def opening(path: Path) -> str:
    """The start of a text file, which may be gzipped, without a byte-order mark. Empty if it cannot be read."""
    try:
        with (gzip.open if path.suffix == ".gz" else open)(
            path, "rt", encoding="utf-8-sig", errors="replace"
        ) as stream:
            return stream.read(OPENING_BYTES)
    except (OSError, EOFError, zlib.error):
        return ""


def protect(path: Path, is_ours: bool) -> None:
    """Refuse to go on, if a file is there that RACS cannot make again."""
    if os.path.lexists(path) and not is_ours:
        raise InputError(
            f"{path} would be replaced, and it is not a file that RACS made from this folder's results. "
            "Move it, or choose another folder with --out"
        )
