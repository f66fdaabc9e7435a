"""The image's health check: exit with 0 if the daemon at STREAMCDT_HTTP is ready, or say why not and exit with 1."""

import contextlib
import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

TIMEOUT_SECONDS = 3


def ask(connection: HTTPConnection) -> str | None:
    connection.request("GET", "/readyz")
    response = connection.getresponse()
    return None if response.status == 200 else f"not ready: {response.read(500).decode(errors='replace')}"


def trouble(address: str) -> str | None:
    host, _, port = address.rpartition(":")
    host = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # The certificate names the host as others know it, and no secret is sent.
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    try:
        if not os.environ.get("STREAMCDT_TLS_CERT"):
            with contextlib.suppress(ConnectionResetError, HTTPException):  # as a TLS server answers plain text
                return ask(HTTPConnection(f"{host}:{port}", timeout=TIMEOUT_SECONDS))
        return ask(HTTPSConnection(f"{host}:{port}", timeout=TIMEOUT_SECONDS, context=context))
    except (OSError, HTTPException) as error:
        return f"no answer from {host}:{port}: {error}"


if __name__ == "__main__":
    sys.exit(trouble(os.environ.get("STREAMCDT_HTTP") or "127.0.0.1:8700"))
