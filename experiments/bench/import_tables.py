"""The table on how the time of an import grows with its rows."""

import csv
import time
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import permutations, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from experiments.bench import cells
from experiments.bench.harness import Harness, Rows
from racs_env import import_table, starting_network

AIRPORTS = ("SCL", "MIA", "BOG", "LIM", "UIO", "VCP")
LANES = list(permutations(AIRPORTS, 2))
START = datetime(2026, 3, 16)
REPEATS = 3


def imports(harness: Harness) -> Rows:
    few, many = (100, 1000) if harness.quick else (10_000, 100_000)
    yield "table", "file", f"{few:,} rows", f"{many:,} rows", "ratio", "peak MB"
    with TemporaryDirectory() as folder:
        for (kind, (rows, options)), ending in product(_KINDS.items(), ("csv", "xlsx")):
            short, long = (_written(Path(folder, f"{count}.{ending}"), rows(count)) for count in (few, many))
            run = harness.measure(_seconds, short, long, many // few, options)
            small, large = run.answer
            yield kind, ending, cells.time(small), cells.time(large), cells.ratio(large / small), cells.megabytes(run)


def _seconds(small: Path, large: Path, times: int, options: dict[str, Any]) -> tuple[float, float]:
    """For one import of each. They take turns, with as many rows in a turn, so that both meet the same noise."""
    network = starting_network(AIRPORTS, ["B767-300F:3"])

    def mean_seconds(path: Path, count: int) -> float:
        began = time.perf_counter()
        for _ in range(count):
            import_table(path, network, **options)
        return (time.perf_counter() - began) / count

    mean_seconds(small, 1)  # loading libraries would flatter the ratio
    few, many = np.mean([(mean_seconds(small, times), mean_seconds(large, 1)) for _ in range(REPEATS)], axis=0)
    return float(few), float(many)


def _bookings(count: int) -> Iterator[Sequence[Any]]:
    """With dates, two units of weight, two currencies, and no volume."""
    rng = np.random.default_rng(0)
    yield "AWB", "Origin", "Destination", "Ready", "Due", "Weight", "Weight unit", "Rate per kg", "Currency"
    for i, (minute, weight, cents) in enumerate(rng.integers([0, 100, 100], [5000, 50_000, 500], (count, 3)).tolist()):
        ready = START + timedelta(minutes=minute)
        due = ready + timedelta(days=3)
        unit = "lb" if i % 2 else "kg"
        currency = "USD" if i % 3 else "EUR"
        yield f"999-{i:08}", *LANES[i % len(LANES)], ready, due, weight / 10, unit, cents / 100, currency


def _lanes(count: int) -> Iterator[Sequence[Any]]:
    """A row for each lane and day."""
    rng = np.random.default_rng(0)
    yield "date", "origin", "destination", "tonnes"
    for i, tonnes in enumerate(rng.uniform(0, 20, count).round(2).tolist()):
        yield (START - timedelta(days=i // len(LANES))).date(), *LANES[i % len(LANES)], tonnes


_KINDS: dict[str, tuple[Any, dict[str, Any]]] = {
    "bookings": (_bookings, {"start": START, "density_kg_m3": 170, "usd_per": {"EUR": 1.1}}),
    "lanes": (_lanes, {"lanes": True, "rate_usd_kg": 2}),
}


def _written(path: Path, rows: Iterator[Sequence[Any]]) -> Path:
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows(rows)
        return path
    import openpyxl  # kept out of the other parts' memory

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path
