import pytest

from evaluation.cli import display, main
from racs_env import Instance


@pytest.mark.parametrize(
    ("fault", "code", "message"),
    [(MemoryError, 2, "too large for this machine"), (KeyboardInterrupt, 130, "interrupted")],
)
def test_a_run_that_is_ended_says_why(fault, code, message, monkeypatch, capsys, tmp_path):
    def fail(*_):
        raise fault

    monkeypatch.setattr(Instance, "to_dict", fail)
    assert main(["generate", "A2K1F1C1-d1s1", "-o", str(tmp_path / "instance.json")]) == code
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_terminal_shows_progress_and_takes_its_text_as_text(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with display.progress_bar() as progress:
        progress("[bold]searching", 1, 4)
    shown = capsys.readouterr().err
    assert "[bold]searching" in shown and "25%" in shown
