import numba
import numpy as np
import pytest

from racs_env.recovery.annealer.summation import total


@pytest.mark.long
def test_sums_have_numpys_digits():
    compiled, rng = numba.njit(lambda terms: total(terms)), np.random.default_rng(0)
    for length in [*range(300), 1000, 5001]:
        assert compiled(terms := rng.lognormal(0, 3, length)) == terms.sum()
