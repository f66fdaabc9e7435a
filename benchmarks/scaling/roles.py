"""Loading a daemon on Ray, with the CPU of all its processes counted by role."""

import contextlib
import json
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.speed.load import Run, run_load
from benchmarks.speed.observer import Seen, observing
from benchmarks.speed.processes import Daemon, cpu_seconds_of, request, running_daemon, stat_of

ROLES = ("front", "routers", "shards", "Ray")


@dataclass
class Result:
    run: Run
    seen: Seen
    microseconds: dict  # a packet, by role
    megabytes: float


class Tree(Daemon):
    """A daemon with all that it started: its actors, and Ray's own services."""

    def watch(self, actors):
        self.roles = dict.fromkeys(_descendants(self.process.pid), "Ray") | actors | {self.process.pid: "front"}
        self.readings = []

    def cpu_seconds(self):
        self.readings.append(reading := Counter())
        for pid, role in self.roles.items():
            reading[role] += cpu_seconds_of(pid)
        return reading.total()

    def used(self):
        """CPU seconds by role, from the first reading to the last."""
        return self.readings[-1] - self.readings[0]

    def megabytes(self):
        """Pages that processes share are counted once."""
        lines = (line for pid in self.roles for line in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
        return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / 1e6


def measure(fleet, seconds, shards=0, router=False):
    with running_tree(shards, router) as tree:
        with observing(tree) as seen:
            run = run_load(tree, fleet, seconds)
        used = tree.used()
        costs = {role: run.microseconds * used[role] / used.total() for role in ROLES}
        return Result(run, seen, costs, tree.megabytes())


@contextlib.contextmanager
def running_tree(shards, router):
    """With no shards, the single process. With `router`, `listen` is a router actor's instead of the front's."""
    settings = {"ray": "local", "shards": shards} if shards else {}
    with running_daemon(**settings, **({"ingest": "tcp://127.0.0.1:0"} if router else {})) as daemon:
        cluster = json.loads(request(daemon.http, "/api/cluster")) if shards else {}
        tree = Tree(**vars(replace(daemon, listen=cluster["routers"][0]["endpoint"]) if router else daemon))
        tree.watch({actor["pid"]: role for role, actors in cluster.items() for actor in actors})
        yield tree


def _descendants(root):
    parents = {}
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            parents[int(path.name)] = int(stat_of(path.name)[1])
    found = {root}
    while children := {pid for pid, parent in parents.items() if parent in found} - found:
        found |= children
    return found
