"""Calls a daemon's HTTP API for a command."""

from typing import Any

from streamcdt.cli.options import reachable
from streamcdt.client.api import Api, ApiError
from streamcdt.errors import UserError


def call(
    address: str, method: str, path: str, body: object = None, *, token: str | None = None, ca: str | None = None
) -> Any:
    """Return the decoded reply, or raise UserError with the daemon's own reason."""
    try:
        return Api(reachable(address), token=token, ca=ca).call(method, path, body)
    except (ApiError, ValueError) as error:
        raise UserError(str(error)) from error
