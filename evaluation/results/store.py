"""A folder of results, which a kill cannot damage, and which several runs may share.

Each entry is a file of its own, written in one step. `results.csv` is derived from them.
"""

import re
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from evaluation.results.agreement import RUN, Scope, Terms, check_new, check_stored, terms_of, with_code_of
from evaluation.results.frames import is_results_header, results_csv, results_frame
from evaluation.results.records import Entry, Key, Record, Yardstick
from racs_env import InputError
from racs_env.support import files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from racs_env.support.replacing import opening, protect

if TYPE_CHECKING:
    import pandas as pd

TABLE = "results.csv"
FOLDERS: Mapping[type[Entry], str] = {Record: "rows", Yardstick: "yardsticks"}

# Making the table takes as long as it has rows. So during a run it waits for this many more, or for this long.
TABLE_GROWTH = 1.25
TABLE_AGE_S = 30


class Memory:
    """Results that are kept nowhere. `agreed` is what the rows so far, and the run, bind further rows to."""

    def __init__(self) -> None:
        self.entries: dict[Key, Entry] = {}
        self.agreed: dict[Scope, Terms] = {}
        self._threads = threading.RLock()

    def begin(self, wanted: Mapping[Scope, Terms], same_code: bool = False) -> None:
        self._agree(wanted)

    def began_with(self, setting: str) -> Any:
        """The run's value of it, as the rows so far have it; or None."""
        return self.agreed.get(RUN, {}).get(setting)

    def has(self, key: Key) -> bool:
        """A failed entry does not count, so that it is tried again."""
        return key in self.entries and not self.entries[key].failed

    @contextmanager
    def claim(self, key: Key) -> Iterator[bool]:
        yield True

    def add(self, entry: Entry) -> None:
        with self._threads:
            check_new(entry, self.agreed)
            self._keep(entry)

    def add_missing(self, entries: Iterable[Entry]) -> None:
        self.entries |= {entry.key: entry for entry in entries if not self.has(entry.key)}

    def _keep(self, entry: Entry) -> None:
        self.entries[entry.key] = entry
        self._agree(terms_of(entry))

    def _agree(self, terms: Mapping[Scope, Terms]) -> None:
        for scope in terms:
            self.agreed[scope] = {**self.agreed.get(scope, {}), **terms[scope]}


class Store(Memory):
    def __init__(self, folder: files.PathLike) -> None:
        super().__init__()
        self.folder = files.as_path(folder)
        self._read: dict[Path, tuple[int, int]] = {}
        self._journal = self.folder / "locks" / "journal"  # each file that is written, for the other runs to read
        self._journal_read = 0
        self._table_rows = 0
        self._table_time = 0.0
        self.refresh()

    def begin(self, wanted: Mapping[Scope, Terms], same_code: bool = False) -> None:
        """Refuse what conflicts with the stored rows, before any work is at stake.

        With `same_code`, rows whose digests of the user's code differ get those of `wanted`, and stay.
        """
        self._protect_table()
        for entry in self.entries.values():
            check_stored(with_code_of(wanted, entry) if same_code else entry, wanted, self.folder)
        for name in ("rows", "locks"):
            files.make_folder(self.folder / name)
        with self._exclusively():
            for entry in list(self.entries.values()):  # another run may have added some since
                vouched = with_code_of(wanted, entry) if same_code and not entry.failed else entry
                check_stored(vouched, wanted, self.folder)
                if vouched.settings != entry.settings:
                    self._write(vouched)
            self._agree(wanted)
            self._tabulate()  # a kill may have come between a row and the table

    def refresh(self) -> None:
        """Read what other runs have added."""
        with self._threads:
            for kind, name in FOLDERS.items():
                for path in sorted((self.folder / name).glob("[!.]*.json")):
                    self._load(kind, path)

    def _load(self, kind: type[Entry], path: Path) -> None:
        if self._read.get(path) != (stamp := ((status := path.stat()).st_ino, status.st_mtime_ns)):
            with located(f"{path} (delete it to run that row again)"):
                self._keep(kind.from_dict(files.read_json(path)))
            self._read[path] = stamp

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
            check_new(entry, self.agreed)
            self._write(entry)
            grown = len(self.entries) >= TABLE_GROWTH * self._table_rows
            if grown or time.monotonic() > self._table_time + TABLE_AGE_S:
                self._tabulate()

    def add_missing(self, entries: Iterable[Entry]) -> None:
        with self._exclusively():
            for entry in entries:
                if not self.has(entry.key):
                    check_new(entry, self.agreed)
                    self._write(entry)
            self._tabulate()

    def _write(self, entry: Entry) -> None:
        path = self._path(entry.key)
        files.make_folder(path.parent)
        with suppress(OSError), self._journal.open("a") as journal:  # a full disk stops the row itself too
            journal.write(f"{path.parent.name}/{path.name}\n")
        files.write_json(path, entry.to_dict())
        self._load(type(entry), path)

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        with self._threads, FileLock(self.folder / "locks" / "folder"):
            self._follow_journal()
            yield

    def _follow_journal(self) -> None:
        """Like `refresh`, without a look at every file."""
        with suppress(FileNotFoundError), self._journal.open("rb") as journal:
            journal.seek(self._journal_read)
            names = journal.read().decode(errors="replace").split()
            self._journal_read = journal.tell()
            for path in (self.folder / name for name in names):
                for kind, folder in FOLDERS.items():
                    if path.parent.name == folder and path.exists():
                        self._load(kind, path)

    def _protect_table(self) -> None:
        def is_ours(table: Path) -> bool:
            header = opening(table).partition("\n")[0]
            return is_results_header(header) and (self.folder / "rows").is_dir()

        protect(self.folder / TABLE, is_ours, "the table of this folder's rows")

    def _tabulate(self) -> None:
        with suppress(InputError):  # it is open in Excel, say. The rows are safe, and `finish` tries again
            if self.entries:
                self._protect_table()
                files.write_text(self.folder / TABLE, results_csv(self.entries.values()))
        self._table_rows = len(self.entries)
        self._table_time = time.monotonic()

    def finish(self) -> bool:
        """Bring the table up to date, or warn. Says which."""
        with self._exclusively():
            self.refresh()
            self._protect_table()
            return bool(self.entries) and files.write_derived(self.folder / TABLE, results_csv(self.entries.values()))

    def _path(self, key: Key) -> Path:
        readable = "-".join(re.sub(r"[^A-Za-z0-9]+", "_", str(part))[-40:] for part in key if part is not None)
        return self.folder / FOLDERS[_kind(key)] / f"{readable}-{fingerprint(key)}.json"


def _kind(key: Key) -> type[Entry]:
    return Yardstick if key.policy is None else Record


def load_results(folder: files.PathLike) -> "pd.DataFrame":
    """Read a folder that `compare` wrote.

    Args:
        folder: Its `out`.

    Returns:
        The frame of all its rows.

    Raises:
        InputError: If it holds no results, or a row's file is damaged.
    """
    frame = results_frame(Store(folder).entries.values())
    if frame.empty:
        raise InputError(f"{folder}: it holds no results of `racs compare`")
    return frame
