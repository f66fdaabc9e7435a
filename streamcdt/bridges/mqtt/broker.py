"""Where a broker is, and how to log in. No message quotes the URL as given, which might hold a password."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from streamcdt.errors import UserError

PASSWORD_VARIABLE = "STREAMCDT_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_MAX_PASSWORD_BYTES = 65_535


@dataclass(frozen=True, slots=True)
class Broker:
    scheme: str
    host: str
    port: int
    path: str | None  # of a WebSocket
    user: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def at(cls, url: str, user: str | None, password: str | None, ca: Path | None, certificate: Path | None) -> Self:
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            if parts.scheme not in _PORTS or not host.encode("idna") or "@" in url.partition(parts.netloc)[2]:
                raise ValueError
        except (ValueError, KeyError):
            raise UserError("the broker must be HOST[:PORT], after mqtt://, mqtts://, ws:// or wss://") from None
        if parts.password is not None:
            raise UserError(f"other users can see a password in the URL: use --password-file or {PASSWORD_VARIABLE}")
        user = user or unquote(parts.username or "") or None
        if password and not user:
            raise UserError("a password needs --user")
        secure, websocket = parts.scheme in ("mqtts", "wss"), parts.scheme in ("ws", "wss")
        if (ca or certificate) and not secure:
            raise UserError("--broker-ca and --client-cert are for TLS: start the broker with mqtts:// or wss://")
        if parts.path.strip("/") and not websocket:
            raise UserError("only a ws:// or wss:// broker has a path: give a topic with --topic")
        path = (parts.path or "/mqtt") + (parts.query and f"?{parts.query}") if websocket else None
        return cls(parts.scheme, host, port, path, user, password, _tls(ca, certificate) if secure else None)

    def __str__(self) -> str:
        return f"{self.scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.readline(_MAX_PASSWORD_BYTES).decode("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise UserError(f"cannot read the --password-file: {error.strerror}") from None
    except UnicodeError:
        raise UserError("the --password-file is not UTF-8 text") from None


def _tls(ca: Path | None, certificate: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise UserError(f"cannot use {ca} as a PEM certificate: {error.strerror}") from error

    def no_pass_phrase() -> str:  # OpenSSL would ask at a terminal, which a service does not have
        raise UserError(f"the key in {certificate} is encrypted: remove its pass phrase with `openssl pkey`")

    try:
        if certificate:
            context.load_cert_chain(certificate, password=no_pass_phrase)
    except OSError as error:
        raise UserError(f"cannot use {certificate} as a PEM certificate with its key: {error.strerror}") from error
    return context
