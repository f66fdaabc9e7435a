"""Shards, routers and a node are killed while sensors send."""

import contextlib
import os
import time
from signal import SIGKILL

from prometheus_client.parser import text_string_to_metric_families

from streamcdt.protocol import RELIABLE_SILENCE_SECONDS
from tests.cluster.inside import rig
from tests.cluster.inside.rig import FRONT_RELIABLE, HEAD, ROUTERS, WORKER, one_on_each_shard, routers, shards
from tests.cluster.inside.signals import Streaming, assert_as_one_process, classifier_of, signal
from tests.daemons import wait_until


class Outage:
    """Sensors on both shards, by each way in. Each list of names is in the order of the shards."""

    def __init__(self, daemon, name):
        self.daemon, self.events, self._counters = daemon, [], {}
        ways = ("plain", "routed", "reliable", "routed-reliable")
        self.plain, self.routed, *reliable = groups = [one_on_each_shard(f"{name}-{way}") for way in ways]
        ends = [(daemon.listen, False), (ROUTERS.plain, False), (FRONT_RELIABLE, True), (ROUTERS.reliable, True)]
        self.routes = dict(zip(ends, groups, strict=True))
        self.reliable, self.routed_reliable = [*reliable[0], *reliable[1]], reliable[1]
        self.names = [*self.plain, *self.routed, *self.reliable]

    def wait(self, condition):
        """Meanwhile no counter may go back."""

        def holds():
            families = text_string_to_metric_families(self.daemon.http.get("/metrics").text)
            now = {(s.name, *s.labels.values()): s.value for f in families if f.type == "counter" for s in f.samples}
            assert {key: (old, now.get(key)) for key, old in self._counters.items() if now.get(key, 0) < old} == {}
            self._counters = now
            time.sleep(0.05)  # or scraping would take a core from the restart
            while self.daemon.subscriber.poll(0):
                self.events.append(self.daemon.next_event(""))
            return condition()

        wait_until(holds, 60)

    def wait_for_episodes(self, names):
        seen = len(self.events)
        self.wait(lambda: {each["sensor"] for each in self.events[seen:] if each["kind"] == "episode"} >= set(names))

    def wait_for_return(self, shard):
        """`shard` is its status from before. The other one must give an episode while it is away."""
        index, since = shard["shard"], time.time()
        self.wait(lambda: (now := shards(self.daemon)[index])["up"] and now["pid"] != shard["pid"])
        times = [each["time"] for each in self.events if "time" in each and each.get("sensor") == self.plain[1 - index]]
        assert times[-1] > since
        back = shards(self.daemon)[index]
        assert back["model"] == shard["model"] and back["restarts"] > shard["restarts"]
        return back

    def reported(self, state):
        return {each["sensor"] for each in self.events if each.get("state") == state and each["sensor"] in self.names}


@contextlib.contextmanager
def outage(daemon, folder):
    watch, classifier = Outage(daemon, folder.name[-20:]), classifier_of(daemon, folder)
    with Streaming(watch.routes) as streaming:
        watch.wait_for_episodes(watch.names)
        began = time.monotonic()
        yield watch
        watch.wait_for_episodes(watch.names)
    # On a busy machine a router can stay away for so long that its sensors' open episodes are closed, as documented.
    overdue = time.monotonic() - began > RELIABLE_SILENCE_SECONDS
    cut = watch.reported("silent") & set(watch.routed_reliable) if overdue else set()
    episodes = rig.stored(daemon)
    assert [episode["id"] for episode in episodes] == list(range(1, len(episodes) + 1))
    for name in watch.reliable:
        if name not in cut:
            assert_as_one_process(episodes, name, classifier, *signal(0, streaming.sent), kinds=["episode"])


def test_a_killed_shard_comes_back(daemon, tmp_path):
    with outage(daemon, tmp_path) as watch:
        os.kill((shard := shards(daemon)[0])["pid"], SIGKILL)
        watch.wait_for_return(shard)
    assert watch.reported("gap") == {watch.plain[0], watch.routed[0]}


def test_a_shard_that_ray_was_told_to_end_comes_back(daemon, nodes, tmp_path):
    with outage(daemon, tmp_path) as watch:
        shard = shards(daemon)[1]
        nodes.end_actor("streamcdt-shard-1")
        watch.wait_for_return(shard)
    assert watch.reported("gap") == {watch.plain[1], watch.routed[1]}


def test_killed_routers_come_back(daemon, tmp_path):
    with outage(daemon, tmp_path) as watch:
        before, pids = shards(daemon), {router["pid"] for router in routers(daemon)}
        for pid in pids:
            os.kill(pid, SIGKILL)
        watch.wait_for_episodes(watch.plain)
        watch.wait(lambda: all(router["up"] and router["pid"] not in pids for router in routers(daemon)))
    assert watch.reported("gap") == set(watch.routed)
    assert [shard["pid"] for shard in shards(daemon)] == [shard["pid"] for shard in before]


def test_a_lost_nodes_shard_moves_and_its_routers_return_with_it(daemon, nodes, tmp_path):
    with outage(daemon, tmp_path) as watch:
        [shard] = [shard for shard in shards(daemon) if shard["node"] == WORKER]
        nodes.kill(WORKER, [actor["pid"] for actor in (shard, *routers(daemon))])
        assert watch.wait_for_return(shard)["node"] == HEAD
        assert daemon.metric("streamcdt_routers_away") == 2
        nodes.add(WORKER)
        watch.wait(lambda: all(router["up"] for router in routers(daemon)))
    assert watch.reported("gap") == {watch.plain[shard["shard"]], *watch.routed}
