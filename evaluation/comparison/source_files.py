"""The user's source files that a process has run, by whatever means they were imported."""

import hashlib
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from evaluation.results.records import FILE
from policies.adapters.user import MODULE_PREFIX

MISSING = "missing"
_NOT_THE_USERS = (
    Path(sysconfig.get_path("stdlib")).resolve(),
    *(Path(__file__).resolve().parents[2] / name for name in ("racs_env", "solvers", "policies", "evaluation")),
)

_ran: list[Path] = []
_digests: dict[Path, str] = {}  # of each file as it was when it last ran, which a later edit does not change


class SearchPath(NamedTuple):
    """The folders that code is imported from. A file is named from one of them, so that a study can be moved."""

    folders: tuple[Path, ...]

    def terms(self, digests: Mapping[Path, str]) -> dict[str, str]:
        """As a row stores them."""
        return {FILE + self._name(path): digest for path, digest in digests.items() if not self._is_generated(path)}

    def as_now(self, stored: Mapping[str, Any]) -> dict[str, str]:
        """What the files among a row's terms hold today."""
        return {term: _digest(self._find(term.removeprefix(FILE))) for term in stored if term.startswith(FILE)}

    def _name(self, path: Path) -> str:
        """The shortest that leads back to it."""
        names = (path.relative_to(folder).as_posix() for folder in self.folders if path.is_relative_to(folder))
        return min((name for name in names if self._find(name) == path), key=len, default=str(path))

    def _is_generated(self, path: Path) -> bool:
        """Libraries such as torch write code to a temporary folder, under another name each time."""
        return path.is_relative_to(tempfile.gettempdir()) and not any(map(path.is_relative_to, self.folders))

    def _find(self, name: str) -> Path:
        candidates = [folder / name for folder in self.folders]
        return next((path for path in candidates if path.is_file()), candidates[0])


class Imports:
    """Watches from now on. The modules that are loaded already count too, since importing one again runs nothing.

    `search_paths` has one for each part of a row's terms that has a user's code. Without any, nothing is watched.
    """

    def __init__(self, search_paths: Mapping[str, SearchPath]) -> None:
        self._search_paths = search_paths
        self._first = len(_ran)
        if search_paths:
            _listen()
            self._so_far()

    def terms(self, part: str) -> dict[str, str]:
        """The files so far, as terms of that part."""
        return self._search_paths[part].terms(self._so_far()) if part in self._search_paths else {}

    def _so_far(self) -> dict[Path, str]:
        """Each file's digest. The running script and a `file.py:name` are left out: they travel with the row."""
        modules = users_modules()
        sent = {name for name in modules if name.startswith((MODULE_PREFIX, "__main__", "__mp_main__"))}
        paths = set(_ran[self._first :]) - {_path_of(modules[name]) for name in sent}
        paths |= {_path_of(modules[name]) for name in modules.keys() - sent}
        for path in paths - _digests.keys():
            _digests[path] = _digest(path)
        return {path: _digests[path] for path in sorted(paths) if _digests[path] != MISSING}


def users_modules() -> dict[str, ModuleType]:
    """Those that are loaded, and are neither installed, nor Python's, nor ours."""
    modules = {name: module for name, module in list(sys.modules.items()) if type(module) is ModuleType}
    return {name: module for name, module in modules.items() if _is_users(_place_of(module))}


def _place_of(module: ModuleType) -> str:
    """Its file; or its folder, for a package without `__init__.py`."""
    members = vars(module)
    return members.get("__file__") or next(iter(members.get("__path__", ())), "")


def _path_of(module: ModuleType) -> Path:
    return Path(_place_of(module)).absolute()


@cache
def _is_users(place: str) -> bool:
    if not place or place.startswith("<"):
        return False
    path = Path(place).resolve()
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return not (installed or any(map(path.is_relative_to, _NOT_THE_USERS)))


@cache
def _listen() -> None:
    """Python announces each module that it runs, also one that never enters `sys.modules`."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        place = getattr(arguments[0], "co_filename", "") if event == "exec" else ""
        if place and _is_users(place):
            path = Path(place).absolute()
            _ran.append(path)
            _digests[path] = _digest(path)

    sys.addaudithook(hear)


def _digest(path: Path) -> str:
    """Line endings do not count, since Git may change them."""
    try:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]
    except OSError:
        return MISSING
