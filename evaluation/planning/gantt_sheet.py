"""A Gantt chart in a worksheet's cells, with a column for each step of the grid."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby

from evaluation.planning.rotations import COLOURS, Bar, Row, days_of
from racs_env import Network
from racs_env.io.writing import Page, Styled

LABEL_WIDTH = 30
HOUR_WIDTH = 2.4  # in characters, so that the shortest flights have room for their airports
LEAST_WIDTH = 140
WIDEST_COLUMN = 40
GROUND = "F5F5F5"
TINT = 0.45  # of a colour, so that black text can be read on it


def gantt_page(network: Network, start: datetime | None, charts: Mapping[str, Sequence[Row]]) -> Page:
    """The charts, by title, stand below each other and share the days at the top. A bar includes its turnaround."""
    ticks = network.tick_after(network.horizon_h)
    width = min(max(HOUR_WIDTH * network.step_h, LEAST_WIDTH / ticks), WIDEST_COLUMN)
    days = days_of(network, start)
    hours = [network.hour(tick) - days[0][0] for tick in range(ticks)]
    names = [Styled(days[int(hour // 24)][1], is_heading=True) for hour in hours]
    clocks = [Styled(f"{int(hour % 24):02}", is_heading=True) for hour in hours]
    rows: list[list[Styled | str | None]] = [
        [None, *_merged(names, [hour // 24 for hour in hours])],
        [None, *_merged(clocks, list(map(int, hours)))],
    ]
    blank = [None] * ticks
    for title, chart in charts.items():
        rows.append([Styled(title, is_heading=True), *blank])
        rows += [[row.label, *_painted(network, row, ticks)] for row in chart]
        rows.append([None, *blank])
    kinds = {bar.kind for chart in charts.values() for row in chart for bar in row.bars}
    rows += [[Styled(kind, fill=_tinted(kind)), *blank] for kind in COLOURS if kind in kinds]
    columns = dict.fromkeys(map(str, range(ticks + 1)), "General")
    return Page(columns, rows, [LABEL_WIDTH, *[width] * ticks], frozen="B3")


def _painted(network: Network, row: Row, ticks: int) -> Iterator[Styled | None]:
    bars: list[Bar | None] = [None] * ticks
    for bar in row.bars:
        for tick in range(network.tick_before(bar.begin_h), network.tick_after(bar.free_h)):
            bars[tick] = bar
    airport = row.start
    cells = []
    for painted in bars:
        if painted and painted.way:
            airport = painted.way[1]
        cells.append(Styled(_words(painted), fill=_tinted(painted.kind)) if painted else Styled(airport, fill=GROUND))
    return _merged(cells, bars)


def _words(bar: Bar) -> str | None:
    words = ["–".join(bar.way or ()), bar.text, "locked" if bar.is_locked else ""]
    return "\n".join(filter(None, words)) or None


def _merged(cells: Sequence[Styled], keys: Sequence[object]) -> Iterator[Styled | None]:
    """Neighbours that have the same key become one cell."""
    for _, run in groupby(zip(keys, cells, strict=True), key=lambda pair: pair[0]):
        (_, first), *others = run
        yield first._replace(span=1 + len(others))
        yield from [None] * len(others)


def _tinted(kind: str) -> str:
    return bytes(round(255 - TINT * (255 - part)) for part in bytes.fromhex(COLOURS[kind][1:])).hex().upper()
