import pytest

from service.files.logs.headings import kinds_of

ROLES = {"level", "path_loss", "time", "distance", "speed", "latitude", "longitude", "cell", "counter", "tx_power"}


@pytest.mark.parametrize(
    ("role", "headings"),
    [
        ("level", "RSSI; rssi1; avgRssi; NRxRSRP; Level; RxLev Sub (dBm); rx_power; left_dbm; Signal strength; RSL"),
        ("path_loss", "PL (dB); pathloss; Path gain; Pfaddämpfung; Pérdidas (dB); Потери"),
        ("time", "t; Timestamp; elapsedMillis; time_ms; GPS time; UTC"),
        ("distance", "dist_km; Range; Longitud (km)"),
        ("speed", "Speed; v (km/h); velocity_m_s"),
        ("latitude", "lat; GPSLatitude; Latitud; Breite; Lat (°S); rx lat"),
        ("longitude", "lng; rx long; Longitud; Länge; Lon (deg)"),
        ("cell", "PCI; CellID; RAWCELLID; Serving cell; BSSID; gateway_id; Base station"),
        ("counter", "seq; fCnt; f_cnt; Packet no; frame.number"),
        ("tx_power", "Tx power (dBm); txPwr; EIRP"),
        (None, "Noise (dBm); Battery level; UE Tx power; Packet loss; PINGLOSS; Cell load; mast_m; RSRQ; -80 dBm"),
        (None, "Länge (m); Breite (km)"),
    ],
)
def test_what_headings_name(role, headings):
    headings = headings.split("; ")
    assert {each: kinds_of(each) & ROLES for each in headings} == dict.fromkeys(headings, {role} - {None})
