"""The methods, as choices of parts."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from solvers.lshaped.cuts import Cut, Cutter, Point

CutRule = Callable[[Cutter, Point, float], Iterable[Cut]]  # from a schedule ŷ and an upper bound on Q(ŷ)


class Variant(NamedTuple):
    sizebounding: bool  # unless the settings say otherwise
    reactive: bool = False  # try QTb(ŷ) before computing Q(ŷ): steps 3 to 5 of §3.8.2
    spread: CutRule | None = None  # carry Q(ŷ) over to similar schedules: step 7
    optimality: CutRule = Cutter.laporte_louveaux  # step 8
    lagrangian: bool = False  # also a Lagrangian cut for each scenario, first in a trust region


VARIANTS: Mapping[str, Variant] = {
    "lshaped": Variant(sizebounding=False),
    "lshaped-sb": Variant(sizebounding=True),
    "qt-reactive": Variant(sizebounding=True, reactive=True),
    "qt-proactive": Variant(sizebounding=True, reactive=True, spread=Cutter.proactive),
    "qt-global-1fv": Variant(sizebounding=True, reactive=True, spread=Cutter.global_1fv),
    "qt-global-nfv": Variant(sizebounding=True, reactive=True, spread=Cutter.global_nfv),
    "qt-linear": Variant(sizebounding=False, optimality=Cutter.linear),
    "lshaped-dual": Variant(sizebounding=False, optimality=Cutter.linear, lagrangian=True),
}
