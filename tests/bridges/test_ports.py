"""`bridge serial` on a pty and `bridge stdin`, with a real daemon."""

import os
import pty
import re
import signal
import subprocess
import sys
import time
import tty
from contextlib import contextmanager

import numpy as np
import pytest

from tests.bridges.rig import RATE, bridge, drop, drops, lines
from tests.cli.commands import run
from tests.daemons import daemon_in_thread, free_port, wait_until


@contextmanager
def plugged_in(path):
    board, port = pty.openpty()
    tty.setraw(port)
    path.symlink_to(os.ttyname(port))
    os.close(port)
    try:
        yield board
    finally:
        path.unlink()
        os.close(board)


def test_a_board_is_waited_for_measured_and_found_again(daemon, tmp_path):
    pytest.importorskip("serial")
    port, before = tmp_path / "ttyACM7", daemon.metric("streamcdt_samples_total")
    with bridge("serial", port, "--to", daemon.listen) as running:
        running.says("not plugged in")
        with plugged_in(port):
            running.says("at 115200 baud")
        running.says("Lost")
        with plugged_in(port) as board:
            running.says("at 115200 baud", times=2)
            os.write(board, b"Started\r\n")
            rows, began = lines(drop() / 9.80665, "\t"), time.monotonic()
            for first in range(0, len(rows), 10):
                time.sleep(max(began + first / RATE - time.monotonic(), 0))  # the pace is what is measured
                os.write(board, b"".join(rows[first : first + 10]))
            assert len(wait_until(lambda: drops(daemon, "ttyACM7"))) == 1
            wait_until(lambda: daemon.metric("streamcdt_samples_total") == before + len(rows))
            log = running.ends(signal.SIGINT)
    assert float(re.search(r"in g \(.*at (\S+) Hz \(measured\)", log)[1]) == pytest.approx(RATE, rel=0.05)
    assert f"Sent {len(rows)} samples. Lines skipped: 1." in log


def test_a_long_file_loses_nothing_and_its_last_episode_is_closed(daemon, tmp_path):
    until_impact = drop()[: np.linalg.norm(drop(), axis=1).argmax() + 30]
    rows = lines(drop()[:1]) * 100_000 + lines(until_impact)
    (tmp_path / "long.txt").write_bytes(b"".join(rows).rstrip())
    before = daemon.metric("streamcdt_samples_total")
    with (tmp_path / "long.txt").open() as file, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", file)
        refused = run("bridge", "stdin", "--to", daemon.listen)
        file.seek(0)
        result = run("bridge", "stdin", "--to", daemon.listen, "--rate", RATE, "--sensor", "long")
    assert (refused.status, result.status) == (1, 0)
    assert "--rate HZ is needed" in refused.err
    assert len(wait_until(lambda: drops(daemon, "long"))) == 1
    assert daemon.metric("streamcdt_samples_total") == before + len(rows)


def test_a_daemon_is_waited_for_and_outlived(tmp_path):
    listen = f"tcp://127.0.0.1:{free_port()}"
    with bridge("stdin", "--rate", RATE, "--to", listen, stdin=subprocess.PIPE) as running:
        for absence, so_far in (("Waiting for a daemon", 1), ("has gone", 2)):
            running.says(absence)
            os.write(running.process.stdin.fileno(), b"".join(lines(drop())))
            with daemon_in_thread(tmp_path, listen=listen) as daemon:
                wait_until(lambda: len(drops(daemon, "stdin")) == so_far)  # noqa: B023
                wait_until(lambda: daemon.metric("streamcdt_samples_total") == len(drop()))
        assert f"Sent {2 * len(drop()):,} samples." in running.ends(signal.SIGTERM)


@pytest.mark.parametrize(
    ("arguments", "module", "extra"),
    [(["serial", "no-port"], "serial.serialutil", "serial"), (["mqtt", "bad://"], "aiomqtt", "mqtt")],
)
def test_a_missing_extra_is_one_line(daemon, monkeypatch, arguments, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    result = run("bridge", *arguments, "--to", daemon.listen)
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert f"pip install '.[{extra}]'" in result.err
