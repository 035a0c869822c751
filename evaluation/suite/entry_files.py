"""A result on a track, as a small file that anyone can check without the policy that made it."""

import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from evaluation.results.records import Case, Record, versions
from evaluation.suite.packed_plans import pack_flights, unpack_plan, unpack_schedule
from evaluation.suite.standings import Scores
from evaluation.suite.tracks import ALL, STORED_SCHEDULE, Track, track_named
from racs_env import InputError, Instance, RacsError, price, recover_all
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.support import checks, files
from racs_env.support.budget import Progress
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint

FORMAT = "racs-entry/1"
TOLERANCE_USD = 0.01


class Entry(NamedTuple):
    track: Track
    name: str
    group: str | None
    role: str
    rows: Mapping[Case, Mapping[str, Any]]


def write_entry(track: Track, scores: Scores, records: Sequence[Record], folder: Path) -> Path:
    """A rolling track's has the plans too, since only the controller could make them again."""
    header = {"format": FORMAT, "track": str(track), "name": scores.name, "group": scores.group, "role": scores.role}
    lines = []
    for record in records:
        row = {
            "instance": record.instance,
            "seed": record.seed,
            "overall": scores.overall[record.case],
            "seconds": scores.seconds[record.case],
            "flights": pack_flights(record.schedule),
        }
        if track.rolling and record.example:
            row["plans"] = record.example["plans"]
        lines.append(json.dumps(row, separators=(",", ":")))
    path = entry_path(folder, scores.name)
    files.make_folder(folder)
    opened = json.dumps({**header, "versions": versions()}).removesuffix("}")
    files.write_text(path, opened + ', "rows": [\n' + ",\n".join(lines) + "\n]}\n")
    return path


def entry_path(folder: Path, name: str) -> Path:
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", name)
    if stem != name or not stem.islower() or len(stem) > 60:  # so that no two names share a file, on any system
        stem = f"{stem[-60:]}-{fingerprint(name)[:6]}"
    return folder / f"{stem}.json"


def read_entry(path: files.PathLike) -> Entry:
    with located(path):
        data = files.read_json(path)
        checks.known(data.get("format") if isinstance(data, Mapping) else None, [FORMAT], "format")
        checks.keys(data, ["format", "track", "name", "role", "rows"], ["group", "versions"])
        track = track_named(checks.known(data["track"], [*map(str, ALL)], "track"))
        row_keys = ["instance", "seed", "overall", "seconds", "flights"]
        roles = ["policy"]
        if track.rolling:
            row_keys.append("plans")
            roles.append("controller")
        rows = {}
        for i, row in enumerate(checks.listed(data["rows"], "rows")):
            with located(f"rows[{i}]"):
                checks.keys(row, row_keys)
                case = checks.text(row["instance"], "instance"), checks.whole(row["seed"], "seed")
                if case in rows or case not in track.cases:
                    raise InputError(f"{_named(case)} is {'listed twice' if case in rows else f'not in {track}'}")
                checks.number(row["overall"], "overall", signed=True)
                checks.number(row["seconds"], "seconds")
                rows[case] = row
        missing = [case for case in track.cases if case not in rows]
        if missing:
            raise InputError(f"it lacks {len(missing)} of {track}'s instances, such as {_named(missing[0])}")
        group = None if data.get("group") is None else checks.text(data["group"], "group")
        role = checks.known(data["role"], roles, "role")
        return Entry(track, checks.text(data["name"], "name"), group, role, rows)


def rescored(
    entry: Entry, baselines: Sequence[Record], jobs: int | None, progress: Progress
) -> tuple[Scores, list[str]]:
    """What its schedules earn now, and each way in which that is not what it says."""
    track = entry.track
    overall = {}
    faults = []
    stored = {row.case: row for row in baselines if row.policy == STORED_SCHEDULE}
    subjects = {size.name: track.subject(size) for size in track.sizes}
    for done, case in enumerate(track.cases):
        progress(f"{entry.name}: {_named(case)}", done, len(track.cases))
        row = entry.rows[case]
        future = subjects[case[0]].trial(case[1], track.outsample).future
        try:
            if entry.role == "controller" and unpack_schedule(row["flights"]) != stored[case].schedule:
                raise InputError("a controller must recover the track's stored schedule")
            overall[case] = earned(track, future, row, jobs)
        except RacsError as error:
            faults.append(f"{entry.name}, {_named(case)}: {error}")
        else:
            if abs(overall[case] - row["overall"]) > TOLERANCE_USD:
                claim = f"it claims {row['overall']:,.2f}, but earns {overall[case]:,.2f}"
                faults.append(f"{entry.name}, {_named(case)}: {claim}")
    seconds = {case: row["seconds"] for case, row in entry.rows.items()}
    return Scores(entry.name, entry.group, overall, seconds, entry.role), faults


def earned(track: Track, future: Instance, row: Mapping[str, Any], jobs: int | None = None) -> float:
    """The overall of a row's `flights`: recovered afresh, or with its own `plans`."""
    schedule = unpack_schedule(row["flights"])
    scenarios = future.scenarios
    if track.rolling:
        plans = [unpack_plan(plan) for plan in checks.listed(row["plans"], "plans")]
    else:
        plans = recover_all(future, schedule, scenarios, track.recovery, jobs=jobs)
    if len(plans) != len(scenarios):
        raise InputError(f"it has {len(plans)} plans for {len(scenarios)} scenarios")
    return math.fsum(
        scenario.probability * price(future, schedule, scenario, plan, penalty_usd=DEFAULT_PENALTY_USD).profit
        for scenario, plan in zip(scenarios, plans, strict=True)
    )


def _named(case: Case) -> str:
    return f"{case[0]}, seed {case[1]}"
