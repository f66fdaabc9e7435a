"""A Ray of two nodes, and daemons on it. The namespace is ours alone, so fixed ports are free."""

import contextlib
import os
import signal
from itertools import count
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from streamcdt.cluster.placement import shards_of_sensors
from tests.daemons import daemon_process, wait_until

HEAD, WORKER = "127.0.0.1", "127.0.0.2"
FRONT_RELIABLE = f"tcp://{HEAD}:5557"
ROUTERS = SimpleNamespace(plain=f"tcp://{WORKER}:5565", reliable=f"tcp://{WORKER}:5567")
_QUICK_CHECKS = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 300,
    "health_check_timeout_ms": 5000,
    "health_check_failure_threshold": 3,
}


class Nodes:
    def __init__(self):
        from ray._private.node import Node
        from ray.cluster_utils import Cluster

        self._cluster, self._workers = Cluster(), {}
        with patch.object(Node, "start_api_server"):
            self._cluster.add_node(node_ip_address=HEAD, include_dashboard=False, _system_config=_QUICK_CHECKS)
        self.address = self._cluster.address
        self.add(WORKER)

    def add(self, address):
        self._workers[address] = self._cluster.add_node(node_ip_address=address, include_dashboard=False)

    def kill(self, address, pids=()):
        """As a power cut would: `pids`, its actors, get no time to notice."""
        node = self._workers.pop(address)
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        self._cluster.remove_node(node, allow_graceful=False)
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def end_actor(self, name):
        """With `ray.kill`, after which Ray does not restart it."""
        import ray

        with ray.init(self.address, log_to_driver=False):
            [actor] = [each for each in ray.util.list_named_actors(all_namespaces=True) if each["name"] == name]
            ray.kill(ray.get_actor(**actor))

    def close(self):
        for address in list(self._workers):
            self.kill(address)
        self._cluster.remove_node(self._cluster.head_node, allow_graceful=False)


@contextlib.contextmanager
def serving(data, *flags):
    with daemon_process(data, f"--reliable={FRONT_RELIABLE}", *flags) as running:
        running.next_event("heartbeat")
        yield running


def shards(daemon):
    return daemon.http.get("/api/cluster").json()["shards"]


def routers(daemon):
    return daemon.http.get("/api/cluster").json()["routers"]


def one_on_each_shard(prefix, total=2):
    """Sensors' names, in the order of their shards."""
    names = (f"{prefix}-{number}" for number in count())
    return [next(name for name in names if shards_of_sensors([name], total) == [shard]) for shard in range(total)]


def events_until_silent(daemon, sensors):
    """What is published about `sensors`, until each has fallen silent."""
    events, waiting = [], set(sensors)

    def heard_all():
        while daemon.subscriber.poll(0):
            if (event := daemon.next_event("")).get("sensor") in sensors:
                events.append(event)
                if event.get("state") in ("online", "silent"):
                    (waiting.add if event["state"] == "online" else waiting.discard)(event["sensor"])
        return not waiting

    wait_until(heard_all, 60)
    return events


def stored(daemon, after=0):
    episodes = []
    while page := daemon.http.get("/api/episodes", params={"after": after, "limit": 500}).json()["episodes"]:
        episodes += page
        after = page[-1]["id"]
    return episodes


def living():
    """The ids of the namespace's processes, without zombies."""
    pids = set()
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if stat.read_text().rpartition(") ")[2][0] != "Z":
                pids.add(int(stat.parent.name))
    return pids
