"""Episodes, their samples and their labels, in SQLite."""

from .store import Labelled, Store

__all__ = ["Labelled", "Store"]
