import sqlite3
import subprocess
from contextlib import closing

import pytest

from streamcdt.errors import UserError
from streamcdt.learning import load_model, save_model
from streamcdt.service import Daemon
from streamcdt.store import Store, checks
from streamcdt.store.lock import FolderLock
from tests.cli.commands import run
from tests.daemons import FREE_PORTS, daemon_process, serve_command
from tests.service.motion import perform
from tests.store.stores import EXAMPLES, contents, crashed, taught

PAGE = 4096
PORTS = [f"--{name}={address}" for name, address in FREE_PORTS.items()]


@pytest.fixture(autouse=True)
def _no_serving(monkeypatch):
    """A daemon that misses the damage must fail the test, not run for ever."""
    monkeypatch.setattr(Daemon, "wait", lambda _: pytest.fail("the daemon started"))


def overwrite(content, at, size):
    return content[:at] + b"\xff" * size + content[at + size :]


DAMAGE = {
    "halved": lambda content: content[: len(content) // PAGE // 2 * PAGE],
    "cut within a page": lambda content: content[: -20 * PAGE - 100],
    "header": lambda content: overwrite(content, 0, 100),
    "page size": lambda content: overwrite(content, 16, 2),
    "page": lambda content: overwrite(content, 40 * PAGE, PAGE),
    "labelled samples": lambda content: overwrite(content, content.rindex(EXAMPLES[5].samples.tobytes()[:99]), 12),
}


def assert_refused(result, name):
    assert result.status == 1 and result.err.count("\n") == 1, result.err
    assert name in result.err and "damaged" in result.err


@pytest.mark.parametrize(
    ("how", "with_log"), [(how, log) for how in DAMAGE for log in (False, True)] + [("emptied", True)]
)
def test_a_damaged_database_is_one_line_and_stays_untouched(tmp_path, how, with_log):
    folder = taught(tmp_path / "data", unlabelled=200)
    path = (folder := crashed(folder) if with_log else folder) / "streamcdt.db"
    path.write_bytes(DAMAGE.get(how, lambda _: b"")(path.read_bytes()))
    before = contents(folder)
    for command in (["serve", *PORTS], ["export", tmp_path / "out"], ["backup", tmp_path / "out"]):
        assert_refused(run(*command, "--data", folder), "streamcdt.db")
        assert contents(folder) == before and not (tmp_path / "out").exists()


@pytest.mark.parametrize("table", ["episodes", "samples", "labels", "checkpoints", "about"])
def test_a_file_too_large_to_check_whole_is_checked_for_what_a_start_needs(tmp_path, monkeypatch, table):
    monkeypatch.setattr(checks, "MAX_FULLY_CHECKED_BYTES", 0)
    path = taught(tmp_path, unlabelled=50) / "streamcdt.db"
    Store(tmp_path).close()
    with closing(sqlite3.connect(path)) as database:
        (root,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    path.write_bytes(overwrite(path.read_bytes(), (root - 1) * PAGE, PAGE))
    with pytest.raises(UserError, match="damaged"):
        Store(tmp_path)


@pytest.mark.parametrize("how", ["halved", "header", "page", "emptied"])
def test_a_damaged_model_is_one_line_and_stays_untouched(tmp_path, how):
    save_model(load_model(), path := tmp_path / "my.model")
    path.write_bytes(damaged := DAMAGE.get(how, lambda _: b"")(path.read_bytes()))
    assert_refused(run("serve", *PORTS, "--data", tmp_path, "--model", path), "my.model")
    assert path.read_bytes() == damaged


def test_a_second_daemon_is_refused_and_a_kill_frees_the_folder(tmp_path):
    with daemon_process(tmp_path) as first:
        second = subprocess.run(serve_command(tmp_path), capture_output=True, text=True, timeout=60, check=False)
        assert second.returncode == 1 and second.stderr.count("\n") == 1 and "another streamcdt" in second.stderr
        (episode,) = perform(first, "drop", [1])
        first.process.kill()
        first.process.wait()
    with closing(FolderLock(tmp_path)), closing(Store(tmp_path)) as store:
        assert store.episode(episode["id"])["label"] == episode["label"]


def test_a_label_that_cannot_be_written_changes_nothing(tmp_path):
    def state():
        return [daemon.http.get(route).json() for route in ("/api/model", "/api/episodes")]

    resource = pytest.importorskip("resource")
    unlimited = resource.RLIM_INFINITY
    with daemon_process(taught(tmp_path, unlabelled=1)) as daemon:
        before = state()
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (PAGE, unlimited))
        for id in (1, 7):
            assert daemon.http.put(f"/api/episodes/{id}/label", json={"label": "lost"}).status_code == 503
        assert daemon.http.delete("/api/episodes/2/label").status_code == 503
        assert state() == before
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        assert daemon.http.put("/api/episodes/7/label", json={"label": "kept"}).status_code == 200
    with closing(Store(tmp_path)) as store:
        assert store.label_count() == 7 and not store.withdrawn()
