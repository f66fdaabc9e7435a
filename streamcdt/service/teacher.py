"""Users' labels: kept in the store, and learned by the running model."""

import asyncio
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from streamcdt.engine import Engine
from streamcdt.errors import UserError
from streamcdt.learning import Example, Model
from streamcdt.learning.files import model_bytes
from streamcdt.protocol import UNKNOWN
from streamcdt.store import Labelled, Reader, Store, fingerprint

from .drift import ACCURACY, Drift


def replay_labels(model: Model, store: Reader) -> None:
    """Teach `model` every stored label."""
    for _ in replayed(model, store):
        pass


def replayed(model: Model, store: Reader, page_size: int = 500) -> Iterator[list[Labelled]]:
    """Bring `model` in line with the stored labels, yielding each page once it is learned.

    A model file may have been exported from this store. What it holds already is not learned twice, and what has been
    taken back since is unlearned.
    """
    try:
        if model.examples and (withdrawn := store.withdrawn()):
            model.unlearn(e for e in model.examples if fingerprint(e.samples, e.label) in withdrawn)
        held = Counter(model.examples)
        for page in store.labelled(page_size):
            examples = Counter(Example(episode.samples, episode.label) for episode in page)
            known = examples & held
            held.subtract(known)
            if new := examples - known:
                model.learn(new.elements())
            yield page
        if not model.describe()["classes"]:
            raise ValueError("every example in it has had its label taken back")
    except ValueError as error:
        raise UserError(f"the labels in {store.path} do not fit this model: {error}") from error
    except sqlite3.Error as error:
        raise UserError(f"cannot read the labels in {store.path}: {error}") from error


class Teacher:
    """Owns the model, which only its one thread touches. The engine gets immutable snapshots."""

    def __init__(self, model: Model, store: Store, engine: Engine, drift: Drift) -> None:
        self._model, self._store, self._engine, self._drift = model, store, engine, drift
        self._loop = asyncio.get_running_loop()
        self._worker = ThreadPoolExecutor(1, "streamcdt-teacher")

    async def close(self) -> None:
        await asyncio.to_thread(self._worker.shutdown)

    async def label(self, id: int, label: str | None) -> dict[str, Any] | None:
        """Set, replace or (with None) remove a label, and return the episode, or None if there is no such episode.

        Raises ValueError if the model would have too many classes, or none. After any error, nothing has changed.
        """
        try:
            return await self._run(lambda: self._relabel(id, label))  # type: ignore[no-any-return]
        except sqlite3.IntegrityError:
            return None  # retention removed the episode while the model was learning it

    async def model_file(self) -> bytes:
        return await self._run(lambda: model_bytes(self._model))  # type: ignore[no-any-return]

    async def describe(self) -> dict[str, Any]:
        description, outcomes = await self._run(lambda: (self._model.describe(), self._store.label_outcomes()))
        return {
            **description,
            "test_then_train": await asyncio.to_thread(_test_then_train, outcomes),
            "drift": list(self._drift.notices),
        }

    async def _run(self, job: Callable[[], Any]) -> Any:
        return await self._loop.run_in_executor(self._worker, job)

    def _relabel(self, id: int, label: str | None) -> dict[str, Any] | None:
        episode = self._store.episode(id)
        if episode is None or episode["user_label"] == label:
            return episode
        model, samples = self._model, episode["samples"]
        with ExitStack() as undo:
            if episode["user_label"] is not None:
                old = [Example(samples, episode["user_label"])]
                model.unlearn(old)
                undo.callback(model.learn, old)
            if label is None:
                if not model.describe()["classes"]:
                    raise ValueError("this is the model's only example, and a model needs at least one")
                classifier = model.classifier()
                self._store.remove_label(id)
            else:
                predicted = model.classifier().judge(samples).label if model.describe()["classes"] else UNKNOWN
                new = [Example(samples, label)]
                model.learn(new)
                undo.callback(model.unlearn, new)
                classifier = model.classifier()
                self._store.set_label(id, label, predicted, time.time())
                self._loop.call_soon_threadsafe(self._drift.observe, ACCURACY, predicted == label)
            undo.pop_all()
        # Scheduled from here, so that the swap precedes the response and happens even if the request is cancelled.
        self._loop.call_soon_threadsafe(setattr, self._engine, "classifier", classifier)
        return {**episode, "user_label": label}


def _test_then_train(outcomes: list[tuple[str, str, int]]) -> dict[str, Any]:
    if not outcomes:
        return {"labels": 0, "accuracy": None}
    from river import metrics  # takes a second, so it stays off the start-up path

    accuracy: Any = metrics.Accuracy()  # type: ignore[no-untyped-call, unused-ignore]
    for label, predicted, count in outcomes:
        accuracy.update(label, predicted, count)
    return {"labels": sum(count for _, _, count in outcomes), "accuracy": accuracy.get()}
