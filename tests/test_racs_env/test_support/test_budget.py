import signal

import pytest

from racs_env.support import budget
from racs_env.support.budget import Budget


def test_an_echo_of_ctrl_c_is_ignored_but_a_later_one_aborts(monkeypatch, ctrl_c_works):
    with (limit := Budget()).ended_by_ctrl_c():
        monkeypatch.setattr(budget, "ECHO_S", 1000)
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        assert limit.spent
        monkeypatch.setattr(budget, "ECHO_S", -1)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_ending_a_budget_ends_its_parts_but_not_its_whole():
    whole = Budget(1000)
    part = whole.share(0.5)
    parts_of_it = part.share(0.5), part.less(1), part.at_most(100).turn(3)
    part.end()
    assert [each.spent for each in (whole, part, *parts_of_it)] == [False, True, True, True, True]
