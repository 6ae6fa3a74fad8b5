"""GDAL's settings, errors and log, as maps need them."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rasterio import errors
from rasterio.env import set_gdal_config

# A floor plan has no place on the earth, and its result then has none either.
warnings.filterwarnings("ignore", category=errors.NotGeoreferencedWarning)
# Each block is used once, and GDAL would otherwise keep up to 5 % of the memory. The cache is the whole process's.
set_gdal_config("GDAL_CACHEMAX", 2**23)
# GDAL's remarks quote users' files, so they stay out of the server's log. The reader needs them at any log level.
GDAL_LOG = logging.getLogger("rasterio")
GDAL_LOG.setLevel(logging.WARNING)
GDAL_LOG.propagate = False
# What a file or a coordinate system can cause. rasterio's other errors say that it was called wrongly.
_FROM_DATA = (
    errors.CRSError,
    errors.RasterBlockError,
    errors.RasterioIOError,
    errors.TransformError,
    errors.WarpOperationError,
    UnicodeDecodeError,
)


class GdalError(Exception):
    """It has no message, since GDAL's own name the file's path on the server."""


@contextmanager
def gdal_errors(failure: Exception | type[GdalError] = GdalError) -> Iterator[None]:
    """Turns what GDAL could not do with the data into `failure`. Any other exception is our fault, and passes."""
    try:
        yield
    except Exception as error:
        if isinstance(error, _FROM_DATA) or type(error).__name__.startswith("CPLE_"):  # these have no public class
            raise failure from None
        raise
