import shutil
import threading
from contextlib import closing

import pytest

from streamcdt.errors import UserError
from streamcdt.store import Store, checks
from tests.cli.commands import run, spawn
from tests.daemons import daemon_in_thread
from tests.service.motion import perform
from tests.store.stores import add, contents, crashed, ids_in, noise, taught


def test_a_backup_taken_during_writes_holds_whole_transactions(tmp_path):
    def write():
        while not done.wait(0.005):
            add(store, noise(10, 20))

    done, restored = threading.Event(), tmp_path / "restored"
    restored.mkdir()
    with closing(Store(taught(tmp_path / "data", unlabelled=1004))) as store:
        (writer := threading.Thread(target=write)).start()
        try:
            with spawn("backup", restored / "streamcdt.db", "--data", store.path.parent) as process:
                assert "6 labels" in process.communicate()[0]
        finally:
            done.set()
            writer.join()
    assert [path.name for path in restored.iterdir()] == ["streamcdt.db"]
    with closing(Store(restored)) as copy:
        newest = copy.newest_id()
        assert newest > 1010 and newest % 10 == 0 and ids_in(copy) == list(range(1, newest + 1))
        assert copy.episode(newest)["samples"].shape == (20, 3)
        assert copy._read("PRAGMA auto_vacuum")[0][0] == 2


def test_restoring_as_documented_brings_back_the_model_and_can_skip_used_ids(tmp_path):
    data, backup = taught(tmp_path / "data"), tmp_path / "backup"
    with daemon_in_thread(data) as daemon:
        before = daemon.http.get("/api/model").json()
        assert run("backup", backup, "--data", data).status == 0
        daemon.http.delete("/api/episodes/1/label")
    data.rename(tmp_path / "old")
    data.mkdir()
    shutil.copy(backup, data / "streamcdt.db")
    (data / "streamcdt.lock").write_text("5000\n")
    with daemon_in_thread(data) as daemon:
        assert daemon.http.get("/api/model").json() == before
        assert perform(daemon, "drop", [1])[0]["id"] > 5000


def test_a_backup_put_beside_the_old_log_is_refused(tmp_path):
    data = taught(tmp_path / "data")
    run("backup", tmp_path / "backup", "--data", data)
    folder = crashed(data)
    shutil.copy(tmp_path / "backup", folder / "streamcdt.db")
    before = contents(folder)
    with pytest.raises(UserError, match="db-wal belongs to the file it replaced"):
        Store(folder)
    assert contents(folder) == before
    (folder / "streamcdt.db-wal").unlink()
    with closing(Store(folder)) as store:
        assert store.newest_id() == 6


def test_a_backup_that_cannot_be_made_leaves_nothing(tmp_path, monkeypatch):
    data = taught(tmp_path / "data")
    before = contents(data)
    monkeypatch.setattr(checks, "first_fault", lambda _, check: "a fault" if "integrity" in check else None)
    for target, cause in [
        (data / "streamcdt.db", "exists already"),
        (data / "streamcdt.db-journal", "needs that name"),
        (tmp_path / "nowhere" / "backup", "No such file"),
        (tmp_path / "backup", "failed its check"),
    ]:
        result = run("backup", target, "--data", data)
        assert result.status == 1 and cause in result.err
    assert list(tmp_path.iterdir()) == [data] and contents(data) == before
