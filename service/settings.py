"""Settings, read from FADESTAT_* variables."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl, urlencode

from pydantic import BeforeValidator, Field, ValidationError, field_validator

from api_schemas.status import Limits
from service.problems import excerpt, nearest

PREFIX = "FADESTAT_"

# What Kubernetes and Docker's links set for a service whose name starts with fadestat.
_PLATFORM_VARIABLE = re.compile(r"(\w+_)?(service_host=|service_port(_\w+)?=|port_\d+_(tcp|udp|sctp)|port=\w+://)")
_ORIGIN = re.compile(r"(https?)://(\[[0-9a-f:.]+\]|[a-z0-9_.-]+)(?::0*([1-9]\d{0,4}))?")
_DEFAULT_PORTS = {"http": "80", "https": "443"}
# Options of a URL that is shared with other programs would win over the service's own: those about waiting,
# retrying and decoding, and those that size the pool.
_OWN_REDIS_OPTIONS = re.compile(r".*timeout|retry.*|decode_responses|encoding.*|max_connections|health_check_interval")


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    parts = tuple(part.strip() for part in value.split(",") if part.strip())
    if not parts:
        raise ValueError("must hold at least one value, or be unset")
    return parts


CommaSeparated = Annotated[tuple[str, ...], BeforeValidator(_split)]


class SettingsError(Exception):
    """Says which variable is wrong, and never repeats its value: that may be a secret."""


class Settings(Limits):
    redis_url: str | None = Field(default=None, repr=False)
    redis_timeout_s: float = Field(default=0.1, ge=0.001, le=60)
    api_keys: CommaSeparated = Field(default=(), repr=False)
    api_keys_file: str | None = None
    cors_origins: CommaSeparated = ()
    cache_entries: int = Field(default=2000, ge=1)
    cache_ttl_s: int = Field(default=7 * 86400, ge=1, le=10**9)
    keep_alive_s: int = Field(default=75, ge=1, le=10**6)  # so that a load balancer, at its usual 60 s, closes first
    read_timeout_s: float = Field(default=30, gt=0, le=1e6)  # rides out several lost packets in a row
    min_upload_bytes_per_s: float = Field(default=4000, gt=0)  # 32 kbit/s, a poor mobile uplink
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    @property
    def drain_s(self) -> int:
        """How long requests in flight get after SIGTERM: the deadline, and time to send the answer."""
        return int(self.deadline_s) + 5

    @field_validator("redis_url")
    @classmethod
    def _redis_can_read(cls, url: str) -> str:
        from redis.connection import ConnectionPool  # a quarter of a command's start-up

        address, _, query = url.partition("?")
        kept = urlencode([option for option in parse_qsl(query) if not _OWN_REDIS_OPTIONS.fullmatch(option[0])])
        url = f"{address}?{kept}" if kept else address
        try:
            ConnectionPool.from_url(url).make_connection()
        except Exception:
            forms = "redis://[:password@]host:6379/0, rediss://... or unix://..."
            raise ValueError(
                f"must look like {forms}, with options that redis-py knows; Sentinel is not supported"
            ) from None
        return url

    @field_validator("api_keys")
    @classmethod
    def _fit_in_a_header(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(_is_key, keys)):
            raise ValueError("keys must be printable ASCII without spaces, separated by commas")
        return keys

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"\*|https?://[^/\s]+/?", origin.lower()) for origin in origins):
            raise ValueError("must be * or origins such as https://planner.example, with no path")
        return tuple(map(_as_browsers_write, origins))

    @classmethod
    def from_environment(cls, environment: Mapping[str, str], serving: bool = True) -> "Settings":
        given = _given(environment)
        if not serving or given.keys() & {"api_keys", "api_keys_file"}:
            given.pop("api_key", None)  # the key for --url; alone on a server it is a slip that would leave it open
        for name in given.keys() - cls.model_fields.keys():
            if meant := nearest(name, cls.model_fields, cutoff=0.8):
                raise SettingsError(f"{PREFIX}{name.upper()} is not a setting; did you mean {PREFIX}{meant.upper()}?")
        try:
            settings = cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise SettingsError(f"{PREFIX}{str(first['loc'][0]).upper()}: {cause}") from None
        if serving and settings.api_keys_file:
            settings.api_keys += _keys_in(settings.api_keys_file)
        return settings

    def warnings(self, environment: Mapping[str, str]) -> Iterator[str]:
        """What is set but can have no effect."""
        for name in sorted(_given(environment).keys() - {*Settings.model_fields, "api_key"}):
            about_keys = re.search("key|token|secret|auth|passw", name)
            advice = f" Keys go in {PREFIX}API_KEYS or {PREFIX}API_KEYS_FILE." if about_keys else ""
            yield f"{PREFIX}{excerpt(name).upper()} is not a setting, and is ignored.{advice}"
        for number, origin in enumerate(self.cors_origins, 1):
            parts = _ORIGIN.fullmatch(origin)
            if origin != "*" and not (parts and int(parts[3] or 0) < 2**16):
                yield (
                    f"Origin {number} of {PREFIX}CORS_ORIGINS can never match: "
                    "an origin is a scheme, a whole host name without wildcards, and perhaps a port."
                )


def _given(environment: Mapping[str, str]) -> dict[str, str]:
    ours = {name.removeprefix(PREFIX).lower(): value for name, value in environment.items() if name.startswith(PREFIX)}
    return {name: value for name, value in ours.items() if value and not _PLATFORM_VARIABLE.match(f"{name}={value}")}


def _is_key(key: str) -> bool:
    return bool(re.fullmatch(r"[!-~]+", key))


def _keys_in(path: str) -> tuple[str, ...]:
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError as error:
        raise SettingsError(f"{PREFIX}API_KEYS_FILE: cannot be read: {error.strerror}") from None
    text = content.decode(json.detect_encoding(content), "replace")
    keys = tuple(filter(None, map(str.strip, re.split(r"[,\r\n]", text))))
    if not (keys and all(map(_is_key, keys))):
        raise SettingsError(f"{PREFIX}API_KEYS_FILE: must hold keys of printable ASCII without spaces, one a line")
    return keys


def _as_browsers_write(origin: str) -> str:
    origin = origin.lower().removesuffix("/")
    if named := re.fullmatch(r"(\w+://)([^:]+)(.*)", origin):
        with suppress(UnicodeError):
            origin = named[1] + named[2].encode("idna").decode() + named[3]
    if not (parts := _ORIGIN.fullmatch(origin)):
        return origin
    scheme, host, port = parts.groups()
    return f"{scheme}://{host}" + ("" if port in (None, _DEFAULT_PORTS[scheme]) else f":{port}")
