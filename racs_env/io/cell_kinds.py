"""The cells of a worksheet that are more than a text, a number or a date."""

from typing import Any, NamedTuple

from racs_env.support import limits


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


def as_title(cell: Any) -> str:
    """A cell of a header or a note, on one line and of a length that can be quoted."""
    if cell is None or isinstance(cell, Merged | Fault):
        return ""
    return " ".join(as_text(cell)[: limits.MOST_CELL_LENGTH].split())
