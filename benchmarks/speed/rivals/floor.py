"""The floor: receive and unpack, and nothing else."""

import signal
import sys

import msgpack
import zmq


def main(listen, packets):
    socket = zmq.Context.instance().socket(zmq.SUB)
    socket.rcvhwm = 2000
    socket.subscribe(b"")
    socket.bind(listen)
    recv, unpack = socket.recv, msgpack.unpackb
    for _ in range(packets):
        recv()
        unpack(recv())
    print("took", packets)
    signal.pause()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[4]))
