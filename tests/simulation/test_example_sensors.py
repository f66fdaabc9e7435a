import subprocess
import sys
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq

from streamcdt.simulation import Performer

SIMULATORS = Path(__file__).parents[2] / "simulators"


def receive(script, *arguments, samples):
    """Run an example against a subscriber of our own, and return its topics, packets and samples."""
    topics, packets, xyz = set(), [], []
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.subscribe(b"")
        socket.rcvtimeo = 20_000
        endpoint = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        with subprocess.Popen([sys.executable, SIMULATORS / script, endpoint, *arguments]) as process:
            while len(xyz) < samples:
                topic, body = socket.recv_multipart()
                topics.add(topic)
                packets.append(msgpack.unpackb(body))
                rows = packets[-1]["xyz"]
                xyz.extend(np.frombuffer(rows, "<f4").reshape(-1, 3) if isinstance(rows, bytes) else rows)
    assert process.returncode == 0
    return topics, packets, np.array(xyz)


def test_the_plain_sensor_sends_a_whole_drop():
    topics, packets, xyz = receive("plain_sensor.py", samples=300)
    assert topics == {b"accel/plain"}
    assert [packet["seq"] for packet in packets] == list(range(30))
    assert [packet["t"] for packet in packets] == pytest.approx(np.arange(30) / 10)
    assert (xyz[:, 2] == 0).sum() == 45
    assert np.sum(xyz[:, 2] - 9.81) / 100 == pytest.approx(0, abs=0.05)  # it ends at rest


def test_the_client_sensor_sends_the_motion_asked_for():
    expected = Performer(seed=1).perform("catch").xyz
    topics, _, xyz = receive("client_sensor.py", "catch", samples=len(expected))
    assert topics == {b"accel/example"}
    assert np.array_equal(xyz, expected)
