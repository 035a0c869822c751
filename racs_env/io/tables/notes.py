"""What the lines above and below a table say of its units and its clock.

A clause that says nothing else, such as `Weights in lb`, is read. Any other mention may or may not be about the
figures, and so the user must say.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from racs_env.io.cells import units, zones
from racs_env.io.cells.units import DURATION, MONEY, WEIGHT, Measure, Units, words_of

_PLAIN = frozenset(
    words_of("all are is and the shown given stated expressed note unit units figures values amounts zone dates")
    + words_of("todos todas los las os as valores cifras unidad unidade hora horas horario horarios in en em")
)
_CLAUSES = re.compile(r"[;()\[\]|]|[,.](?!\d)|\s[-–—]\s")
_SCALE = re.compile(
    r"(?i)\b(thousands?|millions?|millones|milh[oõa]\w+|en miles|imperial)\b|(?<![\d,.] )(?<![\d,.])000s?\b"
)
_IN = re.compile(r"(\w+) (?:in|en|em) \D")  # as in `Revenue in XOF`
_OTHER_CLOCK = re.compile(r"(?i)\btimes\b|time ?zone|\bin \w+ time\b|\bhora(rio)?s? de\b|ortszeit")
_STAMP = re.compile(rf"\d:\d\d(:\d\d)? ?([AaPp][Mm] )?(?:{zones.ZONE.pattern})")  # such as the time of an export


class Note(NamedTuple):
    place: str  # such as `row 1`
    text: str
    is_own: bool  # and not beside another table of the sheet

    def doubt(self, what: str, flag: str) -> str:
        choice = f'say what holds, as in {flag}, or give --ignore "{self.place}"'
        return f"{self.place} says {self.text[:100]!r}, which may be {what}; {choice}"


class Mention(NamedTuple):
    note: Note
    units: Units  # empty for one that is not known, or for a scale alone
    is_plain: bool
    is_scaled: bool


def units_mentioned(notes: Sequence[Note], measure: Measure, names: Collection[str]) -> Iterator[Mention]:
    """Of a column that has this measure, and may be called by these `names`."""
    first = measure[0]
    for note in notes:
        for clause in _CLAUSES.split(note.text):
            found, rest = units.take(measure, words_of(clause))
            subjects = {word for word in rest if word in names or word.removesuffix("s") in names}
            is_plain = set(rest) <= subjects | first.titles | _PLAIN
            if first is DURATION:  # `7 days` is no unit
                is_meant = is_plain and bool(rest)
            else:
                is_meant = is_plain or any(_is_clear(unit, clause) for _, unit in found)
            if found and is_meant and (first in dict(found) or subjects):
                is_scaled = any(unit.name[0].isdigit() for _, unit in found)
                yield Mention(note, found, is_plain and note.is_own, is_scaled)
            elif first in (WEIGHT, MONEY) and _is_bare_scale(clause):
                yield Mention(note, [], is_plain=False, is_scaled=True)
            elif first is not DURATION and not found and subjects.intersection(_IN.findall(clause.lower())):
                yield Mention(note, [], is_plain=False, is_scaled=False)


def _is_clear(unit: units.Unit, clause: str) -> bool:
    """Bob is no boliviano."""
    is_word = unit.currency not in (None, "USD", "EUR", "GBP") and re.search(rf"(?i)\b{re.escape(unit.name)}\b", clause)
    return not is_word or unit.name in clause


def _is_bare_scale(clause: str) -> bool:
    return bool(_SCALE.search(clause)) and not units.take((MONEY, WEIGHT), words_of(clause))[0]


def clocks_mentioned(notes: Sequence[Note]) -> Iterator[tuple[Note, str, bool]]:
    """Each with its clause, and whether that says nothing else."""
    for note in notes:
        for clause in _CLAUSES.split(_STAMP.sub("", note.text)):
            match = zones.ZONE.search(clause)
            rest = set(words_of(zones.ZONE.sub(" ", clause)))
            is_plain = rest <= _PLAIN | DURATION.titles
            is_of_time = not rest.isdisjoint(words_of("time times hora horas horario horarios std sta"))
            if match and (is_plain or is_of_time or not (match["local"] or match["vague"])):
                yield note, clause, is_plain and note.is_own
            elif _OTHER_CLOCK.search(clause) and not units.take((DURATION,), list(rest))[0]:
                yield note, clause, False
