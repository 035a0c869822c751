"""A track's folder, which keeps all who were entered in it, by whichever run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from evaluation.report.column_table import protect_gains
from evaluation.report.tables import protect_table
from evaluation.results.agreement import RUN
from evaluation.results.records import Record
from evaluation.results.store import Store
from evaluation.suite import entry_files
from evaluation.suite.entrants import Entrant, check_names
from evaluation.suite.standings import TABLE_NAME
from evaluation.suite.tracks import Track, competitor, role_of, track_named
from racs_env import InputError
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.replacing import opens_with, protect

FORMAT = "racs-groups/1"

Groups = dict[str, str | None]  # by the name of a policy or a controller


class TrackFolder:
    def __init__(self, track: Track, folder: files.PathLike) -> None:
        self.track = track
        self.folder = files.as_path(folder)
        self.entries = self.folder / "entries"
        self._groups = self.folder / "groups.json"
        self._store = Store(folder)

    def check_room_for(self, entrants: Sequence[Entrant]) -> None:
        """Before any work is at stake: their files replace nothing else, and their names stand for nothing else."""
        protect_table(self.folder, TABLE_NAME)
        protect_gains(self.folder)
        protect(self._groups, opens_with(FORMAT), "a list of groups")
        earlier = self.records()
        for entrant in entrants:
            path = entry_files.entry_path(self.entries, entrant.name)
            is_ours = opens_with(entry_files.FORMAT) if entrant.name in earlier else lambda file: False
            protect(path, is_ours, "an entry of this folder's rows")
            if any(role_of(record) != entrant.player.role for record in earlier.get(entrant.name, ())):
                raise InputError(f"{self.folder} has {entrant.name!r} in another role: choose a name, as in name=mine")
        check_names(self.track, self.groups(entrants))

    def records(self) -> dict[str, list[Record]]:
        """By name, of all but the baselines."""
        self._store.refresh()
        ours = [row for row in self._store.records if row.settings["run"].get("track") == str(self.track)]
        ours.sort(key=lambda row: (row.place[0], row.seed, row.place[1]))
        named = by_name(record for row in ours for record in row.by_controller())
        return {name: named[name] for name in named if name not in self.track.reserved_names}

    def groups(self, entrants: Sequence[Entrant]) -> Groups:
        """Of those who were entered before, and of these."""
        stated = self._stated_groups()
        earlier = {name: stated[name] if name in stated else self._group_in_entry(name) for name in self.records()}
        return earlier | {entrant.name: entrant.group for entrant in entrants}

    def write_groups(self, groups: Groups) -> None:
        files.write_json(self._groups, {"format": FORMAT, "groups": groups})

    def _stated_groups(self) -> Groups:
        if not self._groups.exists():
            return {}
        with located(self._groups):
            data = checks.keys(files.read_json(self._groups), ["format", "groups"])
            groups = checks.typed(dict, data["groups"], "groups")
            return {name: None if group is None else checks.text(group, name) for name, group in groups.items()}

    def _group_in_entry(self, name: str) -> str | None:
        """A folder without `groups.json` states it only there."""
        path = entry_files.entry_path(self.entries, name)
        return entry_files.read_entry(path).group if path.exists() else None


def holds_other_rows(folder: files.PathLike, track: Track) -> bool:
    """Whether the folder has rows, and they are not this track's."""
    store = Store(folder)
    return bool(store.contents) and store.agreed.get(RUN, {}).get("track") != str(track)


def track_of(folder: files.PathLike) -> Track:
    """The track whose rows a folder holds. It is the quick one unless the folder has more seeds than that."""
    store = Store(folder)
    name = store.agreed.get(RUN, {}).get("track")
    if name is None:
        raise InputError(f"{folder}: it is not a folder that `racs compare --suite` wrote")
    track = track_named(name)
    return track if {row.case for row in store.records} >= set(track.cases) else track.shortened()


def by_name(records: Iterable[Record]) -> Mapping[str, list[Record]]:
    named = defaultdict[str, list[Record]](list)
    for record in records:
        named[competitor(record)].append(record)
    return named
