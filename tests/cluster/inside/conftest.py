"""One cluster and one daemon for all scenarios. test_on_ray.py runs them in a namespace; they refuse any other."""

import contextlib
import os
import secrets
import tempfile

import pytest

from tests.cluster.inside.rig import ROUTERS, Nodes, serving, shards
from tests.cluster.namespace import is_isolated

pytest.register_assert_rewrite("tests.cluster.inside.signals")


@pytest.fixture(scope="session", autouse=True)
def isolation():
    if not is_isolated():
        pytest.exit("These scenarios need a network namespace with only loopback: run tests/cluster/test_on_ray.py", 4)


@pytest.fixture(scope="session")
def nodes(isolation):
    with tempfile.TemporaryDirectory(prefix="r", dir="/tmp", ignore_cleanup_errors=True) as short:  # for socket paths
        os.environ.update(
            RAY_USAGE_STATS_ENABLED="0",
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(32),
            RAY_TMPDIR=short,
        )
        with contextlib.closing(Nodes()) as started:
            yield started


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="session")
def shared_daemon(nodes, data):
    routers = [f"--ingest={ROUTERS.plain}", f"--ingest-reliable={ROUTERS.reliable}"]
    with serving(data, f"--ray={nodes.address}", "--shards=2", *routers) as running:
        assert len({shard["node"] for shard in shards(running)}) == 2
        yield running


@pytest.fixture
def daemon(shared_daemon):
    yield shared_daemon
    print(log := shared_daemon.log.read_text())  # for the report of a failure
    assert "Traceback" not in log
