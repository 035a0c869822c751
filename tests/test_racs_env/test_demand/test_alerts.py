from collections import Counter

import pytest

from racs_env import Family
from racs_env.demand import alerts


def test_closures_come_where_and_about_when_they_were_forecast():
    draw = Family("A4K1F2C10-d2s400", "disrupted").draw(3)
    expected = draw.demand.hazards.expected
    closures = [closure for scenario in draw.instance.scenarios for closure in scenario.closures]
    assert len(closures) / 400 == pytest.approx(alerts.ALERT_CHANCE * len(expected), rel=0.1)
    for closure in closures:
        hours = [hour for code, hour in expected if code == closure.airport]
        assert min(abs(closure.from_h - hour) for hour in hours) <= alerts.ALERT_SHIFT_H + 0.5
        assert alerts.ALERT_H[0] <= closure.to_h - closure.from_h <= alerts.ALERT_H[1]


def test_no_scenario_stands_in_for_the_rest():
    instance = Family("A4K1F2C10-d2s100", "disrupted").draw(0).instance
    assert not instance.mean_scenario().binds_flights
    assert all(any(getattr(s, rule) for s in instance.scenarios) for rule in ("closures", "stays", "partner_factors"))
    assert max(Counter((s.closures, s.stays) for s in instance.scenarios).values()) < 35
