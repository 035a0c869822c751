"""A new field or record needs its declaration and nothing else. These stand in for the next ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated

import numpy as np
import pytest
from immutabledict import immutabledict

from racs_env import Airport, InputError, Instance, Network, Scenario
from racs_env.problem.parts import AirportCode, Part, TypeName
from racs_env.support import checks
from racs_env.support.fingerprints import fingerprint
from racs_env.support.schema import Amount, Flag, added, mapping_of
from tests.builders import shuttle

PLAIN = shuttle()
KIND = PLAIN.network.aircraft_types[0].name


@dataclass(frozen=True)
class Visit(Part):
    airport: AirportCode
    hour: Amount
    aircraft_type: TypeName | None = None

    def check_on(self, network):
        if self.hour > network.horizon_h:
            raise InputError("it is too late")


@dataclass(frozen=True)
class LaterNetwork(Network):
    visits: Sequence[Visit] = added(3, ())
    fee_usd: Amount = added(3, 0)
    is_round: Flag = added(3, False)


@dataclass(frozen=True, eq=False)
class LaterScenario(Scenario):
    visits: Sequence[Visit] = added(3, ())
    factors: Annotated[Mapping[str, float], mapping_of(checks.number, "ids to factors")] = added(3, immutabledict())


LaterNetwork.__name__ = "Network"  # which a fingerprint has
NETWORK = LaterNetwork.from_dict(PLAIN.network.to_dict())
SCENARIO = LaterScenario(*(getattr(PLAIN.scenarios[0], field.name) for field in fields(Scenario)))


def test_an_unused_field_changes_no_file_and_no_fingerprint():
    network = replace(NETWORK, visits=[], fee_usd=0.0)
    assert network.to_dict() == PLAIN.network.to_dict()
    assert fingerprint(network) == fingerprint(PLAIN.network)


def test_each_field_in_use_has_its_own_fingerprint_and_needs_its_format():
    changes = [{"fee_usd": 1}, {"is_round": True}, {"visits": [Visit("A", 1)]}]
    networks = [replace(NETWORK, **change) for change in changes]
    assert len({fingerprint(network) for network in [NETWORK, *networks]}) == 4
    for network, (name,) in zip(networks, changes, strict=True):
        data = network.to_dict()
        assert data["format"] == "racs-instance/3"
        assert LaterNetwork.from_dict(data) == network
        with pytest.raises(InputError, match=f"'racs-instance/3' is needed for {name}"):
            LaterNetwork.from_dict(data | {"format": "racs-instance/2"})


def test_names_take_the_networks_spelling_in_a_scenario_too():
    visits = [{"airport": " a", "hour": 2, "aircraft_type": KIND.swapcase()}]
    instance = Instance(PLAIN.network, PLAIN.items, [replace(SCENARIO, visits=visits)])
    assert instance.scenarios[0].visits == replace(NETWORK, visits=visits).visits == (Visit("A", 2, KIND),)
    assert instance.to_dict()["format"] == "racs-instance/3"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"visits": [{"airport": "C", "hour": 2}]}, r"visits\[0\]: unknown airport 'C'"),
        ({"visits": [{"airport": "A", "hour": -2}]}, r"visits\[0\]: hour must be at least 0"),
        ({"visits": [{"airport": "A", "hours": 2}]}, r"visits\[0\]: unknown key 'hours'; did you mean 'hour'"),
        ({"visits": [Visit("A", 999)]}, r"visits\[0\]: it is too late"),
        ({"factors": {"x": "half"}}, r"factors\['x'\] must be a number"),
        ({"factors": [1]}, "factors must map ids to factors"),
    ],
)
def test_errors_name_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        PLAIN.check_scenario(replace(SCENARIO, **changes))


def test_whole_numbers_stay_whole():
    assert [type(Airport("A", usd).holding_usd_kg_h) for usd in (1, np.int64(1), 1.0)] == [int, int, float]
