"""Bridges in their own processes, a drop to send through them, and a mosquitto on free loopback ports."""

import getpass
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from streamcdt.simulation import simulate
from tests.daemons import free_port, wait_until

RATE = 100


@cache
def drop():
    """(n, 3) in m/s² at RATE, from rest to rest."""
    take = simulate("drop", 0, origin="hand", height=1.2, spin=0.2, surface="carpet")
    t = np.arange(take.t[0], take.t[-1], 1 / RATE)
    return np.column_stack([np.interp(t, take.t, axis) for axis in take.xyz.T])


def lines(rows, separator=",", end="\r\n"):
    return [(separator.join(f"{value:.4f}" for value in row) + end).encode() for row in rows]


def drops(daemon, sensor):
    episodes = daemon.http.get("/api/episodes?limit=1000").json()["episodes"]
    return [each for each in episodes if (each["sensor"], each["label"]) == (sensor, "drop")]


class Bridge:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def log(self):
        return self._log.read_text()

    def says(self, text, times=1):
        try:
            wait_until(lambda: self.log.count(text) >= times or self.process.poll() is not None, 60)
        finally:
            assert self.log.count(text) >= times, self.log

    def ends(self, signal=None):
        if signal:
            self.process.send_signal(signal)
        assert self.process.wait(30) == 0, self.log
        assert "Traceback" not in self.log
        return self.log


@contextmanager
def bridge(*arguments, **options):
    command = [sys.executable, "-m", "streamcdt", "bridge", *map(str, arguments)]
    with tempfile.NamedTemporaryFile() as log, subprocess.Popen(command, stderr=log, **options) as process:
        try:
            yield Bridge(process, Path(log.name))
        finally:
            process.kill()


class Mosquitto:
    """`more` is further configuration. Sessions survive a restart."""

    def __init__(self, folder, more="allow_anonymous true"):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
        if not self._program:
            pytest.skip("mosquitto is not installed; .ci/install-tools installs it")
        self.port, self._config, self._log = free_port(), folder / "mosquitto.conf", folder / "mosquitto.log"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"listener {self.port} 127.0.0.1\n{more}\n"
        )

    def start(self):
        with self._log.open("w") as log:
            self._process = subprocess.Popen([self._program, "-c", self._config], stderr=log)
        wait_until(lambda: " running" in self._log.read_text() or self._process.poll() is not None)
        if "Websockets support not available" in self._log.read_text():
            pytest.skip("this mosquitto was built without WebSockets")
        assert self._process.poll() is None, self._log.read_text()

    def stop(self):
        self._process.terminate()
        self._process.wait(10)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
