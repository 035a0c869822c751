"""The digest of a user's code changes with all that it holds, and with nothing else."""

import os
import subprocess
import sys
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evaluation.comparison.pickled import pickle_digest
from policies import Agent, greedy_schedule
from racs_env import Instance

NAME = "A3K1F1C8-d1s3"
HOME = Path(__file__).parent


class Weights:
    def __init__(self, value):
        self.value = value


@dataclass(slots=True)
class Slotted:
    value: int


def digest_of(code, value):
    exec(code, space := {"G": value, "__name__": "elsewhere"})
    return pickle_digest(Agent(space["f"]), HOME)


@pytest.mark.parametrize(
    "make",
    [
        float,
        str,
        lambda x: np.full(3, x),
        lambda x: {"deep": [({x},)]},
        lambda x: pd.DataFrame({"a": [x]}),
        lambda x: lambda: x,
        Weights,
        Slotted,
        lambda x: deque([x]),
        lambda x: (np.add, np.minimum, np.maximum)[x],
        lambda x: Instance.generate(NAME, x),
        np.random.default_rng,
        lambda x: HOME / f"{x}.pt",
    ],
)
def test_what_a_global_may_hold(make):
    first, again, other = (digest_of("def f(obs): return G", make(x)) for x in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    "code",
    [
        "def f(obs): return [G for _ in obs]",
        "class C:\n    def predict(self, obs): return G\nf = C()",
        "class C:\n    @classmethod\n    def g(cls): return G\ndef f(obs): return C.g()",
        "import functools\n@functools.cache\ndef g(): return G\ndef f(obs): return g()",
        "import numba\n@numba.njit\ndef g(): return G\ndef f(obs): return g()",
        "import enum\nclass E(enum.Enum):\n    A = G\ndef f(obs): return E.A",
        "def g(): return f, G\ndef f(obs): return g()",
    ],
)
def test_how_a_global_may_be_reached(code):
    assert digest_of(code, 1) == digest_of("\n\n" + code, 1) != digest_of(code, 2)


def test_objects_that_hold_each_other_in_sets():
    def ring(last):
        nodes = [Weights(value) for value in (1, 2, last)]
        for node in nodes:
            node.others = set(nodes) - {node}
        return pickle_digest(nodes[0], HOME)

    assert ring(3) == ring(3) != ring(4)


def test_what_an_instance_has_cached_does_not_count():
    before = pickle_digest(instance := Instance.generate(NAME), HOME)
    greedy_schedule(instance)
    assert pickle_digest(instance, HOME) == before


AWKWARD = """
import abc, dataclasses, enum, logging, pickle, re, threading, typing
from pathlib import Path
from random import choice
import numpy as np
from evaluation.comparison.pickled import pickle_digest

T = typing.TypeVar("T")
class Base(abc.ABC, typing.Generic[T]): pass
class Pair(typing.NamedTuple): one: int = 1
class Kind(enum.Enum): A = "a"
@dataclasses.dataclass(frozen=True)
class Config(Base): hubs: frozenset = frozenset({"SCL", "VCP", "MIA", Kind.A})

CONFIG, LOG, LOCK, RNG = Config(), logging.getLogger(__file__), threading.Lock(), np.random.default_rng()
MORE = Path(__file__).parent / "weights.pt", re.compile("a"), Pair(), %s

def f(code):
    return code in {"a", "b", "c"}, CONFIG, LOG, LOCK, RNG, MORE, choice, __file__

print(pickle_digest(f, Path(__file__).parent))
pickle.dumps(CONFIG)
print(pickle_digest(f, Path(__file__).parent))
"""


TORCH = "(torch := __import__('torch')).manual_seed(0) and torch.nn.Linear(2, 2), torch.ones(2).bfloat16()"


@pytest.mark.parametrize("more", ["None", pytest.param(TORCH, marks=pytest.mark.extra, id="torch")])
def test_it_is_the_same_in_every_process_and_folder(more, tmp_path):
    if more == TORCH:
        pytest.importorskip("torch")
    digests = []
    for seed in "12":
        (script := tmp_path / seed / "script.py").parent.mkdir()
        script.write_text(AWKWARD % more)
        environment = os.environ | {"PYTHONHASHSEED": seed}
        digests += subprocess.check_output([sys.executable, script], env=environment).split()
    assert digests == digests[:1] * 4
