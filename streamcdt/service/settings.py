"""The daemon's settings, from flags, then the environment, then a TOML file."""

import difflib
import os
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, EnvSettingsSource, NoDecode, SettingsConfigDict

from streamcdt import protocol
from streamcdt.errors import UserError

CONFIG_VERSION = 1


def split_address(address: str) -> tuple[str, int]:
    """Split HOST:PORT. The port `*` is 0, which asks for any free one."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not (port == "*" or (port.isdecimal() and int(port) < 65536)):
        raise ValueError(f"{address!r} should be HOST:PORT, with a port from 0 to 65535")
    return host.strip("[]"), 0 if port == "*" else int(port)


def _check_address(address: str) -> str:
    split_address(address)
    return address


def _check_endpoint(endpoint: str) -> str:
    transport, _, address = endpoint.partition("://")
    if transport not in ("tcp", "ipc") or not address:
        raise ValueError(f"{endpoint!r} should be tcp://HOST:PORT or ipc://PATH")
    if transport == "tcp":
        split_address(address)
    return endpoint


def _default_data() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "streamcdt"


_Endpoint = Annotated[str, AfterValidator(_check_endpoint)]
_Path = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]  # noqa: PTH111 (never raises)


class Settings(BaseSettings):
    """What docs/configuration.md describes. Arguments win over STREAMCDT_* variables."""

    model_config = SettingsConfigDict(env_prefix="STREAMCDT_", env_ignore_empty=True, extra="forbid", frozen=True)

    listen: _Endpoint = protocol.DEFAULT_LISTEN
    connect: Annotated[tuple[_Endpoint, ...], NoDecode] = ()
    reliable: _Endpoint | None = None
    publish: _Endpoint = protocol.DEFAULT_PUBLISH
    http: Annotated[str, AfterValidator(_check_address)] = protocol.DEFAULT_HTTP
    data: _Path = Field(default_factory=_default_data)
    model: _Path | None = None
    learner: str | None = None
    max_sensors: int = Field(default=50_000, ge=1, le=1_000_000)
    idle_seconds: float = Field(default=300.0, ge=protocol.SILENCE_SECONDS, allow_inf_nan=False)
    keep_days: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    keep_megabytes: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("connect", mode="before")
    @classmethod
    def _split_list(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("learner")
    @classmethod
    def _check_learner(cls, value: str | None) -> str | None:
        from streamcdt.learning import LEARNERS

        if value is not None and value not in LEARNERS:
            raise ValueError(f"{value!r} should be one of {', '.join(LEARNERS)}")
        return value


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """Merge the three sources; a flag that is None was not given. Raises UserError naming the setting's source."""
    given = {name: value for name, value in flags.items() if value is not None}
    environment = EnvSettingsSource(Settings)()
    try:
        return Settings(**{**(_read_file(config) if config else {}), **environment, **given})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        if name in given:
            source = f"--{name.replace('_', '-')}"
        else:
            source = f"STREAMCDT_{name.upper()}" if name in environment else f"{name} in {config}"
        raise UserError(f"bad setting {source}: {first['msg'].removeprefix('Value error, ')}") from error


def _read_file(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read the configuration {path}: {getattr(error, 'strerror', error)}") from error
    if (version := values.pop("version", 1)) != CONFIG_VERSION:
        raise UserError(f"{path} has version {version!r}, and this release reads version {CONFIG_VERSION}")
    for name in values:
        if name not in Settings.model_fields:
            close = difflib.get_close_matches(name, Settings.model_fields, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the settings are {', '.join(Settings.model_fields)}"
            raise UserError(f"unknown setting {name!r} in {path}: {hint}")
    for name in ("data", "model"):
        if isinstance(value := values.get(name), str) and not value.startswith("~"):
            values[name] = path.parent / value
    return values
