"""Recordings on disk, and the tables that label them."""

from streamcdt.recordings.labels import LabelRow, labelled_recordings, read_labels
from streamcdt.recordings.reader import Recording, read_chunks, read_recording

__all__ = ["LabelRow", "Recording", "labelled_recordings", "read_chunks", "read_labels", "read_recording"]
