"""Whether a column that no reader asked for could change the result. If it could, the user must say what it is."""

import difflib
import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from racs_env.io.cells import numbers, times, weekdays, zones
from racs_env.io.cells.airports import is_airport
from racs_env.io.cells.kinds import Fault, Shown, as_mark, as_title
from racs_env.io.cells.units import words_of
from racs_env.io.tables.finding import TOTAL
from racs_env.io.tables.header import called, ignoring
from racs_env.io.tables.input_table import Field, InputTable
from racs_env.problem.freighters import find_freighter
from racs_env.support.errors import InputError, some
from racs_env.support.spelling import fold

Test = Callable[[Field], bool]

SAMPLE = 200  # the distinct cells by which a column's kind is judged

_STATUS = re.compile(
    r"status|estado|estatus|situacao|situacion|cancel\w*|anulad[oa]|void\w*|deleted|(in)?active|(in)?acti?v[oa]"
    r"|ativ[oa]|confirm(ed|ad[oa])|excluded?|included?|enabled|operates|in ?service"
)
_ALTERNATIVE = frozenset(words_of("state season temporada scenario escenario cenario version variant option"))
_GOOD = re.compile(r"confirm\w*|booked|ok|kk|hk|firm|accepted|acti?v[eoa]|ativ[oa]|scheduled|in service|operating")
_WITHDRAWN = re.compile(
    r"\W*(cancel+(ed|ad[oa])?|cnl|cnx|cxl|cxd|void(ed)?|deleted|rejected|anulad[oa]|storniert|withdrawn|suspended"
    r"|retired|stored|waitlist(ed)?)\b"
)
_DATE_OR_TIME = re.compile(
    rf"(?<!\d)\d\d?(:\d\d|/\d\d?\b|[ .-]?({'|'.join(times.MONTHS)})(?![a-z]))|\d{{4}}-\d\d-\d\d\b"
)


def reads(convert: Callable[[Any], object], field: Field) -> bool:
    """Whether all its cells can be converted."""
    try:
        return bool([convert(cell) for cell in field.distinct[:SAMPLE]])
    except InputError:
        return False


def has_marks(field: Field) -> bool:
    """Yes in some cell. A column of nothing but ones is a count."""
    is_count = all(as_title(cell) == "1" for cell in field.cells)
    return reads(as_mark, field) and any(map(as_mark, field.distinct[:SAMPLE])) and not is_count


def has_times(field: Field) -> bool:
    """Dates or times of day, in any cell."""
    return any(map(_is_time, field.distinct[:SAMPLE]))


def _is_time(cell: Any) -> bool:
    text = fold(as_title(cell))
    is_serial = re.fullmatch(r"4[2-9]\d{3}([.,]\d+)?", text)  # a day from 2015 to 2036
    return isinstance(cell, date) or bool(is_serial or _DATE_OR_TIME.search(text) or times.readings(text))


def has_numbers(field: Field) -> bool:
    """In most cells, with or without a unit. A formula that has no value may be one."""
    sample = field.distinct[:SAMPLE]
    return 2 * sum(map(_is_number, sample)) >= len(sample) > 0


def _is_number(cell: Any) -> bool:
    before, number, _ = numbers.labelled(as_title(cell))
    return isinstance(cell, Shown | Fault) or bool(numbers.readings(number) and not before.isalpha())


def has_figures(field: Field) -> bool:
    return has_times(field) or has_numbers(field)


def has_types(field: Field) -> bool:
    return any(find_freighter(as_title(cell)) for cell in field.distinct[:SAMPLE])


def has_airports(field: Field) -> bool:
    return bool(field.distinct) and all(is_airport(as_title(cell)) for cell in field.distinct[:SAMPLE])


def has_days(field: Field) -> bool:
    """Days of the week, or a few days more or less. A number such as 4251 has days too, but not in their order."""
    texts = [as_title(cell) for cell in field.distinct]
    if all(re.fullmatch(r"[-+]?[0-7](\.0)?", text) for text in texts):
        return texts != ["0"]
    are_figures = all(text.isdecimal() and len(text) < 7 and list(text) != sorted(text) for text in texts)
    return not are_figures and reads(lambda cell: weekdays.weekdays(as_title(cell)), field)


def doubt_unread(table: InputTable, lookalikes: Mapping[str, Test], suspects: Mapping[str, Test]) -> None:
    """Note each column that is unread and may matter.

    `lookalikes` tell, by the name of a column that has a default, whether another could be it. `suspects` tell what
    may matter in this kind of table, by what to call that.
    """
    header = table.header
    timed = [name for name, column in header.columns.items() if column.at and column.measure and name in table]
    lacking = [name for name, column in header.columns.items() if name not in table and not column.instead_of]
    if any(name in header.required and not header.columns[name].remedy for name in lacking):
        return  # the error lists them all
    if table.spread:
        suspects = {**suspects, "figures": lambda field: has_numbers(field) and not TOTAL.search(fold(field.title))}
    for field in [field for field in table.others if not field.role and field.distinct]:
        ignore = ignoring(field.title)
        is_filter = any(called([field.title], title) for title in table.conventions.skip_rows)
        like = [
            name for name in lacking if _is_misspelt(name, field) or (name in lookalikes and lookalikes[name](field))
        ]
        values = _withdrawn(table, field) or ([] if is_filter else _odd_statuses(field))
        if values:
            skip = header.flag("--skip-rows", field.title, values[0])
            table.doubt(field, f"it may say which rows count ({some(values)}); give {skip}, or keep all with {ignore}")
        elif is_filter:
            continue
        elif timed and _has_zones(field):
            each = header.flag("--column", f"{timed[0]}_zone", field.title)
            local = f"{header.flag('--unit', timed[0], 'local')} {ignore}"
            table.doubt(field, f"it is not clear which times are in these zones; for each give {each}, or {local}")
        elif like:
            table.doubt(field, f"it is not read, but may be {like[0]}. Give {header.choice(like[0], field.title)}")
        elif what := next((what for what, test in suspects.items() if test(field)), None):
            name = header.flag("--column", "NAME", field.title)
            table.doubt(field, f"it is not read, but has {what}; say what it is with {name}, or give {ignore}")


def _is_misspelt(name: str, field: Field) -> bool:
    return len(name) > 4 and bool(difflib.get_close_matches("_".join(words_of(field.title)), [name], cutoff=0.84))


def _withdrawn(table: InputTable, field: Field) -> list[str]:
    """The values that call a row cancelled, or a total of others."""
    cells = {cell for i, cell in enumerate(field.cells) if isinstance(cell, str) and i not in table.complaints.excused}
    found = [
        cell for cell in cells if _WITHDRAWN.match(cell.lower()) or (len(cells) > 1 and TOTAL.fullmatch(cell.lower()))
    ]
    return sorted(map(as_title, found))


def _odd_statuses(field: Field) -> list[str]:
    """Under a title such as `Status` or `Season`: the values that do not plainly say that a row counts."""
    words = words_of(field.title)
    is_alternative = words and _ALTERNATIVE.issuperset(words) and len(field.distinct) > 1
    if not (is_alternative or any(map(_STATUS.fullmatch, [*words, " ".join(words)]))):
        return []
    values = list(dict.fromkeys(as_title(cell) or "-" for cell in field.cells))
    if reads(as_mark, field):
        wanted = not any(_WITHDRAWN.match(word) or word.startswith(("ina", "exc")) for word in words)
        return [value for value in values if as_mark(value) != wanted]
    return [value for value in values if not _GOOD.fullmatch(fold(value))]


def _has_zones(field: Field) -> bool:
    is_titled = re.search(
        r"time ?(zone|mode)|\btz\b|(utc|gmt) (offset|diff)|^offset$|local per utc|utc per local|horari[oa]",
        " ".join(words_of(field.title)),
    )
    texts = [as_title(cell) for cell in field.distinct[:SAMPLE]]
    return bool(is_titled) or all(zones.ZONE.fullmatch(text) or re.fullmatch(r"[-+]\d\d:?\d\d", text) for text in texts)
