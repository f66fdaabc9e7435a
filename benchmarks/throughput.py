"""Loads one real daemon over loopback TCP: sensors at 100 Hz in 10-sample packets, each with an episode every 30 s.

    python benchmarks/throughput.py [--sensors 2000] [--seconds 30]

Exits with 1 if a sample is lost or the daemon falls a second behind. Reads the daemon's CPU time from /proc (Linux).
"""

import argparse
import os
import sys
import time
from collections import Counter
from pathlib import Path

import msgpack
import numpy as np
import zmq
from prometheus_client.parser import text_string_to_metric_families
from startup import running_daemon

from streamcdt.client import Consumer
from streamcdt.protocol import GRAVITY
from streamcdt.simulation import simulate

RATE = 100
PACKET_SAMPLES = 10
PACKET_SECONDS = PACKET_SAMPLES / RATE
LOOP_PACKETS = round(30 / PACKET_SECONDS)
LOOPS = 20
BURSTS_A_ROUND = 10
LONGEST_LAG = 1.0


def loop_of_samples(seed):
    """30 s that can repeat without a jump: a motion, then a rest that slowly turns back to the first posture."""
    take = simulate(("drop", "stroke")[seed % 2], seed)
    t = np.arange(take.t[0], take.t[-1], 1 / RATE)
    motion = np.column_stack([np.interp(t, take.t, axis) for axis in take.xyz.T])
    rest = np.linspace(motion[-20:].mean(axis=0), motion[:20].mean(axis=0), LOOP_PACKETS * PACKET_SAMPLES - len(t))
    rest *= GRAVITY / np.linalg.norm(rest, axis=1, keepdims=True)
    rest += np.random.default_rng(seed).normal(0, 0.02, rest.shape)
    return np.concatenate([motion, rest]).astype("<f4")


def packet_heads(samples):
    """The start of each packet's four-key map. `packet_tail` completes it, so that sending encodes nothing."""
    packets = samples.reshape(LOOP_PACKETS, -1)
    return [b"\x84" + msgpack.packb({"xyz": xyz.tobytes(), "rate": float(RATE)})[1:] for xyz in packets]


def packet_tail(seq):
    return msgpack.packb({"t": seq * PACKET_SECONDS, "seq": seq})[1:]


def generate(socket, sensors, rounds, between_rounds):
    """Send on schedule, never waiting for the daemon. Return the packets that a PUB socket would have dropped."""
    loops = [packet_heads(loop_of_samples(seed)) for seed in range(LOOPS)]
    offsets = np.random.default_rng(0).integers(LOOP_PACKETS, size=sensors).tolist()
    fleet = [(f"accel/load-{i}".encode(), loops[i % LOOPS], offsets[i]) for i in range(sensors)]
    bursts = [fleet[first::BURSTS_A_ROUND] for first in range(BURSTS_A_ROUND)]
    send, more = socket.send, int(zmq.SNDMORE)
    dropped, started = 0, time.perf_counter()
    for seq in range(rounds):
        tail = packet_tail(seq)
        for index, burst in enumerate(bursts):
            time.sleep(max(0.0, started + (seq + index / BURSTS_A_ROUND) * PACKET_SECONDS - time.perf_counter()))
            for topic, heads, offset in burst:
                try:
                    send(topic, more)
                    send(heads[(seq + offset) % LOOP_PACKETS] + tail)
                except zmq.Again:
                    dropped += 1
        between_rounds()
    return dropped, started + rounds * PACKET_SECONDS


def samples_counted(daemon):
    families = text_string_to_metric_families(daemon.get("/metrics"))
    return round(sum(s.value for f in families for s in f.samples if s.name == "streamcdt_samples_total"))


def cpu_seconds_and_megabytes(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    user, system, resident_pages = int(fields[11]), int(fields[12]), int(fields[21])
    return (user + system) / os.sysconf("SC_CLK_TCK"), resident_pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    rounds = round(options.seconds / PACKET_SECONDS)
    packets = options.sensors * rounds
    verdicts = Counter()

    with running_daemon() as daemon, Consumer(daemon.publish) as consumer, zmq.Context() as context:

        def collect():
            while episode := consumer.receive(timeout=0):
                verdicts[episode["label"]] += 1

        socket = context.socket(zmq.XPUB)
        socket.set(zmq.XPUB_NODROP, 1)
        socket.sndhwm = max(1000, round(options.sensors * LONGEST_LAG / PACKET_SECONDS))
        socket.sndtimeo, socket.rcvtimeo, socket.linger = 0, 10_000, 0
        with socket:
            socket.connect(daemon.listen)
            socket.recv()  # the daemon's subscription
            consumer.wait_until_live()
            cpu_before, _ = cpu_seconds_and_megabytes(daemon.process.pid)
            dropped, scheduled_end = generate(socket, options.sensors, rounds, collect)
            generator_lag = max(0.0, time.perf_counter() - scheduled_end)
            expected = (packets - dropped) * PACKET_SAMPLES
            while (counted := samples_counted(daemon)) < expected and time.perf_counter() < scheduled_end + 30:
                time.sleep(0.02)
            lag = max(0.0, time.perf_counter() - scheduled_end)
            cpu_after, megabytes = cpu_seconds_and_megabytes(daemon.process.pid)
        collect()

    cpu, lost = cpu_after - cpu_before, packets * PACKET_SAMPLES - counted
    print(f"load      {options.sensors:,} sensors for {options.seconds:g} s: {packets:,} packets")
    print(f"samples   {counted:,} counted, {lost:,} lost")
    print(f"episodes  {verdicts.total():,} of about {packets // LOOP_PACKETS:,}: {dict(verdicts.most_common())}")
    print(f"lag       {lag:.2f} s at the end, of which {generator_lag:.2f} s is the generator's")
    print(f"daemon    {cpu / options.seconds:.0%} of a core, {cpu / packets * 1e6:.1f} µs a packet, {megabytes:.0f} MB")
    sys.exit(lost != 0 or lag > LONGEST_LAG)


if __name__ == "__main__":
    main()
