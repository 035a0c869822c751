"""Refusing a zip archive that is far larger unpacked, before it is unpacked."""

import io
import zipfile

from racs_env.support.errors import InputError

MOST_PACKING = 20  # weights pack to about nine tenths of their size
SMALL_BYTES = 20_000_000


def check_packing(content: bytes) -> None:
    """For an archive of weights. What is no archive passes, for its own reader to refuse."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except Exception:  # a damaged archive can raise nearly anything
        return
    # Python unpacks the other methods in one piece, whatever size the archive states.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError("it is packed by another method than deflate")
    unpacked = sum(member.file_size for member in members)
    if unpacked > max(SMALL_BYTES, MOST_PACKING * len(content)):
        raise InputError(f"its {len(content):,} bytes would unpack to {unpacked:,}, which no trained weights do")
