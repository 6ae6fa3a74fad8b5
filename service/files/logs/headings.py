"""What the heading of a log's column says that it holds."""

import re

from service.files.logs.quantities import is_quantity, words_of

_LEVEL = re.compile(r"rssi|rsrp|rscp|rxlev|rxpow|rxpwr|\b(?:rss|rsl|prx|dbm|dbuv|level|power|pwr|signal|strength)\b")
_NO_LEVEL = re.compile(
    r"noise|batt|thresh|txpow|\b(?:tx|eirp|erp|sensitivity|floor|gain|loss|rsrq|quality|log|lat|latitude|lon|lng|longitude)\b"
)
_LOSS = re.compile(
    r"path ?loss|path ?gain|attenua|d(?:ä|ae)mpfung|verlust|affaiblissement|потери"
    r"|\b(?:pl|fspl|lb|btl|loss|losses|att|atten|p[ée]rdidas?|perdas?|pertes?)\b"
)
_NO_PATH_LOSS = re.compile(
    r"packet|paket|paquet|pkt|ping|frame"
    r"|\b(?:rate|ratio|exponent|cable|feeder|return|insertion|tx|ref|(?<!loss )(?<!pl )dbm|rssi|rsrp)\b"
)
_NO_CELL = re.compile(r"neighbo|\b(?:nbr|n|count|num|type|load)\b")
_ROLES = {
    "time": re.compile(r"time|\b(?:t|ts|epoch|utc|date|elapsed|seconds|millis)\b"),
    "distance": re.compile(r"\b(?:dist|distance|range)\b"),
    "speed": re.compile(r"\b(?:speed|velocity|kmh|km/h|mph)\b"),
    "latitude": re.compile(r"latitud|\b(?:lat|gpslat|breite|breitengrad)\b"),
    "longitude": re.compile(r"longitud|\b(?:lon|lng|long|gpslon|länge|längengrad)\b"),
}
_CELL = re.compile(
    r"cellid|base ?station|\b(?:cell|pci|pcid|cid|ci|eci|nci|e?cgi|enb|enodeb|gnb|psc|bsic|sector|bts|server|serving)\b"
    r"|\b(?:bssid|ap|gateway|gw)\b"
)

DBM = re.compile(r"rssi|rsrp|rscp|\bdbm\b")
RSRP = re.compile(r"rsrp|reference signal|\brs (?:power|level)\b")
CELLULAR = re.compile(r"rsrq|arfcn|\b(?:pci|enb|enodeb|gnb|cqi|lte|rat)\b|network ?tech")
TX_POWER = re.compile(
    r"^(?!.*\b(?:ue|ul|uplink|pusch)\b).*(?:\b(?:tx|transmit) ?(?:power|pwr|pow)|\b(?:eirp|erp|ptx)\b)"
)
SNR = re.compile(r"\b(?:l?snr|sinr|cinr|cnr)\b")
RATIO = re.compile(r"\b(?:db|envelope|amplitude|magnitude)\b")
PACKET_NUMBER = re.compile(
    r"\b(?:seq|seqno|seqnum|sequence|fcnt|f cnt|counter|(?:packet|pkt|frame) (?:no|number|id))\b"
)
MESSAGE_TYPE = re.compile(r"\b(?:event|message|msg|record|type)\b")


def words(heading: str) -> str:
    return " ".join(words_of(heading))


def rules_out_level(heading: str) -> bool:
    return bool(_NO_LEVEL.search(words(heading))) or names_a_loss(heading)


def names_a_level(heading: str) -> bool:
    return bool(_LEVEL.search(words(heading))) and not rules_out_level(heading) and not is_quantity(heading)


def names_a_loss(heading: str) -> bool:
    """A path loss, and not that of packets or of a cable."""
    return bool(_LOSS.search(words(heading))) and not _NO_PATH_LOSS.search(words(heading)) and "%" not in heading


def role_of(heading: str) -> str | None:
    """Of a column that holds neither levels nor losses."""
    return next((role for role, pattern in _ROLES.items() if pattern.search(words(heading))), None)


def names_a_cell(heading: str) -> bool:
    """The identity of a cell, an access point or a gateway."""
    is_measure = role_of(heading) or names_a_level(heading) or re.search(r"rsrq|snr|sinr|\bdb\b", words(heading))
    return bool(_CELL.search(words(heading))) and not is_measure and not _NO_CELL.search(words(heading))
