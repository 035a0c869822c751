"""One door for bookings and for lane volumes."""

from typing import Any

from racs_env.io.account import Imported
from racs_env.io.booking_table import read_bookings
from racs_env.io.import_options import ImportOptions
from racs_env.io.lane_demand import read_lanes
from racs_env.problem.network import Network
from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.files import PathLike


def import_table(
    table: Any,
    network: Network | PathLike,
    options: ImportOptions | PathLike | None = None,
    *,
    scenarios: int | None = None,
    outsample: int | None = None,
    seed: int = 0,
    **changes: Any,
) -> Imported:
    """Read bookings, or with `lanes=True` tonnes by lane, as `racs import` does.

    Args:
        table: A CSV file, an xlsx file or a pandas frame.
        network: A `Network`, or its file.
        options: `ImportOptions`, or their TOML file.
        scenarios: How many to make of a history of lanes; by default one for each period, up to 30.
        outsample: How many other periods of that history to hold out, at most; by default none.
        seed: Of the choice of periods.
        **changes: Any attributes of `ImportOptions`, which override `options`.

    Returns:
        The instance, and an account of what was read, converted, assumed and skipped.

    Raises:
        InputError: Naming each kind of problem, with its rows, its column and its cause.
    """
    if not isinstance(options, ImportOptions):
        options = ImportOptions() if options is None else ImportOptions.load(options)
    options = options.overridden(changes)
    network = network if isinstance(network, Network) else Network.load(network)
    counts = {"scenarios": scenarios, "outsample": outsample}
    scenarios, outsample = (None if n is None else checks.whole(n, name, least=1) for name, n in counts.items())
    if options.lanes:
        return read_lanes(table, network, options, scenarios, outsample, checks.whole(seed, "seed"))
    if scenarios or outsample:
        raise InputError("scenarios and outsample apply to lane volumes; `Uncertain` draws scenarios around bookings")
    return read_bookings(table, network, options)
