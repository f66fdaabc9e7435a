"""Runs the `streamcdt` command, and writes recordings for it to read."""

import io
import json
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from threading import Timer
from unittest.mock import patch

import numpy as np

from streamcdt.cli import main
from streamcdt.simulation import simulate

PATIENCE_SECONDS = 120  # enough to compile the kernels on a busy machine


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def run(*arguments):
    """Run a command in this process, which saves importing the engine for each test."""
    out, err = io.StringIO(), io.StringIO()
    with patch.object(sys, "argv", ["streamcdt", *map(str, arguments)]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            return Result(stop.code, out.getvalue(), err.getvalue())


def spawn(*arguments, **options):
    """Start a command in its own process."""
    return watched([sys.executable, "-m", "streamcdt", *map(str, arguments)], PATIENCE_SECONDS, **options)


@contextmanager
def watched(command, seconds, **options):
    """A process that is killed after `seconds`, and in the end, so that reading its pipes cannot hang."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        watchdog = Timer(seconds, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def write_motion(path, motion, seed=0):
    clear_case = {
        "drop": {"origin": "hand", "height": 1.2, "spin": 0.2, "surface": "carpet"},
        "stroke": {"kind": "forehand", "speed": 6.5},
    }
    take = simulate(motion, seed, **clear_case.get(motion, {}))
    np.savetxt(path, np.column_stack([take.t, take.xyz]), "%.5f", ",", header="t,x,y,z", comments="")
    return path
