import msgpack

from streamcdt.simulation import simulate
from tests.daemons import wait_until


def perform(daemon, motion, seeds):
    """Stream one take a seed, each from its own sensor, and return the longest stored episode of each."""
    names = [f"{motion}-{seed}" for seed in seeds]
    for name, seed in zip(names, seeds, strict=True):
        take = simulate(motion, seed)
        daemon.send(name, take.t, take.xyz)
        # A clock reset closes the episode without the wait for silence.
        reset = {"t": -1000.0, "rate": 100, "xyz": take.xyz[-10:].tolist()}
        daemon.sensor.send_multipart([f"accel/{name}".encode(), msgpack.packb(reset)])

    def stored():
        episodes = daemon.http.get("/api/episodes").json()["episodes"]
        longest = {e["sensor"]: e for e in sorted(episodes, key=lambda e: e["end"] - e["start"])}
        return longest.keys() >= set(names) and [longest[name] for name in names]

    return wait_until(stored)
