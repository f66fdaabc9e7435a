import subprocess
import sys

import pytest

from streamcdt import __version__
from tests.cli.commands import run


def test_version():
    assert run("--version").out == f"streamcdt {__version__}\n"


@pytest.mark.parametrize(
    "command", ["demo", "serve", "simulate", "replay", "watch", "label", "explain", "classify", "train"]
)
def test_every_command_is_listed_and_has_help(command):
    assert command in run("--help").out
    assert f"Usage: streamcdt {command}" in run(command, "--help").out


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "streamcdt", "--help"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in modules
    assert not modules & {"numpy", "numba", "zmq", "rich.console", "pydantic", "fastapi", "asyncio"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["label", "1"], "either a label or --remove"),
        (["label", "1", "a/b"], "cannot hold '/'"),
        (["label", "1", "wave", "--http", "127.0.0.1:port"], "--http"),
        (["watch", "--from", "nowhere"], "tcp://HOST:PORT"),
        (["simulate", "--to", "nowhere"], "tcp://HOST:PORT"),
        (["simulate", "no-such-scenario"], "no-such-scenario"),
        (["classify", "a.csv", "--model", "absent.model"], "absent.model"),
        (["classify", "a.csv", "--whole", "--early"], "cannot go with --whole"),
        (["train", "absent\n.csv", "--out", "m"], r"absent\n.csv"),
        (["train", "a.csv", "--out", "m", "--features", "best"], "mounted"),
        (["train", "a.csv", "--out", "m", "--learner", "best"], "plda"),
    ],
)
def test_a_users_error_is_one_line(arguments, cause):
    result = run(*arguments)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert cause in result.err


@pytest.mark.parametrize("speed", ["-1", "nan", "inf"])
def test_a_speed_that_means_nothing_is_refused(speed):
    result = run("replay", "a.csv", "--speed", speed)
    assert result.status == 2
    assert "0 or more" in result.err
