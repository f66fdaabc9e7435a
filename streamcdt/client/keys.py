"""CURVE keys, in ZeroMQ's certificate files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from zmq.utils import z85

KEY_VERSION = 1
DAEMON_FILE = "daemon.key_secret"
ALLOWED_FOLDER = "allowed"

_MAX_FILE_BYTES = 1 << 16
_ENTRY = re.compile(rb"""^[ \t]*([\w-]+)[ \t]*=[ \t]*["']?([^\s"']*)""", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class Certificate:
    """Keys in Z85. A client's certificate also holds the public key of its `daemon`."""

    public: bytes
    secret: bytes | None = field(default=None, repr=False)
    daemon: bytes | None = None

    def text(self) -> str:
        lines = [
            "#   ZeroMQ CURVE certificate, " + ("SECRET: for its owner alone" if self.secret else "public"),
            "metadata",
            f'    streamcdt-version = "{KEY_VERSION}"',
            *([f'    daemon-key = "{self.daemon.decode()}"'] if self.daemon else []),
            "curve",
            f'    public-key = "{self.public.decode()}"',
            *([f'    secret-key = "{self.secret.decode()}"'] if self.secret else []),
        ]
        return "\n".join(lines) + "\n"


def read_certificate(path: Path) -> Certificate:
    """Raises ValueError, which never quotes the file. `zmq.auth` reads these too, but skips the metadata."""
    try:
        with path.open("rb") as file:
            entries = dict(_ENTRY.findall(file.read(_MAX_FILE_BYTES)))
    except OSError as error:
        raise ValueError(f"cannot read the key {path}: {error.strerror}") from None
    if entries.get(b"streamcdt-version", b"%d" % KEY_VERSION) != b"%d" % KEY_VERSION:
        raise ValueError(f"{path} is from a newer release: this one reads version {KEY_VERSION} of key files")
    public, secret, daemon = (entries.get(name) for name in (b"public-key", b"secret-key", b"daemon-key"))
    if public is None or not all(key is None or _is_key(key) for key in (public, secret, daemon)):
        raise ValueError(f"{path} is not a key file from `streamcdt keygen`, or it is damaged")
    return Certificate(public, secret, daemon)


def _is_key(text: bytes) -> bool:
    try:
        return len(text) == 40 and bool(z85.decode(text))
    except Exception:  # KeyError or struct.error, by the kind of damage
        return False
