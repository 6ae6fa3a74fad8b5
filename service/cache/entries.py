"""How a table is named and written in Redis: a checksum, then little-endian doubles."""

import hashlib

import numpy as np

from service.numerics import NUMERICS_VERSION
from service.numerics.curves.tabulation import TabulatedCurve

_DIGEST_BYTES = 16


def key_for(identity: str) -> str:
    return f"fadestat:{NUMERICS_VERSION}:{hashlib.blake2b(identity.encode(), digest_size=20).hexdigest()}"


def _digest(key: str, payload: bytes) -> bytes:
    """Covers the key too, so that an entry under the wrong key or version is as bad as a damaged one."""
    return hashlib.blake2b(key.encode() + payload, digest_size=_DIGEST_BYTES).digest()


def encode(key: str, table: TabulatedCurve) -> bytes:
    payload = table.to_numbers().astype("<f8").tobytes()
    return _digest(key, payload) + payload


def decode(key: str, entry: bytes | None) -> TabulatedCurve | None:
    if not isinstance(entry, bytes) or entry[:_DIGEST_BYTES] != _digest(key, entry[_DIGEST_BYTES:]):
        return None
    return TabulatedCurve.from_numbers(np.frombuffer(entry, "<f8", offset=_DIGEST_BYTES).astype(float))
