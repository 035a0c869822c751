"""Cells as text or as yes and no; and those of a worksheet that are more than a text, a number or a date."""

import re
from typing import Any, NamedTuple

from racs_env.support import limits
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

_MARKS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "x", "si", "sim", "s", "verdadero", "verdadeiro", "v", "✓"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "nao", "falso", "-"), False),
}


class Fault(NamedTuple):
    """A cell that has no value to trust."""

    why: str


class Shown(NamedTuple):
    """A number whose format shows a `label` beside it, such as `lb` or `€`."""

    number: float
    label: str

    def __repr__(self) -> str:
        return f"'{self.number:g} {self.label}'"


class Merged(NamedTuple):
    """A cell that is covered by the first of a merged `span`, which has the `value`."""

    value: Any
    span: str
    is_beside: bool  # and not straight below it


def as_text(cell: Any) -> str:
    """A spreadsheet turns the id 123 into the number 123.0."""
    if isinstance(cell, Shown):
        return as_text(cell.number)
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def as_digits(cell: Any) -> str:
    """Also where such a 123.0 was then saved as text."""
    return re.sub(r"^(\d+)\.0$", r"\1", as_title(cell))


def as_title(cell: Any) -> str:
    """A cell of a header or a note, on one line and of a length that can be quoted."""
    if cell is None or isinstance(cell, Merged | Fault):
        return ""
    return " ".join(as_text(cell)[: limits.MOST_CELL_LENGTH].split())


def as_mark(cell: Any) -> bool:
    """Yes or no, in any of their spellings."""
    word = re.sub(r"[.,]0*$", "", fold(as_title(cell)))
    if word not in _MARKS:
        raise InputError(f"{cell!r} is neither yes nor no")
    return _MARKS[word]


def unmerged(cells: list[Any], *, adds_up: bool = False) -> list[Any]:
    """A column in which each merged cell has its value, unless the column `adds_up`."""

    def own(cell: Merged) -> Any:
        if cell.is_beside:
            return Fault(f"cells {cell.span} are merged across columns; unmerge them, and fill in each")
        if adds_up:
            doubt = "so the amount may be each row's or their total"
            return Fault(f"cells {cell.span} are merged, {doubt}; unmerge them, and give each row its own")
        return cell.value

    return [own(cell) if type(cell) is Merged else cell for cell in cells] if Merged in map(type, cells) else cells
