import sqlite3
from contextlib import closing

import numpy as np
import pytest

from streamcdt.errors import UserError
from streamcdt.events import Episode
from streamcdt.store import Numbered, Store


def episode(number):
    samples = np.full((5, 3), number, np.float32)
    return Episode(f"it's; {number}", number, number + 0.1, "drop", 0.9, {"drop": 0.9, "é": 0.1}, "v", samples)


def add(store, episodes, time=0.0):
    store.add([Numbered(id, time, episode) for id, episode in enumerate(episodes, store.newest_id() + 1)], {})


def test_a_large_batch_comes_back_as_published_with_its_own_samples(tmp_path):
    episodes = [episode(number) for number in range(1, 2502)]
    with closing(Store(tmp_path)) as store:
        add(store, episodes, 7.0)
        assert store.episodes(1000, 1) == [{**episodes[1000].message(1001, 7.0), "user_label": None}]
        assert all((store.episode(id)["samples"] == id).all() for id in (1, 1000, 1001, 2501))
        assert store.episode(2502) is None


def test_ids_are_not_reused(tmp_path):
    with closing(Store(tmp_path)) as store:
        add(store, [episode(1), episode(2)])
    with closing(sqlite3.connect(store.path)) as database, database:
        database.execute("DELETE FROM episodes")
    with closing(Store(tmp_path)) as store:
        assert store.newest_id() == 2


def test_labels_are_replaced_and_removed(tmp_path):
    with closing(Store(tmp_path)) as store:
        add(store, [episode(1), episode(2), episode(3)])
        for id, label in [(1, "a"), (2, "a"), (3, "c"), (1, "b")]:
            store.set_label(id, label, "drop", 0.0)
        store.remove_label(2)
        assert [item.label for page in store.labelled(page_size=1) for item in page] == ["b", "c"]
        assert store.label_outcomes() == [("b", "drop", 1), ("c", "drop", 1)]


@pytest.mark.parametrize(
    "change",
    [
        lambda store: store.edit_classes("starter", {}, {"a": "b"}),
        lambda store: store.edit_classes("starter", {}, {"a": None}),
        lambda store: store.set_label(3, "b", "drop", 0.0),
        lambda store: store.set_label(4, "a", "drop", 0.0),
    ],
    ids=["renamed", "removed", "relabelled", "added"],
)
def test_pages_of_labels_are_of_one_moment(tmp_path, change):
    with closing(Store(tmp_path)) as store:
        add(store, [episode(number) for number in range(1, 5)])
        for id in (1, 2, 3):
            store.set_label(id, "a", "drop", 0.0)
        pages = store.labelled(page_size=1)
        first = next(pages)
        change(store)
        assert [(item.id, item.label) for page in (first, *pages) for item in page] == [(1, "a"), (2, "a"), (3, "a")]


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 99", "upgrade"), ("CREATE TABLE t (x)", "another"), ("", "damaged")],
)
def test_a_file_that_is_not_ours_is_refused_unchanged(tmp_path, statement, message):
    path = tmp_path / "streamcdt.db"
    if statement:
        with closing(sqlite3.connect(path)) as database:
            database.execute(statement)
    else:
        path.write_text("not a database" * 20)
    before = path.read_bytes()
    with pytest.raises(UserError, match=message):
        Store(tmp_path)
    assert path.read_bytes() == before
