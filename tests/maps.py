"""Maps made for a test, and answered in this process."""

import io
import json
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
import rasterio

from service.files.maps.operation import COVERAGE_RASTER
from service.files.maps.summary import summary_from
from service.files.transfer import Attachment, Upload
from service.problems import Refusal
from tests.asking import LIMITS, MEMO
from tests.servers import find_program

PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(25, 0, 500_000, 0, -25, 5_400_000)}
MARGINS = {"quantity": "margin_db"}


def geotiff(values, prepare=lambda dataset: None, place=PLACE, **profile):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", dtype=bands.dtype, **shape, **place, **profile) as dataset:
            prepare(dataset)
            dataset.write(bands)
        return file.read()


def rayleigh_outage(margins_db):
    return -np.expm1(-(10 ** (-np.asarray(margins_db, dtype=float) / 10)))


class Result(NamedTuple):
    bands: dict
    profile: dict
    summary: object = None

    @property
    def warnings(self):
        return {warning.code: warning.message for warning in self.summary.warnings}


def opened(data, summary=None):
    with rasterio.MemoryFile(data) as file, file.open() as dataset:
        bands = dict(zip(dataset.descriptions, dataset.read(), strict=True))
        return Result(bands, dict(dataset.profile, gcps=dataset.gcps), summary)


def download(data, request, limits=LIMITS, **parameters):
    upload = Upload(io.BytesIO(data), [("request", json.dumps(request)), *parameters.items()])
    answer = COVERAGE_RASTER.answer(upload, limits, MEMO)
    with answer.file as file:
        return file.read(), summary_from(answer.headers)


def ask_map(data, request=MARGINS, /, limits=LIMITS, **fields):
    return opened(*download(data, request | fields, limits))


def map_refusal(data, request=MARGINS, /, **fields):
    """The first error."""
    with pytest.raises(Refusal) as caught:
        ask_map(data, request, **fields)
    return caught.value.errors[0]


def assert_margins(result, margins_db):
    """That a Rayleigh outage shows the map to have been read as these margins, with NaN for no data."""
    np.testing.assert_allclose(result.bands["outage"], rayleigh_outage(margins_db), rtol=2e-7, atol=0)


def ask_maps(maps, request=MARGINS, /, **fields):
    """Of several files."""
    attachments = [Attachment("file", io.BytesIO(data), f"site{index}.tif") for index, data in enumerate(maps, 1)]
    upload = Upload.of(attachments, [("request", json.dumps(request | fields))])
    answer = COVERAGE_RASTER.answer(upload, LIMITS, MEMO)
    with answer.file as file:
        return opened(file.read(), summary_from(answer.headers))


def value_at(path, longitude_deg, latitude_deg):
    """Each band's value there, as GDAL's own program reads the file."""
    command = [find_program("gdallocationinfo"), "-valonly", "-wgs84", path, str(longitude_deg), str(latitude_deg)]
    return [float(line) for line in subprocess.run(command, capture_output=True, check=True).stdout.split()]
