"""A folder of results, which a kill cannot damage, and which several runs may share.

Each entry is a file of its own, written in one step. `results.csv` is derived from them.
"""

import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from evaluation.results.frames import results_csv, results_frame
from evaluation.results.records import CONTROLLER, GLOBAL, Entry, Key, Record, Yardstick
from racs_env import InputError
from racs_env.support import files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint

if TYPE_CHECKING:
    import pandas as pd

TABLE = "results.csv"
RUN = ("the run",)  # the scope of what all rows share
FOLDERS: Mapping[type[Entry], str] = {Record: "rows", Yardstick: "yardsticks"}


class Memory:
    """Results that are kept nowhere."""

    def __init__(self) -> None:
        self.entries: dict[Key, Entry] = {}

    def began_with(self, setting: str) -> Any:
        """The run's value of it, as the rows so far have it; or None."""
        return None

    def has(self, key: Key) -> bool:
        """A failed entry does not count, so that it is tried again."""
        return key in self.entries and not self.entries[key].failed

    @contextmanager
    def claim(self, key: Key) -> Iterator[bool]:
        yield True

    def add(self, entry: Entry) -> None:
        self.entries[entry.key] = entry

    def add_missing(self, entries: Iterable[Entry]) -> None:
        self.entries |= {entry.key: entry for entry in entries if not self.has(entry.key)}


class Store(Memory):
    def __init__(self, folder: files.PathLike) -> None:
        super().__init__()
        self.folder, self._threads = files.as_path(folder), threading.RLock()
        self._read: dict[Path, tuple[int, int]] = {}
        self._agreed: dict[tuple[Any, ...], Mapping[str, Any]] = {}
        self.refresh()

    def begin(self, wanted: Iterable[tuple[Key, Mapping[str, Mapping[str, Any]]]]) -> None:
        """Refuse settings that conflict with the stored rows', before any work is at stake."""
        for key, settings in wanted:
            self._check(_terms(key, settings))
        if not (self.folder / "rows").is_dir() and (self.folder / TABLE).exists():
            raise InputError(f"{self.folder}: it has a results.csv without its rows; choose another folder")
        for name in ("rows", "locks"):
            files.make_folder(self.folder / name)
        with self._exclusively():
            self._tabulate()  # a kill may have come between a row and the table

    def began_with(self, setting: str) -> Any:
        return self._agreed.get(RUN, {}).get(setting)

    def refresh(self) -> None:
        """Read what other runs have added."""
        with self._threads:
            for kind, name in FOLDERS.items():
                for path in sorted((self.folder / name).glob("[!.]*.json")):
                    self._load(kind, path)

    def _load(self, kind: type[Entry], path: Path) -> None:
        if self._read.get(path) != (stamp := ((status := path.stat()).st_ino, status.st_mtime_ns)):
            with located(f"{path} (delete it to run that row again)"):
                entry = kind.from_dict(files.read_json(path))
            self._read[path], self.entries[entry.key] = stamp, entry
            if not entry.failed:
                for scope, terms in _terms(entry.key, entry.settings, entry.trial).items():
                    self._agreed[scope] = {**self._agreed.get(scope, {}), **terms}

    @contextmanager
    def claim(self, key: Key) -> Iterator[bool]:
        """Whether this run may make the entry now. The system drops the claim if the process dies."""
        lock = FileLock(self.folder / "locks" / self._path(key).stem)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            yield False
            return
        try:
            if self._path(key).exists():
                with self._threads:
                    self._load(_kind(key), self._path(key))
            yield True
        finally:
            lock.release()

    def add(self, entry: Entry) -> None:
        with self._exclusively():
            self._write(entry)
            self._tabulate()

    def add_missing(self, entries: Iterable[Entry]) -> None:
        with self._exclusively():
            for entry in entries:
                if not self.has(entry.key):
                    self._write(entry)
            self._tabulate()

    def _write(self, entry: Entry) -> None:
        self._check(_terms(entry.key, entry.settings, entry.trial))
        files.make_folder(self._path(entry.key).parent)
        files.write_json(self._path(entry.key), entry.to_dict())
        self._load(type(entry), self._path(entry.key))

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        with self._threads, FileLock(self.folder / "locks" / "folder"):
            self.refresh()
            yield

    def _tabulate(self) -> None:
        with suppress(InputError):  # it is open in Excel, say. The rows are safe, and `finish` tries again
            if self.entries:
                files.write_text(self.folder / TABLE, results_csv(self.entries.values()))

    def finish(self) -> bool:
        """Bring the table up to date, or warn. Says which."""
        with self._exclusively():
            return files.write_derived(self.folder / TABLE, results_csv(self.entries.values()))

    def _path(self, key: Key) -> Path:
        readable = "-".join(re.sub(r"[^A-Za-z0-9]+", "_", str(part))[-40:] for part in key if part is not None)
        return self.folder / FOLDERS[_kind(key)] / f"{readable}-{fingerprint(key)}.json"

    def _check(self, wanted: Mapping[tuple[Any, ...], Mapping[str, Any]]) -> None:
        for scope, terms in wanted.items():
            stored = self._agreed.get(scope, terms)
            for name in sorted(stored.keys() | terms.keys()):
                is_global = name.startswith(GLOBAL)
                if is_global and not (name in stored and name in terms):  # not every row records them
                    continue
                if stored.get(name) != terms.get(name):
                    change = f"{name} was {stored.get(name)!r} and is now {terms.get(name)!r}"
                    change = f"the {name} changed" if is_global or name in ("code", "data", "scenarios") else change
                    raise InputError(
                        f"{self.folder} holds rows with conflicting settings: for {' '.join(map(str, scope))}, "
                        f"{change}. Choose another folder with --out"
                        + f"; or, if that does not matter, add --ignore-global {name.removeprefix(GLOBAL)}"
                        * is_global
                    )


def _kind(key: Key) -> type[Entry]:
    return Yardstick if key.policy is None else Record


def _terms(
    key: Key, settings: Mapping[str, Mapping[str, Any]], trial: str | None = None
) -> dict[tuple[Any, ...], Mapping[str, Any]]:
    """What must be the same for all rows of the run, of an instance, of a policy, of a controller and of one seed."""
    terms: dict[tuple[Any, ...], Mapping[str, Any]] = {
        RUN: settings["run"],
        ("instance", key.instance): settings["instance"],
        ("policy", key.policy) if key.policy else ("the yardsticks",): settings["policy"],
    }
    controllers = (scope for scope in settings if scope.startswith(CONTROLLER))
    terms |= {(scope,): settings[scope] for scope in controllers}
    return terms | ({("instance", key.instance, "seed", key.seed): {"scenarios": trial}} if trial else {})


def load_results(folder: files.PathLike) -> "pd.DataFrame":
    """Read a folder that `compare` wrote.

    Args:
        folder: Its `out`.

    Returns:
        The frame of all its rows.

    Raises:
        InputError: If it holds no results, or a row's file is damaged.
    """
    if (frame := results_frame(Store(folder).entries.values())).empty:
        raise InputError(f"{folder}: it holds no results of `racs compare`")
    return frame
