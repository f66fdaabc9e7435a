"""The JavaScript examples know only the documented wire, so these tests also hold the docs to the daemon."""

import json
import os
import shutil
from pathlib import Path

import pytest

from streamcdt.simulation import simulate
from streamcdt.store import read_only
from tests.cli.commands import watched
from tests.daemons import daemon_in_thread, daemon_process, wait_until

FOLDER = Path(__file__).parents[2] / "simulators" / "javascript"
PACKETS, SAMPLES = 32, 320

pytestmark = [
    pytest.mark.skipif(not shutil.which("node"), reason="node is not installed"),
    pytest.mark.skipif(
        not all((FOLDER / "node_modules" / name).is_dir() for name in ("zeromq", "@msgpack/msgpack")),
        reason="the npm packages are missing: run `npm install` in simulators/javascript",
    ),
]


def node(script, *arguments):
    command = ["node", FOLDER / script, *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("STREAMCDT_")}
    return watched(command, 90, env=environment)


def episodes(daemon):
    return daemon.http.get("/api/episodes").json()["episodes"]


def checkpoints(data):
    with read_only(data) as store:
        return store.checkpoints()


def next_episode(consumer):
    return json.loads(consumer.stdout.readline())


def test_a_whole_drop_goes_from_the_sensor_to_the_consumer(tmp_path):
    with daemon_in_thread(tmp_path) as daemon, node("consumer.mjs", daemon.publish) as consumer:
        assert "after episode 0" in consumer.stderr.readline()
        with node("sensor.mjs", daemon.listen, "lab/arm") as sensor:
            assert sensor.wait() == 0, sensor.stderr.read()
        episode = next_episode(consumer)
        assert (episode["id"], episode["sensor"], episode["label"]) == (1, "lab/arm", "drop")
        wait_until(lambda: daemon.metric("streamcdt_samples_total") == SAMPLES)
        assert daemon.metric("streamcdt_packets_total") == PACKETS
        assert daemon.metric("streamcdt_lost_packets_total") == 0


def test_the_consumer_resumes_after_an_id_and_notices_another_database(tmp_path):
    take = simulate("drop", 0, origin="hand", height=1.2, surface="carpet")
    with daemon_in_thread(tmp_path) as daemon:
        for name in "abc":
            daemon.send(name, take.t, take.xyz)
        wait_until(lambda: len(episodes(daemon)) == 3)
        with (
            node("consumer.mjs", daemon.publish, 1) as resumed,
            node("consumer.mjs", daemon.publish, 2, "another-store") as moved,
            node("consumer.mjs", daemon.publish, 50) as ahead,
        ):
            assert [next_episode(resumed)["id"] for _ in range(2)] == [2, 3]
            assert [next_episode(moved)["id"] for _ in range(3)] == [1, 2, 3]
            assert "ends at 3" in ahead.stderr.readline()
            daemon.send("d", take.t, take.xyz)
            assert [next_episode(consumer)["id"] for consumer in (resumed, moved, ahead)] == [4, 4, 4]


def test_the_acknowledged_sensor_loses_nothing_when_the_daemon_is_killed(tmp_path):
    with (
        daemon_process(tmp_path, "--reliable=tcp://127.0.0.1:0") as first,
        node("acknowledged-sensor.mjs", first.reliable, "arm") as sensor,
    ):
        wait_until(lambda: checkpoints(tmp_path))  # samples are counted before they are stored
        wait_until(lambda: first.metric("streamcdt_samples_total") >= 120)  # in mid-fall
        first.process.kill()
        first.process.wait()
        with daemon_in_thread(tmp_path, reliable=first.reliable) as second:
            assert sensor.wait() == 0, sensor.stderr.read()
            assert f"all {PACKETS + 1} packets" in sensor.stdout.read()
            assert 0 < second.metric("streamcdt_samples_total") < SAMPLES
            assert second.metric("streamcdt_lost_packets_total") == 0
            assert [(episode["sensor"], episode["label"]) for episode in episodes(second)] == [("arm", "drop")]
