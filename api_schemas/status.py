"""What a running service tells about itself."""

from typing import Annotated

from pydantic import Field

from api_schemas.base import Reply

Count = Annotated[int, Field(ge=1, le=2**53)]


class Limits(Reply):
    """The limits in force. Each is set by FADESTAT_ and its name in capitals."""

    max_body_bytes: Count = 128 * 2**20
    """The size of a request's body, in bytes."""
    max_stream_bytes: Count = 4 * 2**30
    """The size of a batch/stream body, which is spooled to disk, in bytes."""
    max_nesting: Annotated[int, Field(ge=8, le=200)] = 32
    """The depth of JSON objects and lists within each other (a count)."""
    max_json_values: Count = 8_000_000
    """The count of values in one JSON document."""
    max_list_length: Count = 100_000
    """The count of entries in a list of levels, phases or other points."""
    max_grid_points: Count = 250_000
    """The count of points in a joint-pdf grid."""
    max_batch_items: Count = 50_000
    """The count of items in a batch."""
    max_csv_rows: Count = 1_000_000
    """The count of links in a sheet or in link-budget/columns, and of places in a network."""
    max_samples: Count = 1_000_000
    """The count of samples a branch to fit, or to return in a trace, and of rows in a fit/csv file."""
    max_margins: Count = 2_000_000
    """The count of margins in a coverage request."""
    max_map_bytes: Count = 2**30
    """The size of a coverage/raster body, which is spooled to disk, in bytes."""
    max_map_pixels: Count = 250_000_000
    """The count of pixels in a map."""
    max_antenna_bytes: Count = 64 * 2**20
    """The size of a Touchstone file, or of one port's far field, in bytes."""
    max_work: Count = 100_000_000
    """The estimated work of one request, or of one item of a stream, in units of about a microsecond."""
    deadline_s: Annotated[float, Field(gt=0, le=1e6)] = 180
    """The time that one request may take, in seconds."""
    max_queue: Count = 64
    """The count of requests in each of a worker's two queues: one for short requests, one for long or large ones."""


class Health(Reply):
    """The process is alive."""

    status: str
    """Always ok."""


class CacheState(Reply):
    """The cache of the worker that answered."""

    redis: str
    """disabled, up or down; or full or read_only, in which it reads but refuses writes."""
    entries: int
    """The count of tables in memory."""
    memory_hits: int
    """The count of tables and slow answers found in memory since start-up."""
    redis_hits: int
    """The count of tables and slow answers found in Redis since start-up."""
    quadratures: int
    """The count of tables and slow answers computed since start-up."""


class Readiness(Reply):
    """The service can answer. Redis being down does not change that."""

    status: str
    """Always ready."""
    version: str
    """The version of fadestat."""
    numerics_version: int
    """The version of the numerics (no unit), which is part of every cache key."""
    cache: CacheState
    """The state of the cache."""
