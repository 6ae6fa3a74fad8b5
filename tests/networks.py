"""Networks made for a test or a benchmark."""

import io
import json

import numpy as np

from service.files.transfer import Attachment, Upload
from tests.asking import LIMITS, MEMO

METRES_PER_DEGREE = 6_371_008.8 * np.pi / 180
LINK = {
    "frequency_mhz": 868,
    "path_loss": {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5},
    "tx_power_dbm": 14,
    "rx_gain_dbi": 5,
    "sensitivity_dbm": -137,
    "shadowing_sigma_db": 8,
}
MODES = [{"name": f"SF{7 + step}", "sensitivity_dbm": -124.5 - 2.5 * step} for step in range(6)]


def scattered(count, side_m, seed):
    """Latitudes and longitudes, evenly over a square at the equator."""
    return (np.random.default_rng(seed).random((2, count)) * side_m / METRES_PER_DEGREE + [[0], [30]]).round(6)


def sites_at(latitudes_deg, longitudes_deg):
    return [
        {"latitude_deg": y, "longitude_deg": x}
        for y, x in zip(latitudes_deg.tolist(), longitudes_deg.tolist(), strict=True)
    ]


def places_at(latitudes_deg, longitudes_deg):
    return {"latitudes_deg": list(map(float, latitudes_deg)), "longitudes_deg": list(map(float, longitudes_deg))}


def north_of(site, *distances_m):
    latitudes_deg = [site["latitude_deg"] + distance_m / METRES_PER_DEGREE for distance_m in distances_m]
    return places_at(latitudes_deg, [site["longitude_deg"]] * len(distances_m))


def answer_files(operation, request, parameters=(), limits=LIMITS, **files):
    """The answer's bytes and headers. `request` may be a list of documents."""
    documents = request if isinstance(request, list) else [request]
    attachments = [
        Attachment(part, io.BytesIO(data.encode() if isinstance(data, str) else data)) for part, data in files.items()
    ]
    upload = Upload.of(attachments, [*(("request", json.dumps(each)) for each in documents), *parameters])
    download = operation.answer(upload, limits, MEMO)
    with download.file as file:
        return file.read(), download.headers


def geojson_of(*features):
    """Each is a longitude, a latitude and the properties."""
    points = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [x, y]}, "properties": own}
        for x, y, own in features
    ]
    return {"type": "FeatureCollection", "features": points}
