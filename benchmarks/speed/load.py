"""Sending a fleet's packets to a program on schedule, without ever waiting for it."""

import time
from contextlib import contextmanager
from dataclasses import dataclass

import msgpack
import zmq

WARM_UP_SECONDS = 2.0  # every sensor appears and the first episodes open: checked for loss, but not timed
_BURST_SECONDS = 0.01
_MORE = int(zmq.SNDMORE)


@dataclass
class Run:
    rounds: int
    offered: int
    dropped: int  # at the sender, as a PUB socket would have
    burst_times: list[list[float]]  # for each round, when each burst began; sensor i is in burst i % their number
    timed_from: float
    timed_until: float
    microseconds: float  # of CPU, a packet
    core_share: float
    lag: float  # from the scheduled end until the last packet had been taken

    @property
    def kept_up(self):
        return self.dropped == 0 and self.lag < 1


@contextmanager
def sender(program, queue):
    """A socket that raises zmq.Again where a PUB socket would drop in silence."""
    with zmq.Context() as context, context.socket(zmq.XPUB) as socket:
        socket.set(zmq.XPUB_NODROP, 1)
        socket.sndhwm, socket.sndtimeo, socket.linger = queue, 0, 0
        socket.connect(program.listen)
        if not program.wait_until(lambda: socket.poll(0)):
            raise TimeoutError(f"nothing subscribed at {program.listen}")
        yield socket


@contextmanager
def reliable_sender(program, queue):
    """It never resends, so it leaves the acknowledgements unread."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.sndhwm, socket.rcvhwm, socket.sndtimeo, socket.linger = queue, 0, 0, 0
        socket.connect(program.reliable)
        yield socket


def send_all(socket, topics, bodies, header=None):
    """Returns how many were dropped."""
    send, dropped = socket.send, 0
    for topic, body in zip(topics, bodies, strict=True):
        try:
            send(topic, _MORE)
            if header:
                send(header, _MORE)
            send(body)
        except zmq.Again:
            dropped += 1
    return dropped


def packets_in(fleet, seconds):
    return len(fleet.sensors) * (fleet.rounds_in(WARM_UP_SECONDS) + fleet.rounds_in(seconds))


def sleep_until(moment):
    time.sleep(max(0.0, moment - time.monotonic()))


def run_load(program, fleet, seconds, before_round=lambda seq: None, reliable=False):
    """The warm-up, then `seconds` of load. The sender queues one second's packets at most."""
    size, warm_rounds = len(fleet.sensors), fleet.rounds_in(WARM_UP_SECONDS)
    rounds, count = warm_rounds + fleet.rounds_in(seconds), round(fleet.packet_seconds / _BURST_SECONDS)
    bursts = [fleet.sensors[first::count] for first in range(count)]
    dropped, burst_times = 0, []
    with (reliable_sender if reliable else sender)(program, max(1000, size * fleet.rounds_in(1))) as socket:
        started = time.monotonic()
        for seq in range(rounds):
            before_round(seq)
            burst_times.append([])
            header = msgpack.packb({"run": 1, "seq": seq}) if reliable else None
            for index, burst in enumerate(bursts):
                packets = fleet.packets(burst, seq)
                sleep_until(started + (seq + index / count) * fleet.packet_seconds)
                if (seq, index) == (warm_rounds, 0):
                    cpu_before, dropped_before, timed_from = program.cpu_seconds(), dropped, time.monotonic()
                burst_times[-1].append(time.monotonic())
                dropped += send_all(socket, *packets, header)
        program.wait_until(lambda: program.has_taken(size * rounds - dropped))
        cpu, ended = program.cpu_seconds() - cpu_before, time.monotonic()
    timed_packets = size * (rounds - warm_rounds) - (dropped - dropped_before)
    cost, share = 1e6 * cpu / timed_packets, cpu / (ended - timed_from)
    lag = max(0.0, ended - started - rounds * fleet.packet_seconds)
    return Run(rounds, size * rounds, dropped, burst_times, timed_from, ended, cost, share, lag)


def samples_lost(daemon, fleet, run):
    return run.offered * fleet.packet_samples - daemon.metric("samples_total")
