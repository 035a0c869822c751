"""From a name or a file to the instance that is planned for, and the forecast that goes with it."""

from dataclasses import asdict
from typing import NamedTuple

from evaluation.comparison.rollouts import Rolling
from racs_env import DemandModel, InputError, Instance, RollingRecovery, load_instance
from racs_env.demand import is_name
from racs_env.demand.series import Series
from racs_env.demand.sources import Source, resolve
from racs_env.rolling.belief import ForecastSource


class Sampling(NamedTuple):
    """How an instance's scenarios are drawn: for a generated name, or around a file's bookings."""

    seed: int = 0
    demand: str | DemandModel | None = None
    scenarios: int | None = None
    grid: str | None = None

    def open(self, source: Source) -> Instance | Series:
        return resolve(source, self.demand, self.grid, self.scenarios)

    def instance(self, source: Source) -> Instance:
        return load_instance(self.open(source), self.seed)

    def forecast(self, source: str, given: str | None) -> ForecastSource | None:
        """By default the distribution that the source is drawn from, if any. A name is drawn as the source is."""
        if given is not None:
            return load_instance(given, self.seed, self.demand, self.grid) if is_name(given) else given
        if is_name(source) or self.demand:
            series = self.open(source)
            return series.draw(self.seed).demand if isinstance(series, Series) else None
        return None


def rolling_recovery(
    source: str,
    sampling: Sampling,
    effort: str | int | None,
    rolling: str,
    period: float | None = None,
    notice: float | None = None,
    forecast: str | None = None,
) -> RollingRecovery:
    """Day-by-day recovery of `source`, by a controller that is given as text, such as `consensus,futures=8`."""
    (controller,), periods = Rolling.of([rolling], period, notice, ".")
    if effort is not None:
        if not controller.built_in or controller.policy == "keep":
            raise InputError(f"the controller {controller.name} has no effort for --recovery to set; leave that out")
        controller.keywords.setdefault("effort", effort)
    believed = sampling.forecast(source, forecast)
    return RollingRecovery(controller.ready(), believed, seed=sampling.seed, **asdict(periods))
