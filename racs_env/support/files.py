"""Reading and writing files: one decoder, and writes that are all or nothing."""

import json
import os
import reprlib
import shutil
import time
import tomllib
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from racs_env.support import limits
from racs_env.support.errors import InputError, located, warn
from racs_env.support.schema import is_unused
from racs_env.support.spelling import decode

PathLike = str | os.PathLike[str]

SHEET_ENDINGS = ("csv", "tsv", "xlsx", "xlsm", "xls")
_CHUNK = 2**24
_PAUSES_S = (0, 0.02, 0.1)


class JsonFile(ABC):
    """What has a file format of its own."""

    @classmethod
    @abstractmethod
    def from_dict(cls, data: Any) -> Self: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    def load(cls, path: PathLike) -> Self:
        with located(path):
            return cls.from_dict(read_json(path))

    def save(self, path: PathLike) -> None:
        write_json(path, self.to_dict())


def read_bytes(path: PathLike, most: int = limits.MOST_BYTES) -> bytes:
    try:
        with as_path(path).open("rb") as stream:
            limits.at_most(os.fstat(stream.fileno()).st_size, most, "bytes", "the file")
            chunks = []
            while chunk := stream.read(_CHUNK):  # a pipe has no size to ask for
                chunks.append(chunk)
                limits.at_most((len(chunks) - 1) * _CHUNK + len(chunk), most, "bytes", "the file")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    return b"".join(chunks)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a path, not {reprlib.repr(path)}")
    return Path(path)


def _read_text(path: PathLike, most: int = limits.MOST_BYTES) -> str:
    content = read_bytes(path, most)
    if is_workbook(content):
        raise InputError("it is a spreadsheet or an archive, and text was expected")
    text = decode(content)
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # .xlsx and .xls


def ending(path: PathLike) -> str:
    return as_path(path).suffix.lower().removeprefix(".")


def read_json(path: PathLike) -> Any:
    text = _read_text(path)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends too early" if cut_short else f"{error.msg}, at {text[error.pos : error.pos + 20]!r}"
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def read_toml(path: PathLike, most: int = limits.MOST_BYTES) -> dict[str, Any]:
    text = _read_text(path, most)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the TOML is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"key {key!r} appears twice in one object")
        data[key] = value
    return data


def plain(value: Any) -> Any:
    """`value` as JSON's own types. Fields that are None, or were added and are unused, are left out."""
    if is_dataclass(value):
        pairs = ((field, getattr(value, field.name)) for field in fields(value))
        return {field.name: plain(entry) for field, entry in pairs if entry is not None and not is_unused(field, entry)}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [plain(entry) for entry in value]
    return value


def check_json_name(path: PathLike) -> None:
    if ending(path) in SHEET_ENDINGS:
        raise InputError(f"{path}: it would hold JSON under a spreadsheet's name; end it in .json")


def write_json(path: PathLike, data: Mapping[str, Any]) -> None:
    check_json_name(path)
    write_text(path, json_text(data))


def json_text(data: Mapping[str, Any]) -> str:
    """Write `data` with a line for each entry of its lists, which reads and diffs well."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def block(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(line, value)) + "\n  ]"
        return line(value)

    body = ",\n".join(f"  {line(key)}: {block(value)}" for key, value in data.items())
    return "{\n" + body + "\n}\n"


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def write_text(path: PathLike, content: str) -> None:
    write_bytes(path, encoded(content))


def write_bytes(path: PathLike, content: bytes) -> None:
    """Replace `path` in one step, so that a full disk or a kill leaves the old file whole."""
    write_together({as_path(path): content})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Like `write_bytes`, and no file is replaced until there has been room for all."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
                path.write_bytes(content)
                continue
            draft = drafts[path] = Path(os.path.realpath(path)).with_name(f".{uuid.uuid4().hex}.tmp")
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, draft)
        locked = [path for path, draft in drafts.items() if not _replaced(path, draft)]
        for path in locked:
            drafts[path].replace(unsaved(path))
        if locked:
            kept = ", ".join(str(unsaved(path)) for path in locked)
            raise InputError(
                f"{locked[0]}: cannot be written; is it open in another program? Nothing is lost: see {kept}"
            )
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _replaced(path: Path, draft: Path) -> bool:
    """Windows refuses while any program has the file open: a virus scanner for a moment, or Excel for hours."""
    for pause_s in _PAUSES_S:
        time.sleep(pause_s)
        with suppress(PermissionError):
            draft.replace(os.path.realpath(path))
            return True
    return False


def unsaved(path: PathLike) -> Path:
    """Where the contents go when `path` cannot be replaced."""
    target = Path(os.path.realpath(path) if Path(path).is_symlink() else path)
    return target.with_stem(f"{target.stem}.unsaved")


def write_derived(path: PathLike, content: str) -> bool:
    """Write a file that can be made again, so that failing to is worth a warning and no more. Says if it worked."""
    try:
        write_text(path, content)
    except InputError as error:
        warn(str(error))
        return False
    with suppress(OSError):
        unsaved(path).unlink()
    return True


def make_folder(path: PathLike) -> None:
    """Create a folder for results, or say why not, before any work is at stake."""
    try:
        as_path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None
    check_writable(Path(path) / "any")


def check_writable(path: PathLike) -> None:
    """Raise what `write_text` would, as far as that can be known before any work is at stake."""
    target = as_path(path)
    if os.path.isdir(target):  # noqa: PTH112 - `Path` raises on a name that is too long
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not (os.access(target, os.F_OK) or os.access(target.parent, os.W_OK)):
        raise InputError(f"{path}: cannot be written: its folder is missing or read-only")
