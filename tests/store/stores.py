"""Data folders with something in them."""

import shutil
from contextlib import closing

import numpy as np

from streamcdt.events import Episode
from streamcdt.store import Numbered, Store
from tests.streams import examples_of

EXAMPLES = examples_of("shake", range(3)) + examples_of("circle", range(3))


def add(store, samples, time=0.0, sensor="sensor"):
    """Store an episode for each array of samples, and return their ids."""
    episodes = (Episode(sensor, 0.0, len(xyz) / 50, "other", 1.0, {"other": 1.0}, "v", xyz) for xyz in samples)
    numbered = [Numbered(id, time, episode) for id, episode in enumerate(episodes, store.newest_id() + 1)]
    store.add(numbered, {})
    return [entry.id for entry in numbered]


def noise(count, length=150):
    return np.random.default_rng(0).normal(0, 5, (count, length, 3)).astype(np.float32)


def ids_in(store):
    return [episode["id"] for episode in store.episodes(0, 10**6)]


def taught(folder, unlabelled=0):
    """`folder`, with EXAMPLES as its episodes 1 to 6."""
    with closing(Store(folder)) as store:
        for id, example in zip(add(store, [e.samples for e in EXAMPLES]), EXAMPLES, strict=True):
            store.set_label(id, example.label, "other", 0.0)
        add(store, noise(unlabelled))
    return folder


def crashed(folder):
    """A copy of `folder` as a kill leaves it, with one more episode in its log."""
    with closing(Store(folder)) as store:
        add(store, noise(1))
        return shutil.copytree(folder, folder.with_name("crashed"))


def contents(folder):
    """The bytes of the database and its log. A reader may leave an empty log."""
    return [
        path.read_bytes() if path.exists() else b"" for path in (folder / "streamcdt.db", folder / "streamcdt.db-wal")
    ]
