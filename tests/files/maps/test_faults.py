"""An exception that no file can cause is never reported as a damaged map."""

import numpy as np
import pytest
from rasterio.errors import RasterioDeprecationWarning, WindowError

from service.files.maps import geotiff as reader
from service.files.maps.side_files import aux_xml_beside
from service.problems import Refusal
from tests.maps import ask_map, geotiff


@pytest.mark.parametrize("fault", [ValueError, WindowError, RasterioDeprecationWarning])
def test_a_fault_of_ours_passes_through_the_geotiff_reader(fault, monkeypatch):
    def fail(*_):
        raise fault

    monkeypatch.setattr(reader, "_frame_of", fail)
    with pytest.raises(fault):
        ask_map(geotiff(np.zeros((2, 2), "f4")))


def test_a_side_file_in_an_unknown_encoding_is_damaged(tmp_path):
    (tmp_path / "map.asc.aux.xml").write_text('<?xml version="1.0" encoding="UTF-9"?><PAMDataset/>')
    with pytest.raises(Refusal, match="damaged"):
        aux_xml_beside(tmp_path / "map.asc")
