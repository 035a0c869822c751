"""How the tables write their figures."""

import math

from experiments.bench.harness import Measured


def usd(amount: float | None) -> str:
    return "–" if amount is None or math.isinf(amount) else f"{amount:,.0f}"


def percent(share: float | None) -> str:
    return "–" if share is None or math.isinf(share) else f"{round(100 * share, 2) + 0:.2f}%"


def shortfall(value: float | None, reference: float) -> str:
    return "no answer" if value is None else percent((reference - value) / (abs(reference) or math.inf))


def time(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def megabytes(measured: Measured) -> str:
    return "–" if math.isnan(measured.peak_mb) else f"{measured.peak_mb:,.0f}"


def ratio(times: float) -> str:
    if math.isnan(times):
        return "–"
    return f"{times:,.0f}×" if times >= 20 else f"{times:.1f}×"
