"""Stopping, and starting again in another shape. This ends the shared daemon."""

from pathlib import Path

import msgpack
import zmq

from tests.cluster.inside import rig
from tests.cluster.inside.rig import FRONT_RELIABLE, ROUTERS, one_on_each_shard, routers, serving, shards, stored
from tests.cluster.inside.signals import RATE, assert_as_one_process, classifier_of, signal
from tests.daemons import wait_until
from tests.streams import episodes_of, packet


def deliver(daemon, endpoint, sensors, seq, body):
    """Without the client, which would close the episode when it pauses."""
    with daemon.context.socket(zmq.DEALER) as dealer:
        dealer.rcvtimeo, dealer.linger = 20_000, 0
        dealer.connect(endpoint)
        for sensor in sensors:
            dealer.send_multipart([f"accel/{sensor}".encode(), msgpack.packb({"run": 1, "seq": seq}), body])
        for _ in sensors:
            assert msgpack.unpackb(dealer.recv_multipart()[-1]) == {"run": 1, "stored": seq + 1}


def stop(daemon):
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0 and "Traceback" not in daemon.log.read_text(), daemon.log.read_text()


def test_stopping_and_starting_with_other_shards_loses_nothing(daemon, data, tmp_path):
    classifier, reliable = classifier_of(daemon, tmp_path), one_on_each_shard("continued", 3)
    first = episodes_of(classifier, *signal(0, 1000))[0]
    cuts = [round(RATE * (first.start + share * (first.end - first.start))) for share in (0.5, 0.7)]
    earlier, pids = stored(daemon), {actor["pid"] for actor in shards(daemon) + routers(daemon)}

    deliver(daemon, ROUTERS.reliable, reliable, 0, packet(*signal(0, cuts[0])))
    for name in (plain := one_on_each_shard("closed")):
        daemon.send(name, *signal(0, cuts[0]))
    wait_until(lambda: daemon.http.get("/api/sensors", params={"search": "closed"}).json()["matching"] == 2)
    stop(daemon)
    wait_until(lambda: not pids & rig.living())

    others = rig.living()
    with serving(data, "--ray=local", "--shards=3") as local:
        assert [shard["model"] for shard in shards(local)] == [classifier.version] * 3
        assert [shard["sensors"] > 0 for shard in shards(local)] == [True] * 3
        deliver(local, FRONT_RELIABLE, reliable, 1, packet(*signal(*cuts)))
        stop(local)
        wait_until(lambda: rig.living() <= others)

    with serving(data) as single:
        deliver(single, FRONT_RELIABLE, reliable, 2, packet(*signal(cuts[1], 1000)))
        deliver(single, FRONT_RELIABLE, reliable, 3, b"")
        episodes = stored(single)
        assert single.http.get("/api/cluster").status_code == 404
        assert "/ray/" not in Path(f"/proc/{single.process.pid}/maps").read_text()
    assert episodes[: len(earlier)] == earlier
    assert [episode["id"] for episode in episodes] == list(range(1, len(episodes) + 1))
    for name in plain:
        assert_as_one_process(episodes, name, classifier, *signal(0, cuts[0]), kinds=["episode"])
    for name in reliable:
        assert_as_one_process(episodes, name, classifier, *signal(0, 1000), kinds=["episode"])
