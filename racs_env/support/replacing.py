"""Which files an output may replace: never an input, and only what RACS wrote for the same purpose."""

import gzip
import json
import os
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

from racs_env.support import files
from racs_env.support.errors import InputError, located
from racs_env.support.files import PathLike

MARK = "Written by RACS"  # near the start or the end of a page, a picture, a model or a workbook
_OPENING_CHARACTERS = 2**16
_HEAD_BYTES = 1024
_TAIL_BYTES = 32

Recogniser = Callable[[Path], bool]


def check_apart(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """No output is an input or another output, by whatever name or link."""
    taken = {_identity(path): "one of this command's inputs" for path in inputs}
    for path in outputs:
        clash = taken.get(_identity(path))
        if clash:
            raise InputError(f"{path}: the output would replace {clash}; give -o another name")
        taken[_identity(path)] = "another of this command's outputs"


def is_same_file(path: PathLike, other: PathLike) -> bool:
    return _identity(path) == _identity(other)


def _identity(path: PathLike) -> object:
    try:
        found = files.as_path(path).stat()
    except OSError:
        return os.path.realpath(path)
    return found.st_dev, found.st_ino


def check_replaceable(path: PathLike, is_ours: Recogniser, what: str) -> None:
    """`path` can be written, and holds nothing that would be lost. `what` names the kind of file, as in "a result"."""
    files.check_writable(path)
    target = Path(path)
    if not os.path.isfile(target) or not target.stat().st_size:  # noqa: PTH113 - `Path` raises on a long name
        return
    with located(path):
        if not is_ours(target):
            raise InputError(
                f"the output would replace this file, which is not {what} as RACS wrote it; "
                "give -o another name, or delete the file"
            )


def protect(path: Path, is_ours: Recogniser, what: str) -> None:
    """`check_replaceable`, for a file whose folder may be yet to be made."""
    if os.path.lexists(path):
        check_replaceable(path, is_ours, what)


def opening(path: Path) -> str:
    """The start of a text file, which may be gzipped, without a byte-order mark. Empty if it cannot be read."""
    opener = gzip.open if path.suffix == ".gz" else open
    try:
        with opener(path, "rt", encoding="utf-8-sig", errors="replace") as stream:
            return stream.read(_OPENING_CHARACTERS)
    except (OSError, EOFError, zlib.error):
        return ""


def opens_with(text: str) -> Recogniser:
    """Recognises a file that has `text` near its start."""
    return lambda path: text in opening(path)


def is_marked(path: Path) -> bool:
    head, tail = _ends(path)
    return MARK.encode() in head or MARK.encode() in tail


def is_result(path: Path) -> bool:
    return _own_json(path, "racs-result/") is not None


def is_instance(path: Path) -> bool:
    return "items" in (_own_json(path, "racs-instance/") or ())


def is_network(path: Path) -> bool:
    data = _own_json(path, "racs-instance/")
    return data is not None and "items" not in data


def _own_json(path: Path, family: str) -> dict[str, object] | None:
    """Its contents, if it has this family of formats and RACS's own layout, which a typed or re-saved file lacks."""
    if not _ends(path)[0].startswith(f'{{\n  "format": "{family}'.encode()):
        return None
    content = files.read_bytes(path)
    try:
        data = json.loads(content)
        return data if files.encoded(files.json_text(data)) == content else None
    except (ValueError, RecursionError):
        return None


def _ends(path: Path) -> tuple[bytes, bytes]:
    try:
        with path.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
            stream.seek(max(0, path.stat().st_size - _TAIL_BYTES))
            return head, stream.read()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
