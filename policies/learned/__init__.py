"""`learned`: a trained network, and its weights."""

from policies.learned.player import Learned

__all__ = ["Learned"]
