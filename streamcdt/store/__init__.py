"""Episodes, their samples and their labels, in SQLite."""

from .reader import Labelled, Reader, fingerprint, read_only
from .store import Numbered, Store

__all__ = ["Labelled", "Numbered", "Reader", "Store", "fingerprint", "read_only"]
