import asyncio
import contextlib
import os
import socket
import time
import uuid

import pytest

from streamcdt.service.systemd import notifying
from tests.daemons import daemon_process


@pytest.fixture
def manager(request, tmp_path_factory, monkeypatch):
    """A datagram socket in systemd's place, at a path or, with the parameter "abstract", at an abstract name."""
    abstract = getattr(request, "param", None) == "abstract"
    name = f"@streamcdt-{uuid.uuid4().hex}" if abstract else str(tmp_path_factory.mktemp("sd") / "notify")
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    monkeypatch.delenv("WATCHDOG_USEC", raising=False)
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0{name[1:]}" if abstract else name)
        listener.setblocking(False)
        yield listener


def waiting(manager):
    messages = []
    with contextlib.suppress(BlockingIOError):
        while True:
            messages.append(manager.recv(100))
    return messages


async def receive(manager):
    return await asyncio.wait_for(asyncio.get_running_loop().sock_recv(manager, 100), 20)


@pytest.mark.parametrize("manager", ["path", "abstract"], indirect=True)
@pytest.mark.parametrize("pid", [lambda: "", os.getpid], ids=["any process", "this process"])
async def test_ready_then_watchdog_then_stopping(manager, monkeypatch, pid):
    monkeypatch.setenv("WATCHDOG_USEC", "20000")
    monkeypatch.setenv("WATCHDOG_PID", str(pid()))
    async with notifying():
        assert waiting(manager) == [b"READY=1"]
        assert [await receive(manager) for _ in range(3)] == [b"WATCHDOG=1"] * 3
        waiting(manager)
    await asyncio.sleep(0.03)
    assert waiting(manager) == [b"STOPPING=1"]


async def test_a_hung_loop_does_not_feed_the_watchdog(manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "10000")
    async with notifying():
        assert [await receive(manager) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        waiting(manager)
        time.sleep(0.05)  # noqa: ASYNC251 (the hang)
        assert waiting(manager) == []


@pytest.mark.parametrize(("usec", "pid"), [("", ""), ("0", ""), ("soon", ""), ("9" * 400, ""), ("1000", "-1")])
async def test_no_watchdog_unless_it_is_meant_for_this_process(manager, monkeypatch, usec, pid):
    monkeypatch.setenv("WATCHDOG_USEC", usec)
    monkeypatch.setenv("WATCHDOG_PID", pid)
    async with notifying():
        await asyncio.sleep(0.02)
    assert waiting(manager) == [b"READY=1", b"STOPPING=1"]


async def test_ready_waits_for_room_in_a_full_queue(manager):
    with contextlib.ExitStack() as others:
        with contextlib.suppress(BlockingIOError):
            while True:  # until a fresh socket is refused, and not for its own buffer's sake
                other = others.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
                other.sendto(b"other", socket.MSG_DONTWAIT, manager.getsockname())
        async with notifying():
            assert set(waiting(manager)) == {b"other"}
            assert await receive(manager) == b"READY=1"


@pytest.mark.parametrize("name", ["absent", "x" * 200], ids=["absent", "too long"])
async def test_a_bad_address_is_one_warning(monkeypatch, tmp_path, caplog, name):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / name))
    async with notifying():
        pass
    assert caplog.text.count("Cannot notify systemd") == 1


async def test_nothing_happens_outside_systemd(monkeypatch, caplog):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    monkeypatch.setenv("WATCHDOG_USEC", "1000")
    async with notifying():
        assert len(asyncio.all_tasks()) == 1
    assert not caplog.records


def test_serve_notifies(manager, monkeypatch, tmp_path):
    monkeypatch.setenv("WATCHDOG_USEC", "400000")
    manager.settimeout(10)
    with daemon_process(tmp_path) as daemon:
        assert manager.recv(100) == b"READY=1"
        assert daemon.http.get("/readyz").status_code == 200
        assert [manager.recv(100) for _ in range(2)] == [b"WATCHDOG=1"] * 2
        manager.setblocking(False)
        waiting(manager)
        daemon.process.terminate()
        assert daemon.process.wait(20) == 0
    assert waiting(manager)[-1] == b"STOPPING=1"
