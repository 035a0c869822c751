"""What a policy is given, and the demand that it is then judged on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from policies.adapters.user import UserDemand
from racs_env import DemandModel, InputError, Instance, Uncertainty, load_instance
from racs_env.demand import forecasts, is_name
from racs_env.demand.forecasts import Forecast, ListedDemand
from racs_env.demand.series import Series
from racs_env.demand.sources import Source, resolve
from racs_env.envs.shown import outcomes
from racs_env.recovery.efforts import default_effort
from racs_env.support import checks, files, limits
from racs_env.support.errors import located, some
from racs_env.support.fingerprints import fingerprint

Demand = str | DemandModel | Mapping[str, float] | None


class Trial(NamedTuple):
    instance: Instance
    future: Instance  # its scenarios are the out-of-sample demand
    listed: tuple[int, ...] | None  # their positions in a file that other seeds draw on too; None if they are fresh


class Subject:
    """An instance as it enters a comparison.

    Args:
        source: A generated name, a file, a shipped case or an `Instance`.
        name: What the tables call it.
        demand: A generated name's demand model; or, for any source, a `DemandModel`, the arguments of an
            `Uncertainty`, or `file.py:name`.
        scenarios: How many in-sample scenarios such a model draws around a file's bookings.
        outsample: A second instance on the same network, all of whose scenarios are the out-of-sample demand.
        folder: What the files' paths are relative to.
        split_seed: Where a file's scenarios are held out: hold out this seed's for every seed, so that a model that
            was trained with the envs' `split="train"` has seen none of them.
        grid: A generated name's: `standard` (the default) or `coarse`.

    Raises:
        InputError: If a source is missing or malformed, or there is no out-of-sample demand to be had.
    """

    def __init__(
        self,
        source: Source,
        name: str | None = None,
        demand: Demand = None,
        scenarios: int | None = None,
        outsample: Source | None = None,
        folder: files.PathLike = ".",
        split_seed: int | None = None,
        grid: str | None = None,
    ) -> None:
        self.name = checks.text(str(source) if name is None else name, "name")
        model = demand_model(demand, folder)
        self.source = resolve(_within(folder, source), model, grid, scenarios)
        self.second = None
        with located(self.name):
            if outsample is not None:
                self.second = self._second(resolve(_within(folder, outsample)))
            elif isinstance(self.source, Instance) and len(self.source.possible) < 2:
                raise InputError(
                    "it has one scenario, too few to hold any out as out-of-sample demand; "
                    "give --outsample-file, or attach uncertainty with --weight-sd, --lane-sd or --no-show"
                )
        if is_name(source):
            self.terms: dict[str, Any] = {
                "source": source,
                "demand": fingerprint(model) if callable(model) else model or "calibrated",
            }
        else:
            self.terms = {"data": fingerprint(load_instance(self.source), self.second)}
        if grid not in (None, "standard"):
            self.terms["grid"] = grid
        self.model = model
        self.split_seed = None if split_seed is None or not self.holds_out else checks.whole(split_seed, "split_seed")
        if self.split_seed is not None:
            self.terms["split_seed"] = self.split_seed

    @property
    def holds_out(self) -> bool:
        """Whether the out-of-sample demand is some of the instance's own scenarios."""
        return isinstance(self.source, Instance) and self.second is None

    @property
    def default_effort(self) -> str:
        """The recovery that suits its cargo. It is the same for every seed."""
        return default_effort(load_instance(self.source))

    @classmethod
    def of(cls, given: "Source | Mapping[str, Any] | Self", **defaults: Any) -> Self:
        if isinstance(given, cls):
            return given
        entry = given if isinstance(given, Mapping) else {"source": given}
        return cls(**checks.keys({**defaults, **entry}, *checks.parameters(cls)))

    def _second(self, second: Instance | Series) -> Instance:
        if isinstance(self.source, Series) or isinstance(second, Series):
            raise InputError("generated demand is its own out-of-sample demand, and takes no second file")
        if second.network != self.source.network:
            raise InputError("the out-of-sample file has another network")
        seen = set(outcomes(self.source).values())
        repeated = [str(position) for position, outcome in outcomes(second).items() if outcome in seen]
        if repeated:
            raise InputError(
                f"these scenarios of the out-of-sample file are in sample too: {some(repeated)}. Remove them from one "
                "of the files; or leave out --outsample-file, and some of the instance's scenarios are held out"
            )
        return second

    def check_unseen(self, policy: str, shown: frozenset[str], outsample: int) -> None:
        """Refuse to test an agent on scenarios that its env has shown it, or may have. `shown` is what is known."""
        if isinstance(self.source, Series):
            return
        training = f"gymnasium.make(…, split='train', split_seed={self.split_seed or 0}, outsample={outsample})"
        if self.holds_out and self.split_seed is None:
            raise InputError(
                f"{self.name}: policy {policy} would be tested on scenarios of this file, and an env shows them all. "
                f"Train it with {training}, and compare with --split-seed 0; or give --outsample-file. "
                "If it was never trained on this file, --split-seed 0 is enough"
            )
        tested = outcomes(self.trial(0, outsample).future).values()
        seen = len([outcome for outcome in tested if outcome in shown])
        if seen:
            raise InputError(
                f"{self.name}: policy {policy} was trained on {seen} of the {len(tested)} scenarios that it would be "
                f"tested on. Train it with {training}, and compare with --split-seed; "
                "or give --outsample-file with scenarios that it has not seen"
            )

    def check_outsample(self, count: int) -> None:
        if isinstance(self.source, Series):
            limits.check_demand(self.source.items, count)

    def trial(self, seed: int, outsample: int) -> Trial:
        """Fresh demand if there is a model of it; else the second file; else some scenarios held out."""
        if isinstance(self.source, Series):
            draw = self.source.draw(seed)
            return Trial(draw.instance, draw.future(outsample), None)
        if self.second is not None:
            held = self.second.possible
            return Trial(self.source, self.second.only(held), tuple(held))
        kept, held = self.source.split(seed if self.split_seed is None else self.split_seed, outsample)
        return Trial(self.source.only(kept), self.source.only(held), tuple(held))

    def model_of_demand(self, seed: int) -> forecasts.Demand | None:
        """The distribution that a seed's scenarios are drawn from. A file's own have none."""
        return self.source.draw(seed).demand if isinstance(self.source, Series) else None

    def exact_forecast(self, seed: int, trial: Trial) -> Forecast:
        """What an env shows by default. For a file, that is of the scenarios that the policy is given."""
        return forecasts.ForecastWithRisk.of(self.model_of_demand(seed) or ListedDemand(trial.instance))


def demand_model(demand: Demand, folder: files.PathLike = ".") -> str | DemandModel | None:
    if isinstance(demand, Mapping):
        with located("demand"):
            return Uncertainty(**checks.keys(demand, *checks.parameters(Uncertainty)))
    return UserDemand.read(demand, folder) if isinstance(demand, str) and ".py:" in demand else demand


def _within(folder: files.PathLike, source: Source) -> Source:
    """Names and shipped cases are in no folder."""
    if not isinstance(source, str) or folder == ".":
        return source
    path = Path(folder, source)
    return path if path.is_file() or path.suffix else source
