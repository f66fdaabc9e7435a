"""Models that learn motions online, their files, and penalized LDA as a river classifier."""

from .classifier import Classifier, Verdict
from .examples import Example
from .files import load_model, save_model
from .model import FEATURE_SETS, LEARNERS, Model
from .plda import PenalizedLDA
from .training import LabelledRecording, Span, train

__all__ = [
    "FEATURE_SETS",
    "LEARNERS",
    "Classifier",
    "Example",
    "LabelledRecording",
    "Model",
    "PenalizedLDA",
    "Span",
    "Verdict",
    "load_model",
    "save_model",
    "train",
]
