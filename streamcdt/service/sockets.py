"""Opening the daemon's sockets, with errors that say what to change."""

import contextlib
import errno
import socket
import sys

import zmq

from streamcdt.errors import UserError
from streamcdt.protocol import MAX_MESSAGE_BYTES

from .settings import split_address

Socket = zmq.Socket[bytes]

QUEUED_PACKETS = 2000  # for each connection
QUEUED_EVENTS = 100_000  # for each subscriber
# libzmq drops the connection without a word at this size, so it is set above the size that is refused by name.
MAX_FRAME_BYTES = 4 * MAX_MESSAGE_BYTES
_BACKLOG = 4096
_FLUSH_MILLISECONDS = 1000
_WANTED_FILES = 1 << 17


def open_subscriber(context: zmq.Context[Socket], listen: str) -> Socket:
    subscriber = context.socket(zmq.SUB)
    subscriber.rcvhwm, subscriber.maxmsgsize, subscriber.linger = QUEUED_PACKETS, MAX_FRAME_BYTES, 0
    subscriber.subscribe(b"")
    _bind(subscriber, listen, "--listen")
    return subscriber


def connect_sensors(subscriber: Socket, endpoints: tuple[str, ...]) -> None:
    for endpoint in endpoints:
        try:
            subscriber.ipv6 = "[" in endpoint
            subscriber.connect(endpoint)
        except zmq.ZMQError as error:
            raise UserError(f"cannot connect to {endpoint} (--connect): {zmq.strerror(error.errno or 0)}") from error


def open_publisher(context: zmq.Context[Socket], endpoint: str) -> Socket:
    publisher = context.socket(zmq.PUB)
    publisher.sndhwm, publisher.maxmsgsize, publisher.linger = QUEUED_EVENTS, MAX_FRAME_BYTES, _FLUSH_MILLISECONDS
    _bind(publisher, endpoint, "--publish")
    return publisher


def open_http(address: str) -> socket.socket:
    host, port = split_address(address)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(("" if host == "*" else host, port), family=family)
    except OSError as error:
        raise _cannot_bind(address, "--http", error.errno, str(error)) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def http_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def raise_file_limit() -> None:
    """Each sensor's connection takes a descriptor, and the usual soft limit is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
        if 0 <= soft < wanted:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _bind(zmq_socket: Socket, endpoint: str, flag: str) -> None:
    zmq_socket.backlog, zmq_socket.ipv6, zmq_socket.tcp_keepalive = _BACKLOG, "[" in endpoint, 1
    try:
        zmq_socket.bind(endpoint)
    except zmq.ZMQError as error:
        zmq_socket.close()
        raise _cannot_bind(endpoint, flag, error.errno, zmq.strerror(error.errno or 0)) from error


def _cannot_bind(address: str, flag: str, code: int | None, cause: str) -> UserError:
    if code == errno.EADDRINUSE:
        return UserError(f"{address} is already in use: stop what holds it, or choose another address with {flag}")
    return UserError(f"cannot listen on {address}: {cause}. Give {flag} an IP address of this machine")
