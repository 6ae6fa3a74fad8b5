"""GDAL's settings, errors and log, as maps need them."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rasterio.env import set_gdal_config
from rasterio.errors import NotGeoreferencedWarning

# A floor plan has no place on the earth, and its result then has none either.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
# Each block is used once, and GDAL would otherwise keep up to 5 % of the memory. The cache is the whole process's.
set_gdal_config("GDAL_CACHEMAX", 2**23)
# GDAL's remarks quote users' files, so they stay out of the server's log. The reader needs them at any log level.
GDAL_LOG = logging.getLogger("rasterio")
GDAL_LOG.setLevel(logging.WARNING)
GDAL_LOG.propagate = False


class GdalError(Exception):
    """It has no message, since GDAL's own name the file's path on the server."""


@contextmanager
def gdal_errors(*others: type[Exception]) -> Iterator[None]:
    """Turns rasterio's errors, which have no public base class in common, into GdalError."""
    try:
        yield
    except Exception as error:
        if isinstance(error, others) or type(error).__module__.startswith("rasterio"):
            raise GdalError from None
        raise
