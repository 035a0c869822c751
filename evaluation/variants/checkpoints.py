"""The finished steps of a run that is under way, so that Ctrl-C loses only the step that it interrupts."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from evaluation.variants.answers import Answer
from racs_env import Plan, Schedule
from racs_env.support import checks, files
from racs_env.support.errors import located
from racs_env.support.fingerprints import fingerprint

FORMAT = "racs-step/1"


class Finding(NamedTuple):
    """What a search or a recovery found."""

    answer: Answer
    effort: str | int | None = None  # of a recovery; `exact` only if every plan is proved


class Checkpoints:
    """A file is named for the `terms` that it depends on, so no other run takes it. Without a folder, none is kept."""

    def __init__(self, folder: Path | None, terms: object) -> None:
        self.folder = folder
        self.digest = fingerprint(terms)
        self._paths: list[Path] = []

    def remembered(self, step: str, work: Callable[[], Finding]) -> Finding:
        if self.folder is None:
            return work()
        path = self.folder / f"{fingerprint(self.digest, step)}.json"
        self._paths.append(path)
        if not path.exists():
            (schedule, plans), effort = work()
            files.make_folder(self.folder)
            found = {"flights": schedule.flights, "plans": plans, "effort": effort}
            files.write_json(path, {"format": FORMAT, **files.plain(found)})
        with located(f"{path} (delete it to do that step again)"):
            data = checks.keys(files.read_json(path), ["format", "flights", "plans", "effort"])
            checks.known(data["format"], [FORMAT], "format")
            plans = [Plan.from_dict(plan) for plan in checks.listed(data["plans"], "plans")]
            return Finding(Answer(Schedule(data["flights"]), plans), data["effort"])

    def clear(self) -> None:
        for path in self._paths:
            path.unlink(missing_ok=True)
        if self.folder and self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()
