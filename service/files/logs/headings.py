"""What the heading of a log's column says that it holds."""

import re
from functools import lru_cache

from service.files.headings.columns import Column
from service.files.headings.match import Vocabulary, takes_unit
from service.files.tables import units
from service.files.tables.quantities import is_value
from service.files.tables.rewriting import rewriter
from service.files.tables.units import Quantity, Unit

SAMPLES = {"level", "path_loss"}

_NOT_OF_A_PATH = "packet|ping|rate|ratio|exponent|cable|feeder|return|insertion|tx|reference|rssi|rsrp|PERCENT"
_COLUMNS = (
    Column("level", "A received level", phrases="rssi, rsrp, rxlev, signal, power"),
    Column("rssi", "A level that is in dBm", phrases="rssi"),
    Column("rxlev", "The level of GSM", phrases="rxlev"),
    Column("rsrp", "The level of one subcarrier", phrases="rsrp, reference signal, rs power|signal"),
    Column("snr", "A signal-to-noise ratio", phrases="snr"),
    Column("envelope", "A linear level", phrases="envelope, amplitude, magnitude"),
    Column("noise", "The level of the noise", phrases="noise, nf"),
    Column("path_loss", "A path loss", phrases="loss, path gain"),
    Column("other_loss", "A loss that is not the path's", phrases=f"loss {_NOT_OF_A_PATH}, loss power rx"),
    Column("tx_power", "The transmitter's power", phrases="tx power, eirp, erp"),
    Column("phone_power", "The logger's own power", phrases="tx power ue"),
    Column("other_level", "No signal", phrases="tx, battery, threshold, sensitivity, floor, gain, quality, log"),
    Column("time", "A time", units.TIME, phrases="time, t, ts, epoch, utc, date, elapsed, seconds, millis"),
    Column("distance", "A distance", units.LENGTH, phrases="distance, range, length LENGTH|KM"),
    Column("speed", "A speed", units.SPEED, phrases="speed"),
    Column("latitude", "A latitude", units.COORDINATE, phrases="latitude position? rx|terminal|ue?"),
    Column("longitude", "A longitude", units.COORDINATE, phrases="longitude position? rx|terminal|ue?"),
    Column("position", "Both in one cell", phrases="position, location, point, latitude longitude"),
    Column("cell", "The identity of a cell, an access point or a gateway", phrases="cell, pci, enb, serving"),
    Column("other_cells", "No identity", phrases="neighbour, count, type, load, quality"),
    Column("serving", "Of the serving cell", phrases="serving"),
    Column("cellular", "What only LTE and NR have", phrases="rsrq, arfcn, pci, enb, cqi, lte, rat, network tech"),
    Column("counter", "A packet's number", phrases="counter, packet number|id"),
    Column("message_type", "The kind of a row", phrases="event, message, msg, record, type"),
    Column("rsrq", "The quality of an RSRP", phrases="rsrq"),
)
# A heading that matches one of these too is not of that kind: a battery level is no received level.
_UNLESS = {
    "level": {"noise", "path_loss", "tx_power", "other_level", "rsrq", "latitude", "longitude"},
    "path_loss": {"other_loss"},
    "tx_power": {"phone_power"},
    "cell": {"other_cells", "level", "snr", "rsrq", "time", "distance", "speed", "latitude", "longitude"},
    "latitude": {"longitude"},
    "longitude": {"latitude"},
}
_KIND_BY_UNIT = {"dbm": "level", "dbuv": "level", "kmh": "speed", "mph": "speed"}
_SYNONYMS = {
    "signal": "rss rsl prx strength",
    "rssi": "rscp",
    "snr": "lsnr",
    "loss": "lb btl потери",
    "packet": "packets paket paquet paquets paquetes pkt pkts frame frames",
    "battery": "batt vbatt",
    "ue": "pusch",
    "latitude": "gpslat breite",
    "longitude": "gpslon lange",
    "cell": "cellid cid ci eci nci cgi ecgi psc bsic sector bts base+station basestation server bssid ap gateway gw "
    "gwaddr gweui gwid receiver",
    "pci": "pcid",
    "enb": "enodeb gnb",
    "neighbour": "neighbours neighbor neighbors nbr",
    "count": "n num",
    "counter": "seq seqno seqnum sequence fcnt f+cnt",
    "tech": "networktech",
    # Units stay whole, and ms, min and h are no mobile station, minimum or height here.
    **dict.fromkeys(units.sizes(units.TIME, units.WATTS, units.OTHER_DECIBELS), ""),
}
# Loggers run their words together, as in NRxRSRP1, and end with the unit, as in speed_m_s.
_prepared = rewriter(
    (r"[\d_:]+|(?<=[a-z]{2})(?=[A-Z])", " "),
    (r"(?i)rs(si|rp|rq|cp)|rxlev|arfcn|cellid|time|noise|loss(es)?|batt(ery)?|thresh(old)?", r" \g<0> "),
    (r"(?i)^ *site( ?(id|name|code))? *$", "cell"),  # in other headings it is only a filler
    (r"(?i)\blevel\b", "signal"),  # a budget's headings use it for anything
    (r"(?i)\b(ul|uplink)\b", "ue"),
    (r"(?i)\b(km|m|mi) ?(?:per| ) ?(hr|h|s)\b", r"\1/\2"),
    (r"(?i)(?<=\w) +(s|ms|min|h) *$", r" (\1)"),
    (r"[µμ](?=[VW])", "u"),
    (r"(?i)\bdb-hz", "dBHz"),
    flags=re.NOFLAG,
)

VOCABULARY = Vocabulary(_COLUMNS, {}, synonyms=_SYNONYMS, prepare=_prepared)


@lru_cache(maxsize=4096)
def _kinds(text: str) -> frozenset[str]:
    unit = VOCABULARY.heading(text).unit
    columns = [each.column for each in VOCABULARY.match(text)]
    found = {each.name for each in columns if each.quantity is not units.COORDINATE or takes_unit(each, unit)}
    found |= {_KIND_BY_UNIT[each] for each in (unit or "").split() if each in _KIND_BY_UNIT}
    return frozenset(kind for kind in found if found.isdisjoint(_UNLESS.get(kind, ())))


def kinds_of(text: str) -> frozenset[str]:
    """The names of the columns that it matches, exactly or partly."""
    return frozenset() if len(text) > 200 or is_value(text) else _kinds(text)


def names_samples(text: str) -> bool:
    return not SAMPLES.isdisjoint(kinds_of(text))


def rules_out_level(text: str) -> bool:
    return not kinds_of(text).isdisjoint({*_UNLESS["level"], "other_loss"})


def has_decibels(text: str) -> bool:
    return VOCABULARY.heading(text).has_decibels or unit_in(text, units.OTHER_DECIBELS) is not None


def unit_in(text: str, quantity: Quantity) -> Unit | None:
    """Once a column's quantity is known, a word such as ms or V is its unit wherever it stands."""
    heading = VOCABULARY.heading(text)
    spellings = [*reversed((heading.unit or "").split()), *sorted(heading.words)]
    return next(filter(None, (units.unit_spelled(spelling, quantity) for spelling in spellings)), None)
