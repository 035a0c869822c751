import os
import subprocess
import sys

import pytest

PROGRAM = """
from racs_env.recovery.annealer.jit import entry_point


@entry_point
def double(x):
    return 2 * x


print(double(21))
"""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.long
def test_a_truncated_cache_is_compiled_again_and_mended(ending, tmp_path):
    (script := tmp_path / "program.py").write_text(PROGRAM)

    def compiles():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
        assert done.stdout == "42\n", done.stderr
        return "compiling" in done.stderr

    assert compiles()
    (cached,) = tmp_path.rglob(f"*.{ending}")
    cached.write_bytes(cached.read_bytes()[:40])
    assert [compiles(), compiles()] == [True, False]
