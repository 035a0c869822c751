"""The pieces of a comparison, each of which gives one stored file (thesis §4.3.2)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import policies
from evaluation.comparison.contenders import Contender
from evaluation.comparison.rollouts import NamedController, Rolling
from evaluation.comparison.source_files import SearchPath
from evaluation.comparison.trials import Subject, Trial
from evaluation.results.agreement import Scope, Terms, scopes
from evaluation.results.records import Key, Record, Stored, Yardstick
from racs_env import Plan, Recovery
from racs_env.support import files
from solvers import Result, Settings


def solve_in_sample(trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
    return policies.solve(trial.instance, policy, settings)


@dataclass(frozen=True, kw_only=True)
class Task:
    """One policy on one seed of one instance, or that seed's yardstick. `measuring` carries it out.

    Attributes:
        rolling: The controllers that then recover the policy's schedule day by day, each in a job of its own.
        terms: What the row depends on, by part: `run`, `instance`, `policy`, and one for each controller.
        place: Its instance's and its policy's position among those asked for.
        search_paths: Where the user's code is, for each part that has some. Vetting fills them in.
        solve: How the policy is run.
        pack_plan: If it is given, all of a controller's plans are stored, in this form.
    """

    subject: Subject
    contender: Contender
    settings: Settings
    outsample: int
    recovery: str | int | Recovery
    scoring_time_limit: float | None
    rolling: Rolling | None
    is_yardstick: bool
    terms: Mapping[str, Terms]
    place: tuple[int, int]
    search_paths: Mapping[str, SearchPath] = field(default_factory=dict)
    solve: Callable[[Trial, str | policies.Policy, Settings], Result] = field(default=solve_in_sample)
    pack_plan: Callable[[Plan], Any] | None = None

    @property
    def key(self) -> Key:
        return Key(self.subject.name, self.settings.seed, None if self.is_yardstick else self.contender.name)

    @property
    def scopes(self) -> dict[str, Scope]:
        return scopes(self.key, self.terms)

    @property
    def controllers(self) -> list[NamedController]:
        return list(self.rolling.controllers) if self.rolling else []

    @property
    def players(self) -> list[Contender | NamedController]:
        return [self.contender, *self.controllers]

    def controllers_left(self, row: Stored) -> list[NamedController]:
        """Those that have yet to recover this row's schedule, or that failed to."""
        if not isinstance(row, Record) or row.failed:
            return []
        return [controller for controller in self.controllers if controller.name not in row.controllers]

    def stored(self, imported: Mapping[str, Terms], **found: Any) -> Stored:
        """Through the file's own form, so that a row is the same whether it was just made or was read back."""
        terms = {part: {**self.terms[part], **imported.get(part, {})} for part in ("run", "instance", "policy")}
        header = {**self.key._asdict(), "settings": terms, "place": self.place, "cores": self.settings.jobs}
        kind = Yardstick if self.is_yardstick else Record
        return kind(**files.plain(header | found))

    def failure(self, reason: str, seconds: float) -> Stored:
        if not self.rolling:
            return self.stored({}, reason=reason, seconds=seconds)
        rolled = {controller.name: {"reason": reason} for controller in self.controllers}
        return self.stored({}, reason=reason, seconds=seconds, rolled=rolled)
