"""Recovery: the flights and loads that a schedule turns into, once demand is known. See `docs/recovery.md`.

`efforts` is the way in. It runs the compiled `annealer`, and for many small items `polishing` too. `repair` makes
flights flyable, and `past` is what a recovery in mid-horizon cannot undo.
"""
