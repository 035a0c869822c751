"""Sums in compiled code that have NumPy's very digits."""

from racs_env.problem.spacetime import Floats
from racs_env.recovery.annealer.jit import allocating, compiled, inlined


@allocating
def total(terms: Floats) -> float:
    """Pairwise summation in NumPy's order, on whose last digits the released rewards rest.

    It keeps a stack of its own, since numba cannot cache a function that calls itself.
    """
    if len(terms) <= 128:
        return block(terms)
    sums = [0.0]
    done = 0
    pending = [len(terms)]  # lengths to add up next; 0 adds the last two sums
    while pending:
        length = pending.pop()
        if length > 128:
            pending += [0, length - length // 16 * 8, length // 16 * 8]
        elif length:
            sums.append(block(terms[done : done + length]))
            done += length
        else:
            sums.append(sums.pop() + sums.pop())
    return sums[1]


@compiled
def block(terms: Floats) -> float:
    whole = len(terms) // 8 * 8
    result = 0.0
    if whole:
        low = (column(terms, 0) + column(terms, 1)) + (column(terms, 2) + column(terms, 3))
        result = low + ((column(terms, 4) + column(terms, 5)) + (column(terms, 6) + column(terms, 7)))
    for i in range(whole, len(terms)):
        result += terms[i]
    return result


@inlined
def column(terms: Floats, first: int) -> float:
    """The sum of every eighth term, in whole rows of eight."""
    result = 0.0
    for row in range(len(terms) // 8):
        result += terms[8 * row + first]
    return result
