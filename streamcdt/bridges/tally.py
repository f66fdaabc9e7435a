"""Counting what a bridge leaves out, and saying so at a limited rate."""

import logging
import math
import time
from collections import Counter

REPORT_SECONDS = 10.0

log = logging.getLogger("streamcdt.bridge")


class Tally:
    """A `kind` is a plural noun from a small fixed set; only `cause` may quote the input."""

    def __init__(self) -> None:
        self.counts = Counter[str]()
        self._reported_at: dict[str, float] = {}

    def add(self, kind: str, cause: str | None = None, number: int = 1) -> None:
        """With no `cause`, only the summary shows it."""
        self.counts[kind] += number
        now = time.monotonic()
        if cause and now - self._reported_at.get(kind, -math.inf) >= REPORT_SECONDS:
            self._reported_at[kind] = now
            log.warning("%s: %s so far. %.400s", kind.capitalize(), f"{self.counts[kind]:,}", cause)

    def summary(self) -> str:
        return "".join(f" {kind.capitalize()}: {number:,}." for kind, number in self.counts.items() if number)
