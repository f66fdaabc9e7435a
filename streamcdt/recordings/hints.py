"""What a user can say about a file, where the file does not."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Hints:
    """The flags `--columns`, `--rate` and `--unit`, as typed. Each overrides what the file says."""

    columns: str | None = None
    rate: float | None = None
    unit: str | None = None
