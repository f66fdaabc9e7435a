"""The daemon: sockets, the store and HTTP around the engine."""

from .daemon import Daemon
from .settings import Settings

__all__ = ["Daemon", "Settings"]
