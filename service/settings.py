"""Settings, read from FADESTAT_* variables."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError, field_validator
from redis.connection import ConnectionPool

from api_schemas.status import Limits
from service.problems import nearest

PREFIX = "FADESTAT_"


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
    api_keys: CommaSeparated = Field(default=(), repr=False)
    cors_origins: CommaSeparated = ()
    cache_entries: int = Field(default=2000, ge=1)
    cache_ttl_s: int = Field(default=7 * 86400, ge=1, le=10**9)
    read_timeout_s: float = Field(default=30, gt=0, le=1e6)  # rides out several lost packets in a row
    min_upload_bytes_per_s: float = Field(default=4000, gt=0)  # 32 kbit/s, a poor mobile uplink
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    @field_validator("redis_url")
    @classmethod
    def _redis_can_read(cls, url: str) -> str:
        try:
            ConnectionPool.from_url(url).make_connection()
        except Exception:
            raise ValueError("must look like redis://[:password@]host:6379/0, rediss://... or unix://...") from None
        return url

    @field_validator("api_keys")
    @classmethod
    def _fit_in_a_header(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"[!-~]+", key) for key in keys):
            raise ValueError("keys must be printable ASCII without spaces, separated by commas")
        return keys

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"\*|https?://[^/\s]+", origin) for origin in origins):
            raise ValueError("must be * or origins such as https://planner.example, with no path")
        return origins

    @classmethod
    def from_environment(cls, environment: Mapping[str, str], serving: bool = True) -> "Settings":
        given = {
            name.removeprefix(PREFIX).lower(): value
            for name, value in environment.items()
            if name.startswith(PREFIX) and value
        }
        if not serving or "api_keys" in given:
            given.pop("api_key", None)  # the key for --url; alone on a server it is a slip that would leave it open
        # Only near misses are refused: container platforms add variables of their own under this prefix.
        for name in given.keys() - cls.model_fields.keys():
            if meant := nearest(name, cls.model_fields, cutoff=0.8):
                raise SettingsError(f"{PREFIX}{name.upper()} is not a setting; did you mean {PREFIX}{meant.upper()}?")
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise SettingsError(f"{PREFIX}{str(first['loc'][0]).upper()}: {cause}") from None
