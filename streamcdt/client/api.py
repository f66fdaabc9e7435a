"""Calls a daemon's HTTP API."""

import json
import ssl
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

_TIMEOUT_SECONDS = 30
_MAX_REASON_BYTES = 1 << 16


class ApiError(OSError):
    """`status` is the HTTP status, or None when no daemon answered."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Api:
    """The API at `address`, which is HOST:PORT or a URL. It uses no proxy and follows no redirect.

    `ca` is a PEM file to trust in place of the system's authorities; with it, HOST:PORT means https.
    Raises ValueError for a bad address, token or `ca`.
    """

    def __init__(self, address: str, *, token: str | None = None, ca: str | Path | None = None) -> None:
        self.url = (address if "://" in address else f"{'https' if ca else 'http'}://{address}").rstrip("/")
        try:
            parts = urlsplit(self.url)
            self._host, self._port, self._prefix = parts.hostname or "", parts.port, parts.path
            if parts.scheme not in ("http", "https") or not self._host:
                raise ValueError
        except ValueError:
            raise ValueError(
                f"{address!r} (--http) should be HOST:PORT, http://HOST:PORT or https://HOST:PORT"
            ) from None
        self._headers = {"Content-Type": "application/json"}
        if token := (token or "").strip():
            if not (token.isascii() and token.isprintable()):
                raise ValueError("a token is one line of ASCII")
            self._headers["Authorization"] = f"Bearer {token}"
        try:
            self._tls = ssl.create_default_context(cafile=ca) if parts.scheme == "https" else None
        except OSError as error:
            raise ValueError(f"cannot read the certificate {ca}: {error.strerror}") from None

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Return the decoded reply, or raise ApiError with the daemon's own reason."""
        reply = self._request(method, path, None if body is None else json.dumps(body).encode())
        try:
            return json.loads(reply or b"null")
        except ValueError as error:
            raise self._absent("the answer is not JSON") from error

    def download(self, path: str) -> bytes:
        return self._request("GET", path, None)

    def _request(self, method: str, path: str, body: bytes | None) -> bytes:
        try:
            connection = self._connection()
            try:
                connection.request(method, self._prefix + path, body, self._headers)
                with connection.getresponse() as response:
                    if response.status < 300:
                        return response.read()
                    reason = _reason(response.read(_MAX_REASON_BYTES))
            finally:
                connection.close()
        except ssl.SSLCertVerificationError as error:
            raise ApiError(
                f"cannot trust {self.url} ({error.verify_message}); give its certificate with --ca"
            ) from error
        except (OSError, HTTPException, ValueError) as error:
            raise self._absent(error) from error
        raise ApiError(reason or f"{self.url} answered {response.status} {response.reason}", response.status)

    def _connection(self) -> HTTPConnection:
        if self._tls:
            return HTTPSConnection(self._host, self._port or 443, timeout=_TIMEOUT_SECONDS, context=self._tls)
        return HTTPConnection(self._host, self._port or 80, timeout=_TIMEOUT_SECONDS)

    def _absent(self, cause: object) -> ApiError:
        hung_up = isinstance(cause, ConnectionResetError) and not self._tls
        remedy = "if it serves TLS, use https://" if hung_up else "start `streamcdt serve`, or give --http"
        return ApiError(f"no daemon's API at {self.url} ({cause}); {remedy}")


def _reason(body: bytes) -> str | None:
    try:
        detail = json.loads(body)["detail"]
        return detail if isinstance(detail, str) else "; ".join(fault["msg"] for fault in detail)
    except (ValueError, KeyError, TypeError):
        return None
