"""What is entered for a track: policies or controllers, some of them as runs of one method."""

import ast
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from evaluation.comparison.contenders import Contender
from evaluation.comparison.rollouts import NamedController
from evaluation.suite.shipped import ORACLE
from evaluation.suite.track_run import STORED_SCHEDULE
from evaluation.suite.tracks import Track
from policies import NAMES, Agent, Learned
from policies.adapters.user import UserFile, is_reference, split_options
from racs_env import InputError
from racs_env.support import checks


class Entrant(NamedTuple):
    player: Contender | NamedController
    group: str | None

    @property
    def name(self) -> str:
        return self.player.name


def entrants_for(track: Track, policies: Iterable[Any], controllers: Iterable[Any]) -> list[Entrant]:
    """Those that the track has not stored already."""
    given = [*((each, False) for each in policies), *((each, True) for each in controllers)]
    if not track.rolling and any(is_controller for _, is_controller in given):
        raise InputError(f"{track} recovers in hindsight, and takes no controller: the track for those is `rolling`")
    entrants = [_entrant(track, each, is_controller) for each, is_controller in given]
    checks.distinct((each.name for each in entrants), "policies", "name")
    stored = {*track.baselines, STORED_SCHEDULE}
    new = []
    for entrant in entrants:
        player = entrant.player
        if isinstance(player, Contender) and "time_limit" in player.options:
            raise InputError(f"policy {player.name}: {track} fixes the time limit")
        plain = player.policy == player.name and not (player.keywords or getattr(player, "options", None))
        if not (plain and player.name in stored and entrant.group is None):
            new.append(entrant)
    check_names(track, {each.name: each.group for each in new})
    return new


def check_names(track: Track, groups: Mapping[str, str | None]) -> None:
    """`groups` are by name. Each row of the table must stand for one thing."""
    for name in [*groups, *groups.values()]:
        if name in (*track.baselines, STORED_SCHEDULE, ORACLE):
            raise InputError(f"{name!r} is the name of one of {track}'s baselines: choose another, as in name=mine")
        if name is not None and name in groups.values() and groups.get(name, name) is None:
            raise InputError(f"{name!r} names both a group and a policy outside it")


def _entrant(track: Track, given: Any, is_controller: bool) -> Entrant:
    if isinstance(given, Contender):
        return Entrant(given, None)
    if isinstance(given, Mapping):
        options = dict(given)
        key = "controller" if "controller" in options and track.rolling else "policy"
        checks.keys({name: options[name] for name in options if name == key}, [key])
        player = options.pop(key)
        is_controller = is_controller or key == "controller"
    else:
        player, options = split_options(given) if isinstance(given, str) else (given, {})
    group = options.pop("group", None)
    group = None if group is None else checks.text(str(group), "group")
    if "name" in options:
        options["name"] = str(options["name"])
    if is_controller or (track.rolling and not _schedules(player)):
        return Entrant(NamedController.of({"controller": player, **options}), group)
    return Entrant(Contender(player, **options), group)


def _schedules(player: Any) -> bool:
    """Whether it is a policy, not a controller. A user's function is one if it calls its argument an instance."""
    if isinstance(player, Agent | Learned) or player in NAMES:
        return True
    if callable(player):
        return "instance" in str(next(iter(inspect.signature(player).parameters.values()), "")).lower()
    if not is_reference(player):
        return False
    file = UserFile.read(player, ".")
    if file.member is None:
        return True
    try:  # without running it, which is for a worker to do
        statements = ast.parse(file.content).body
    except (SyntaxError, ValueError):
        return False
    for statement in reversed(statements):
        if isinstance(statement, ast.FunctionDef) and statement.name == file.member:
            first = [*statement.args.posonlyargs, *statement.args.args][:1]
            return any("instance" in ast.unparse(argument).lower() for argument in first)
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == file.member:
            return ast.unparse(statement.value).partition("(")[0].endswith(("Agent", "Learned"))
    return False
