"""What is entered for a track: policies or controllers, some of them as runs of one method."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from evaluation.comparison.contenders import Contender, split_player
from evaluation.comparison.rollouts import NamedController
from evaluation.suite.tracks import CONTROLLERS, STORED_SCHEDULE, Track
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
    entrants = [_entrant(track, each, "policy") for each in policies]
    entrants += [_entrant(track, each, "controller") for each in controllers]
    checks.distinct((each.name for each in entrants), "policies", "name")
    new = [each for each in entrants if not _is_stored(track, each)]
    check_names(track, {each.name: each.group for each in new})
    return new


def check_names(track: Track, groups: Mapping[str, str | None]) -> None:
    """`groups` are by name. Each row of the table must stand for one thing."""
    for name, group in groups.items():
        for taken in track.reserved_names & {name, group}:
            raise InputError(f"{taken!r} is the name of one of {track}'s baselines: choose another, as in name=mine")
        if group is not None and group in groups and groups[group] is None:
            raise InputError(f"{group!r} names both a group and a policy outside it")


def _entrant(track: Track, given: Any, role: str) -> Entrant:
    if role == "controller" and not track.rolling:
        raise InputError(f"{track} recovers in hindsight, and takes no controller: the track for those is `rolling`")
    player, options = split_player(given, role)
    group = options.pop("group", None)
    group = None if group is None else checks.text(str(group), "group")
    if "name" in options:
        options["name"] = str(options["name"])
    if role == "controller":
        return Entrant(NamedController.of({"controller": player, **options}), group)
    if track.rolling and player in CONTROLLERS:
        raise InputError(f"{player} is a controller: enter it with --rolling")
    contender = player if isinstance(player, Contender) else Contender(player, **options)
    if "time_limit" in contender.options:
        raise InputError(f"policy {contender.name}: {track} fixes the time limit")
    return Entrant(contender, group)


def _is_stored(track: Track, entrant: Entrant) -> bool:
    """Whether it is a baseline under its own name, without options."""
    player = entrant.player
    has_options = player.keywords or (isinstance(player, Contender) and player.options)
    is_plain = player.policy == player.name and not has_options and entrant.group is None
    return is_plain and player.name in (*track.baselines, STORED_SCHEDULE)
