"""CPU a packet on Ray, every process counted, beside the single process."""

import numpy as np

from benchmarks.speed.cost import MANY
from benchmarks.speed.latency import delays_of
from benchmarks.speed.tables import table
from benchmarks.speed.workload import Fleet

from .roles import ROLES, measure

SETUPS = {
    "one process": {},
    "1 shard": {"shards": 1},
    "2 shards": {"shards": 2},
    "4 shards": {"shards": 4},
    "2 shards, by way of `--ingest`": {"shards": 2, "router": True},
}


def report(options):
    fleet, results = Fleet(MANY), {name: [] for name in SETUPS}
    for _ in range(options.runs):  # in turn, so that the machine's moods fall on all alike
        for name, setup in SETUPS.items():
            results[name].append(measure(fleet, options.seconds, **setup))
    medians = {name: sorted(runs, key=lambda r: r.run.microseconds)[len(runs) // 2] for name, runs in results.items()}
    rows = []
    for name, result in medians.items():
        delays, missing = delays_of(fleet, result.run, result.seen)
        cost, kept_up = result.run.microseconds, all(each.run.kept_up for each in results[name]) and not missing
        parts = [f"{result.microseconds[role]:.2f}" if result.microseconds[role] else None for role in ROLES]
        ratio = f"{cost / medians['one process'].run.microseconds:.2f} ×"
        rest = f"{np.percentile(delays, 99):.0f} ms", f"{result.megabytes:,.0f} MB", "yes" if kept_up else "**no**"
        rows.append((name, f"{cost:.2f}", ratio, *parts, *rest))
    return table(("setup", "µs a packet", "over one process", *ROLES, "p99 delay", "memory", "nothing lost"), rows)
