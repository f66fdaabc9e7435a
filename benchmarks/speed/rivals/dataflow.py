"""Bytewax on one worker: a source that never blocks and returns batches, keyed state, and a sink that takes batches."""

import sys
from datetime import UTC, datetime, timedelta

import bytewax.operators as op
import msgpack
import zmq
from bytewax.dataflow import Dataflow
from bytewax.inputs import DynamicSource, StatelessSourcePartition
from bytewax.outputs import DynamicSink, StatelessSinkPartition
from bytewax.run import cli_main

from .job import Judge, Output, Tracker

_BATCH = 2000
_GATHER = timedelta(milliseconds=8)  # so that it does not poll an empty socket every millisecond


class Packets(DynamicSource, StatelessSourcePartition):
    def __init__(self, listen, packets):
        self.listen, self.packets, self.taken, self.awake = listen, packets, 0, None

    def build(self, step_id, worker_index, worker_count):
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.subscribe(b"")
        self.socket.bind(self.listen)
        return self

    def next_batch(self):
        batch, recv, noblock = [], self.socket.recv, int(zmq.NOBLOCK)
        try:
            while len(batch) < _BATCH:
                sensor = recv(noblock).decode().removeprefix("accel/")
                batch.append((sensor, (sensor, msgpack.unpackb(recv()))))
            self.awake = None
        except zmq.Again:
            self.awake = datetime.now(UTC) + _GATHER
        self.taken += len(batch)
        if batch and self.taken == self.packets:
            print("took", self.packets)
        return batch

    def next_awake(self):
        return self.awake


class Events(DynamicSink, StatelessSinkPartition):
    def __init__(self, publish, folder):
        self.publish, self.folder = publish, folder

    def build(self, step_id, worker_index, worker_count):
        self.output = Output(self.publish, self.folder)
        return self

    def write_batch(self, items):
        self.output.write([verdict for _, verdict in items])


def track(tracker, named_packet):
    sensor, packet = named_packet
    tracker = tracker or Tracker(sensor)
    return tracker, tracker.feed(packet)


def main(listen, publish, folder, packets):
    flow, judge = Dataflow("episodes"), Judge()
    events = op.stateful_flat_map("track", op.input("packets", flow, Packets(listen, packets)), track)
    op.output("events", op.map_value("judge", events, lambda event: judge(event)), Events(publish, folder))
    cli_main(flow)


if __name__ == "__main__":
    main(*sys.argv[1:4], int(sys.argv[4]))
