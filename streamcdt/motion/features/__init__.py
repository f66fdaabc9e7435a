"""An episode's samples as a fixed-length vector of CDT features."""

from .bank import describe, describe_samples
from .layout import BLOCKS, VERSION, WIDTHS_BY_SET

__all__ = ["BLOCKS", "VERSION", "WIDTHS_BY_SET", "describe", "describe_samples"]
