"""Why an episode got its verdict: which signals, which moments, and what the classifier looks for."""

from .explainer import explain
from .picture import draw
from .results import Curves, Explanation, Part, Stretch
from .words import reasons

__all__ = ["Curves", "Explanation", "Part", "Stretch", "draw", "explain", "reasons"]
