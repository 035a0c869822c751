"""A folder of results, which a kill cannot damage, and which several runs may share.

Each row and each yardstick is a file of its own, written in one step. `results.csv` is derived from them.
"""

import math
import re
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from evaluation.results.agreement import Scope, Terms, check_new, check_stored, terms_of, with_code_of
from evaluation.results.frames import is_results_header, results_csv, results_frame
from evaluation.results.records import Key, Record, Stored, Yardstick
from racs_env import InputError
from racs_env.support import files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from racs_env.support.replacing import opening, protect

if TYPE_CHECKING:
    import pandas as pd

TABLE = "results.csv"
KINDS: Mapping[str, type[Stored]] = {"rows": Record, "yardsticks": Yardstick}  # by folder

# Making the table takes as long as it has rows. So during a run it waits for this many more, or for this long.
TABLE_GROWTH = 1.25
TABLE_AGE_S = 30


class Memory:
    """Results that are kept nowhere. `agreed` is what the rows so far, and the run, bind further rows to."""

    def __init__(self) -> None:
        self.contents: dict[Key, Stored] = {}
        self.agreed: dict[Scope, Terms] = {}
        self._threads = threading.RLock()

    @property
    def records(self) -> list[Record]:
        return [each for each in self.contents.values() if isinstance(each, Record)]

    def begin(self, wanted: Mapping[Scope, Terms], same_code: bool = False) -> None:
        self._agree(wanted)

    def has(self, key: Key) -> bool:
        """A failed row does not count, so that it is tried again."""
        return key in self.contents and not self.contents[key].failed

    @contextmanager
    def claim(self, key: Key) -> Iterator[bool]:
        yield True

    def add(self, rows: Iterable[Stored], overwrite: bool = True) -> None:
        with self._exclusively():
            for row in rows:
                if overwrite or not self.has(row.key):
                    check_new(row, self.agreed)
                    self._write(row)

    def finish(self) -> bool:
        """Whether there is an up-to-date `results.csv`."""
        return False

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        with self._threads:
            yield

    def _write(self, row: Stored) -> None:
        self._keep(row)

    def _keep(self, row: Stored) -> None:
        self.contents[row.key] = row
        self._agree(terms_of(row))

    def _agree(self, terms: Mapping[Scope, Terms]) -> None:
        for scope in terms:
            self.agreed[scope] = {**self.agreed.get(scope, {}), **terms[scope]}


class Store(Memory):
    def __init__(self, folder: files.PathLike) -> None:
        super().__init__()
        self.folder = files.as_path(folder)
        self._stamps: dict[Path, tuple[int, int]] = {}  # of each file, when it was read
        self._journal = self.folder / "locks" / "journal"  # each file that is written, for the other runs to read
        self._journal_read = 0
        self._table_rows = 0
        self._table_time = -math.inf
        self.refresh()

    def refresh(self) -> None:
        """Read what other runs have added."""
        for name in KINDS:
            for path in sorted((self.folder / name).glob("[!.]*.json")):
                self._read(path)

    def begin(self, wanted: Mapping[Scope, Terms], same_code: bool = False) -> None:
        """Refuse what conflicts with the stored rows, before any work is at stake.

        With `same_code`, rows whose digests of the user's code differ get those of `wanted`, and stay.
        """

        def checked(row: Stored) -> Stored:
            vouched = with_code_of(wanted, row) if same_code and not row.failed else row
            check_stored(vouched, wanted, self.folder)
            return vouched

        self._protect_table()
        for row in self.contents.values():
            checked(row)
        for name in ("rows", "locks"):
            files.make_folder(self.folder / name)
        with self._exclusively():
            for row in list(self.contents.values()):  # another run may have added some since
                vouched = checked(row)
                if vouched.settings != row.settings:
                    self._write(vouched)
            self._agree(wanted)

    @contextmanager
    def claim(self, key: Key) -> Iterator[bool]:
        """Whether this run may make the row now. The system drops the claim if the process dies."""
        path = self._path(key)
        try:
            held = FileLock(self.folder / "locks" / path.stem).acquire(blocking=False)
        except Timeout:
            yield False
            return
        with held:
            if path.exists():
                self._read(path)
            yield True

    def finish(self) -> bool:
        """Bring the table up to date, or warn. Says which."""
        with self._exclusively():
            self.refresh()
            return bool(self.contents) and files.write_derived(self.folder / TABLE, self._table())

    @contextmanager
    def _exclusively(self) -> Iterator[None]:
        """With all that other runs have written so far. Afterwards, the table is made again if it is due."""
        with self._threads, FileLock(self.folder / "locks" / "folder"):
            self._follow_journal()
            yield
            has_grown = len(self.contents) > TABLE_GROWTH * self._table_rows
            if self.contents and (has_grown or time.monotonic() > self._table_time + TABLE_AGE_S):
                with suppress(InputError):  # it is open in Excel, say. The rows are safe, and `finish` tries again
                    files.write_text(self.folder / TABLE, self._table())

    def _follow_journal(self) -> None:
        """Like `refresh`, without a look at every file."""
        with suppress(FileNotFoundError), self._journal.open("rb") as journal:
            journal.seek(self._journal_read)
            names = journal.read().decode(errors="replace").split()
            self._journal_read = journal.tell()
            for path in (self.folder / name for name in names):
                if path.parent.name in KINDS and path.exists():
                    self._read(path)

    def _read(self, path: Path) -> None:
        with self._threads:
            status = path.stat()
            stamp = status.st_ino, status.st_mtime_ns
            if self._stamps.get(path) != stamp:
                with located(f"{path} (delete it to run that row again)"):
                    self._keep(KINDS[path.parent.name].from_dict(files.read_json(path)))
                self._stamps[path] = stamp

    def _write(self, row: Stored) -> None:
        path = self._path(row.key)
        files.make_folder(path.parent)
        with suppress(OSError), self._journal.open("a") as journal:  # a full disk stops the row itself too
            journal.write(f"{path.parent.name}/{path.name}\n")
        files.write_json(path, row.to_dict())
        self._read(path)

    def _table(self) -> str:
        self._table_rows = len(self.contents)
        self._table_time = time.monotonic()
        self._protect_table()
        return results_csv(self.contents.values())

    def _protect_table(self) -> None:
        def is_ours(table: Path) -> bool:
            header = opening(table).partition("\n")[0]
            return is_results_header(header) and (self.folder / "rows").is_dir()

        protect(self.folder / TABLE, is_ours, "the table of this folder's rows")

    def _path(self, key: Key) -> Path:
        readable = "-".join(re.sub(r"[^A-Za-z0-9]+", "_", str(part))[-40:] for part in key if part is not None)
        folder = "yardsticks" if key.policy is None else "rows"
        return self.folder / folder / f"{readable}-{fingerprint(key)}.json"


def load_results(folder: files.PathLike) -> "pd.DataFrame":
    """Read a folder that `compare` wrote.

    Args:
        folder: Its `out`.

    Returns:
        The frame of all its rows.

    Raises:
        InputError: If it holds no results, or a row's file is damaged.
    """
    frame = results_frame(Store(folder).contents.values())
    if frame.empty:
        raise InputError(f"{folder}: it holds no results of `racs compare`")
    return frame
