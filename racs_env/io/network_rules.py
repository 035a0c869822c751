"""Put a planner's partner flights, curfews, maintenance and fees on a network."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from racs_env.io.account import Account, counted, located_table
from racs_env.io.cells.airports import airport_entry
from racs_env.io.formats import fee_table, partner_table, span_table
from racs_env.io.network_options import NetworkOptions, by_table, is_table
from racs_env.io.tables.header import Header
from racs_env.problem.network import Network
from racs_env.problem.operations import Closure, PartnerFlight, Stay
from racs_env.problem.parts import Airport
from racs_env.recovery.repair import has_duties, idle_schedule
from racs_env.support import checks
from racs_env.support.errors import InputError, NoSolutionError, some


def add_rules(
    network: Network, *, sheets: Mapping[str, str] | None = None, account: Account | None = None, **options: Any
) -> Network:
    """Add partner flights, curfews, maintenance and fees to a network. `build_network` takes the same options.

    Args:
        network: It keeps the rules that it has.
        sheets: The worksheets of `partners`, `curfews`, `maintenance` and `fees`, where a workbook leaves a doubt.
        account: Is told what was read, converted, assumed and skipped.
        **options: `partners`, `partner_kg`, `partner_m3`, `partner_usd_kg`, `curfews`, `maintenance`, `transfer_fees`
            and `flight_number_usd`, as the flags of `racs network`. A table may be a pandas frame, and several tables
            or entries go in a list. Also how tables are read, as in `import_bookings`.

    Returns:
        The network with those rules, and with any airports that only partners serve. It keeps the `start`.

    Raises:
        InputError: With all the problems of a table, or naming a rule that the fleet cannot meet.
    """
    shared = NetworkOptions.of(options)
    network = checks.typed(Network, network, "network")
    account = Account() if account is None else checks.typed(Account, account, "account")
    settled = by_table(shared, sheets or {}, rule_headers(shared))
    return with_rules(network.dated(shared.agreed_start(network.start_time)), shared, settled, account)


def rule_headers(options: NetworkOptions) -> dict[str, type[Header]]:
    """Of the kinds of table that are given."""
    given = {
        partner_table.PartnerHeader: options.partners,
        span_table.CurfewHeader: options.curfews,
        span_table.MaintenanceHeader: options.maintenance,
        fee_table.FeeHeader: options.transfer_fees,
    }
    return {header.kind: header for header, entries in given.items() if any(map(is_table, entries))}


def with_rules(
    network: Network, options: NetworkOptions, settled: Mapping[str, NetworkOptions], account: Account
) -> Network:
    """`settled` has each kind of table's own options."""
    own = defaultdict(lambda: options, settled)
    changes: dict[str, Any] = {}
    for table in options.partners:
        with located_table(table, "partners"):
            if not is_table(table):
                raise InputError("partner flights come from a timetable, in CSV, xlsx or SSIM")
            flights = partner_table.read_partners(table, network, own["partners"], account)
            network = _with_partners(network, flights, account)
    if options.curfews:
        spans = span_table.read_spans(options.curfews, span_table.CurfewHeader, network, own["curfews"], account)
        changes["closures"] = list(dict.fromkeys([*network.closures, *(Closure(*span[1:]) for span in spans)]))
    if options.maintenance:
        spans = span_table.read_spans(
            options.maintenance, span_table.MaintenanceHeader, network, own["maintenance"], account
        )
        changes["stays"] = [*network.stays, *(Stay(*span) for span in spans)]
    if options.transfer_fees:
        fees = fee_table.read_fees(options.transfer_fees, network, own["fees"], account)
        changes["airports"] = [
            replace(a, transfer_usd_kg=fees.get(a.code, a.transfer_usd_kg)) for a in network.airports
        ]
    if options.flight_number_usd is not None:
        changes["flight_number_usd"] = options.flight_number_usd
        account.totals.append(f"each flight number costs {options.flight_number_usd:,g} USD")
    if changes:
        network = replace(network, **changes)
        check_rules_can_be_met(network)
    return network


def check_rules_can_be_met(network: Network) -> None:
    """Raise `InputError` if no schedule at all has the locked flights and the stays, or gets round the closures."""
    if network.closures or has_duties(network.spacetime):
        try:
            idle_schedule(network)
        except NoSolutionError as error:
            raise InputError(str(error)) from None


def _with_partners(network: Network, flights: Sequence[PartnerFlight], account: Account) -> Network:
    served = dict.fromkeys(code for flight in flights for code in (flight.origin, flight.destination))
    new = [code for code in served if code not in network.airport_index]
    if new:
        names = [code if airport_entry(code) else f"{code} (no airport's code)" for code in new]
        airports = counted(len(new), "airport")
        account.assumed.append(f"{airports} that only partners serve: {some(names)} (--skip-outside leaves them out)")
    airports_now = [*network.airports, *map(Airport, new)]
    return replace(network, airports=airports_now, partner_flights=[*network.partner_flights, *flights])
