"""From wire messages to one batch of arrays. A malformed packet is left out whole, with its reason."""

from .batch import Batch, from_samples, stops, unpack
from .messages import Messages

__all__ = ["Batch", "Messages", "from_samples", "stops", "unpack"]
