"""Opening the daemon's sockets, with errors that say what to change."""

import asyncio
import contextlib
import errno
import socket
import sys
from dataclasses import dataclass

import zmq

from streamcdt.errors import UserError
from streamcdt.protocol import MAX_MESSAGE_BYTES

from .settings import Settings, split_address

Socket = zmq.Socket[bytes]

QUEUED_PACKETS = 2000  # for each connection
QUEUED_REPLIES = 10_000  # for each connection; a sensor asks again for those that are dropped
QUEUED_EVENTS = 100_000  # for each subscriber
# libzmq drops the connection without a word at this size, so it is set above the size that is refused by name.
MAX_FRAME_BYTES = 4 * MAX_MESSAGE_BYTES
_BACKLOG = 4096
_FLUSH_MILLISECONDS = 1000
_WANTED_FILES = 1 << 17


@dataclass(frozen=True, slots=True)
class Sockets:
    """The daemon's bound sockets, and their addresses."""

    subscriber: Socket
    router: Socket | None
    publisher: Socket
    listener: socket.socket
    listen: str
    reliable: str | None
    publish: str
    http_url: str


def open_sockets(settings: Settings, exits: contextlib.AsyncExitStack) -> Sockets:
    raise_file_limit()
    context: zmq.Context[Socket] = zmq.Context()
    exits.push_async_callback(asyncio.to_thread, context.term)
    subscriber = exits.enter_context(open_subscriber(context, settings.listen))
    listen = subscriber.get_string(zmq.LAST_ENDPOINT)
    connect_sensors(subscriber, settings.connect)
    router = exits.enter_context(open_router(context, settings.reliable)) if settings.reliable else None
    reliable = None if router is None else router.get_string(zmq.LAST_ENDPOINT)
    publisher = exits.enter_context(open_publisher(context, settings.publish))
    listener = exits.enter_context(open_http(settings.http))
    publish = publisher.get_string(zmq.LAST_ENDPOINT)
    return Sockets(subscriber, router, publisher, listener, listen, reliable, publish, http_url(listener))


def open_router(context: zmq.Context[Socket], endpoint: str) -> Socket:
    router = context.socket(zmq.ROUTER)
    router.rcvhwm, router.sndhwm = QUEUED_PACKETS, QUEUED_REPLIES
    router.maxmsgsize, router.linger = MAX_FRAME_BYTES, _FLUSH_MILLISECONDS
    router.router_handover = 1
    _bind(router, endpoint, "--reliable")
    return router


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
