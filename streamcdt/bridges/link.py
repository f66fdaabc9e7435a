"""The client's publisher, for a sender that has to outlast its daemon."""

import math
from contextlib import suppress

import zmq
from zmq.utils.monitor import recv_monitor_message

from streamcdt.client.links import milliseconds
from streamcdt.client.publisher import Publisher

OPEN_SECONDS = 2.0
TURN_SECONDS = 0.1
SOCKET_PACKETS = 100


class Link(Publisher):
    """Opening raises TimeoutError after OPEN_SECONDS without a daemon, and `post` after TURN_SECONDS without room."""

    def __init__(self, endpoint: str, key: str | None) -> None:
        super().__init__(endpoint, OPEN_SECONDS, bind=False, key=key)
        self._socket.sndtimeo, self._socket.sndhwm = milliseconds(TURN_SECONDS), SOCKET_PACKETS
        self._monitor = self._socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
        self._up = True

    def is_up(self) -> bool:
        while self._monitor.poll(0):
            self._up = recv_monitor_message(self._monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        with suppress(zmq.Again):
            self._socket.recv(zmq.NOBLOCK)  # each new daemon's subscription
        return self._up

    def finish(self, *, hurry: bool) -> None:
        """Wait until the socket is empty. In a hurry, raises TimeoutError after OPEN_SECONDS instead."""
        self._timeout = OPEN_SECONDS if hurry else math.inf
        self._socket.linger = milliseconds(self._timeout)
        self._socket.disable_monitor()
        self._monitor.close(linger=0)
        self.close()
