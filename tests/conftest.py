import signal
import subprocess
import sys
from pathlib import Path

import pytest

from evaluation.cli import main
from evaluation.suite import tracks
from racs_env import cases
from tests.builders import mostly_long

SHARED_CASES = Path(__file__).parents[2] / "shared" / "cases"

# The second skips the annealer, which the others' warming up would compile again.
COMPILERS = (
    "from racs_env import envs; from racs_env.recovery import annealer; annealer.warm_up(); "
    "env = envs.RacsSequentialV1Env('A2K1F1C1-d1s1', 'none'); env.reset(); any(env.step(0)[2] for _ in range(12))",
    "from racs_env.recovery import annealer; from solvers import bounds, search; "
    "annealer.Annealer.improve = lambda *_: None; search.warm_up(); bounds.warm_up()",
)


def pytest_sessionstart(session):
    """Before parallel workers start, compile each part once and side by side. Each worker would compile them all."""
    if getattr(session.config.option, "numprocesses", None):
        root = session.config.rootpath
        for process in [subprocess.Popen([sys.executable, "-c", code], cwd=root) for code in COMPILERS]:
            process.wait()


@pytest.fixture(params=mostly_long([*cases.BY_TYPE, *cases.SMALL], 2))
def small_case(request):
    return cases.load(request.param)


@pytest.fixture
def case():
    return cases.load("two-aircraft")


@pytest.fixture
def ctrl_c_works():
    """A shell's background jobs begin with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def fra_americas_path():
    path = SHARED_CASES / "fra-americas.json"
    if not path.exists():
        pytest.skip("the fra-americas data is not beside this checkout")
    return path


@pytest.fixture
def real_lanes():
    if not (folder := SHARED_CASES.with_name("lanes")).exists():
        pytest.skip("the real lane volumes are not beside this checkout")
    return folder


@pytest.fixture
def short_tracks(monkeypatch, request):
    """The suite's tracks with two seeds of their first size, or of the sizes asked for. They count as whole."""
    for track in tracks.ALL:
        sizes = tuple(track.shortened().sizes[i] for i in getattr(request, "param", [0]))
        monkeypatch.setitem(tracks.TRACKS, track.name, track._replace(sizes=sizes))
    monkeypatch.setattr(tracks, "ALL", tuple(tracks.TRACKS.values()))


@pytest.fixture
def racs(capfd, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more):
        code = main([*command.split(), *map(str, more)])
        return code, *capfd.readouterr()

    return run
