"""The relaxation for an airline: an item's flights must each lie in its time window, but need not connect in time."""

from solvers.bounds.connection_free.decomposition import EPOCHS, ConnectionFree, is_worthwhile

__all__ = ["EPOCHS", "ConnectionFree", "is_worthwhile"]
