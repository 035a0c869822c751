"""A track's baselines, best known values and bounds, as they ship; and making them again."""

import gzip
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evaluation.results.records import Case, Record
from evaluation.suite.packed_plans import pack_flights
from evaluation.suite.tracks import ORACLE, Track, competitor
from racs_env import Family, InputError
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint
from racs_env.support.replacing import opening, protect

FORMAT = "racs-track/1"
FOLDER = Path(__file__).with_name("data")


class BestKnown(NamedTuple):
    """Of one instance."""

    overall: float  # of a validated schedule, scored as any other
    by: str
    flights: list[Any]
    bound: float  # no schedule earns more on the out-of-sample scenarios, however it is recovered


class Shipped(NamedTuple):
    rows: list[Record]
    best: Mapping[Case, BestKnown]


def shipped(track: Track) -> Shipped:
    """For the track's own seeds, which may be a few of the stored ones."""
    whole = _read(FOLDER / file_name(track))
    cases = set(track.cases)
    networks = {size.name: Family(size.name, track.demand).network.to_dict() for size in track.sizes}
    rows = [replace(row, network_data=networks[row.instance]) for row in whole.rows if row.case in cases]
    return Shipped(rows, {case: whole.best[case] for case in track.cases})


def check_instances(track: Track) -> None:
    """Refuse to go on, unless this NumPy draws the very instances that the baselines were scored on."""
    stored = {row.case: row for row in _read(FOLDER / file_name(track)).rows}
    for size in track.sizes:
        subject = track.subject(size)
        for seed in size.seeds:
            row = stored[size.name, seed]
            if fingerprint(subject.trial(seed, track.outsample)) != row.trial:
                made_with = row.versions["numpy"]
                raise InputError(
                    f"{size.name}, seed {seed}: its fingerprint is not that of {track}, so no result would be "
                    f"comparable. This is NumPy {np.__version__}, and they were drawn with {made_with}: install that"
                )


def protect_shipped(track: Track, folder: files.PathLike) -> None:
    """Only the rows beside it can make the same file again."""
    has_rows = Path(folder, str(track), "rows").is_dir()
    path = Path(folder, file_name(track))
    protect(path, lambda file: has_rows and FORMAT in opening(file), "the baselines of this folder's rows")


def file_name(track: Track) -> str:
    return f"{track}.json.gz"


def _unpacked(path: Path) -> dict[str, Any]:
    with located(path):
        data = json.loads(gzip.decompress(files.read_bytes(path)))
        checks.known(data["format"], [FORMAT], "format")
    return data


@cache
def _read(path: Path) -> Shipped:
    data = _unpacked(path)
    best = {(each.pop("instance"), each.pop("seed")): BestKnown(**each) for each in data["best"]}
    return Shipped([*map(Record.from_dict, data["rows"])], best)


def write_shipped(track: Track, records: Iterable[Record], folder: files.PathLike) -> Path:
    """From the rows of the baselines and the oracle."""
    by_case = defaultdict[Case, list[Record]](list)
    for record in sorted(records, key=lambda record: tuple(record.place)):
        failed = [each for each in record.by_controller() if each.failed]
        if failed:
            raise InputError(f"{record.key} failed: {failed[0].reason}")
        by_case[record.case].append(record)
    rows = [row for case in track.cases for row in by_case[case] if row.policy != ORACLE]
    data = {
        "format": FORMAT,
        "track": str(track),
        "rows": [replace(row, network_data=None).to_dict() for row in rows],
        "best": [_best(track, by_case[case]) for case in track.cases],
    }
    return _write(Path(folder, file_name(track)), data)


def raise_best(track: Track, better: Mapping[Case, BestKnown]) -> Path:
    """Put these in place of the best known values that ship. The baselines' rows stay as they are."""
    path = FOLDER / file_name(track)
    data = _unpacked(path)
    for known in data["best"]:
        case = known["instance"], known["seed"]
        if case in better:
            known.update(better[case]._asdict())
    _read.cache_clear()
    return _write(path, data)


def _write(path: Path, data: Mapping[str, Any]) -> Path:
    files.write_bytes(path, gzip.compress(json.dumps(data, separators=(",", ":")).encode(), mtime=0))
    return path


def _best(track: Track, records: list[Record]) -> dict[str, Any]:
    """On a rolling track the oracle recovers in hindsight, which no controller can: it gives the bound alone."""
    (oracle,) = (record for record in records if record.policy == ORACLE)
    if oracle.bound is None:
        raise InputError(f"{oracle.key} proved no bound in its time: delete that row, and run it on an idle machine")
    rivals = [each for record in records if not (track.rolling and record is oracle) for each in record.by_controller()]
    best = max(rivals, key=lambda record: record.overall)
    known = BestKnown(best.overall, competitor(best), pack_flights(best.schedule), oracle.bound)
    return {"instance": best.instance, "seed": best.seed, **known._asdict()}
