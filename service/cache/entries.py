"""How an entry is named and written in Redis: a checksum, then a table's little-endian doubles or an answer's JSON."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from service.numerics import NUMERICS_VERSION
from service.numerics.curves.tabulation import TabulatedCurve

_DIGEST_BYTES = 16


def key_for(identity: str) -> str:
    return f"fadestat:{NUMERICS_VERSION}:{hashlib.blake2b(identity.encode(), digest_size=20).hexdigest()}"


@cache
def source_digest() -> str:
    """An answer rests on far more code than a table does, so only the very same code may use it again."""
    root = Path(__file__).parents[2]
    files = sorted(file for package in ("service", "api_schemas") for file in (root / package).rglob("*.py"))
    return hashlib.blake2b(b"".join(map(Path.read_bytes, files))).hexdigest()


def _digest(key: str, payload: bytes) -> bytes:
    """Covers the key too, so that an entry under the wrong key or version is as bad as a damaged one."""
    return hashlib.blake2b(key.encode() + payload, digest_size=_DIGEST_BYTES).digest()


def encode(key: str, payload: bytes) -> bytes:
    return _digest(key, payload) + payload


def decode(key: str, entry: bytes | None) -> bytes | None:
    if not isinstance(entry, bytes) or entry[:_DIGEST_BYTES] != _digest(key, entry[_DIGEST_BYTES:]):
        return None
    return entry[_DIGEST_BYTES:]


def payload_of(table: TabulatedCurve) -> bytes:
    return table.to_numbers().astype("<f8").tobytes()


def table_in(payload: bytes) -> TabulatedCurve:
    return TabulatedCurve.from_numbers(np.frombuffer(payload, "<f8").astype(float))
