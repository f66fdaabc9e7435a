"""Episodes, their samples and their labels, in SQLite."""

from .store import Labelled, Numbered, Store

__all__ = ["Labelled", "Numbered", "Store"]
