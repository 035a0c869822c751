"""Alterations as a planner types them, such as `add B767-300F@MIA lease 150000`."""

import re
from collections.abc import Callable

from evaluation.variants.alterations import COSTS, Alteration, CostChange, DemandChange, FleetChange, StationClosure
from racs_env import InputError, Network
from racs_env.io.cells.numbers import readings
from racs_env.problem.freighters import alike, find_freighter
from racs_env.support import checks, limits
from racs_env.support.spelling import matched

FORMS = (
    "add [N] TYPE@AIRPORT lease USD",
    "remove [N] TYPE@AIRPORT [lease USD]",
    "[KIND] costs +10%",
    "close AIRPORT [rebase AIRPORT]",
    "demand [ORIGIN-DESTINATION] +20%",
)
LONGEST = 200  # characters


def alteration(phrase: str, network: Network) -> Alteration:
    words = " ".join(phrase.split())
    limits.at_most(len(words), LONGEST, "characters", "a change")
    for pattern, read in _READERS.items():
        match = re.fullmatch(pattern, words, re.IGNORECASE)
        if match:
            return read(network, *match.groups())
    raise InputError(f"{words!r} is not a change. Write one of these, or several with ; between: {', '.join(FORMS)}")


def _fleet(
    network: Network, verb: str, count: str | None, name: str, base: str | None, lease: str | None
) -> Alteration:
    is_added = verb.lower() == "add"
    number = checks.whole(int(count or 1), "the number of aircraft", least=1)
    limits.at_most(number, limits.MOST_AIRCRAFT, "aircraft", "the change")
    same = alike(name, network.type_index)
    if not same and find_freighter(name) and name not in network.type_index:
        raise InputError(f"the network has no {name}. To add one, list that type in the fleet table with a count of 0")
    kind = same[0] if len(same) == 1 else network.aircraft_type(name)
    airport = base and network.airport(base)
    if airport is None and not network.repeats:
        raise InputError(f"say where the aircraft starts, as in {kind}@{network.airports[0].code}")
    if is_added and lease is None:
        raise InputError("say what each aircraft costs a week, as in 'lease 150000', or 'lease 0'")
    return FleetChange(kind, number if is_added else -number, None if network.repeats else airport, _usd(lease or "0"))


def _costs(network: Network, kind: str | None, share: str) -> Alteration:
    kind = matched((kind or "all").replace("-", " "), ("all", *COSTS), "kind of cost")
    return CostChange(None if kind == "all" else kind, _share(share))


def _closure(network: Network, airport: str, new_base: str | None) -> Alteration:
    closure = StationClosure(network.airport(airport), new_base and network.airport(new_base))
    if closure.airport == closure.new_base:
        raise InputError(f"the aircraft cannot move to {closure.airport}, which closes")
    return closure


def _demand(network: Network, origin: str | None, destination: str, share: str) -> Alteration:
    return DemandChange(network.pair(origin, destination) if origin else None, _share(share))


def _usd(text: str) -> float:
    """No lease has three decimals, so `150,000` and `150.000` are both in thousands."""
    found = readings(text, ["$", "usd"])
    if not found:
        raise InputError(f"the lease must be a number of USD a week, such as 150000, not {text!r}")
    return checks.number(max(found.values()), "the lease")


def _share(text: str) -> float:
    """It must have a sign, since `90%` could be a rise or what is left."""
    found = set(readings(text.replace(" ", ""), ["%"]).values())
    if text[0] not in "+-−" or not text.endswith("%") or len(found) != 1:
        raise InputError(f"write the change as a percentage with its sign, such as +10% or -2.5%, not {text!r}")
    share = checks.number(found.pop(), "the percentage", signed=True) / 100
    if share < -1:
        raise InputError(f"nothing can fall by more than 100%, as in {text!r}")
    return share


_SHARE = r"((?:[-+−] ?)?[\d.,]+ ?%?)"
_READERS: dict[str, Callable[..., Alteration]] = {
    r"(add|remove) (?:(\d+) )?([^@]+?)(?: ?@ ?(.+?))?(?:,? lease[ =](.+))?": _fleet,
    rf"(?:(.+) )?costs? ?{_SHARE}": _costs,
    r"close (.+?)(?: rebase (.+))?": _closure,
    rf"demand (?:(.+?) ?(?:->|[-–→>]) ?(.+?) )?{_SHARE}": _demand,
}
