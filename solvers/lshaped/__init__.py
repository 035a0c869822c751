"""The integer L-shaped method and its variants (thesis §3.4.3–3.8), as one loop with interchangeable parts.

`docs/decompositions.md` maps each part to its section. `solvers.lshaped.loop` has the loop, and needs cvxpy.
"""

from solvers.lshaped.variants import VARIANTS, Variant

__all__ = ["VARIANTS", "Variant"]
