"""Touchstone 1 and 2, read by scikit-rf. It is handed text alone, since its general loader would unpickle a file."""

import io
import math
import re
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from service.files.tables.text import lines, unreadable
from service.numerics.arrays import Complexes, Floats
from service.problems import Refusal, excerpt
from service.queries.antennas.query import check_port_count

_LARGEST = 1e9  # far past passive, and safe to square
_NOISE_COLUMNS = 5


class Sweep(NamedTuple):
    frequencies_mhz: Floats
    s: Complexes  # (frequencies, ports, ports), of power waves
    receivers: str  # their impedance, in words


def is_touchstone(text: str) -> bool:
    return bool(re.match(r"(?i)(?:\s++|![^\n]*+)*+(?:#|\[version])", text))


def read_touchstone(text: str, file_name: str) -> Sweep:
    if not find_spec("skrf"):
        detail = (
            "Touchstone needs scikit-rf, which comes as an extra. Install it with: pip install 'fadestat[antennas]'"
        )
        raise Refusal("antennas_not_installed", "", detail, 501)
    from skrf.io.touchstone import Touchstone

    # scikit-rf knows no information block, and takes some comments for data. Only HFSS's port impedances are.
    text = re.sub(r"(?is)\[begin information].*?(?:\[end information]|\Z)", "", text)
    bare = re.sub(r"!.*", "", text)
    text = text if re.search(r"(?im)^! port impedance *[\d.]+ +[-\d]", text) else bare
    is_version_2 = bool(re.match(r"(?i)\s*\[version]", bare))
    count = _port_count(bare, is_version_2, file_name)
    option_line = "".join(bare.partition("#")[1:]).partition("\n")[0]
    converted = re.match(r"(?i)(.*\b[yzgh]\b.*?)(?:\br\s+(\S+).*)?$", option_line)
    if converted and not is_version_2:
        # These are normalised to R, so S does not depend on it. scikit-rf scales them all as if they were impedances.
        text = re.sub(r"(?m)^[ \t]*#.*", lambda _: f"{converted[1]} R 1", text, count=1)
    if re.search(r"(?i)\[matrix format]\s*(lower|upper)", bare):
        text += "\n[Two-Port Data Order] 12_21\n"  # in the other order, scikit-rf mirrors the half that was not given
    source = io.StringIO(re.sub(r"(?i)\[number of ports].*", "", text))  # the name tells the count that was checked
    source.name = f"antennas.s{count}p"
    try:
        with np.errstate(all="ignore"):
            file = Touchstone(source)
        if converted and not is_version_2:
            file.z0[:] = float(converted[2] or 50)
    except (ValueError, IndexError, TypeError) as error:
        cause = excerpt(str(error).strip(), 100)
        raise unreadable(f"This is not valid Touchstone for {count} ports: {cause}.") from None
    if not len(file.f) or file.s_flat.size == 1 or file.frequency_nb not in (None, len(file.f)):
        raise unreadable(f"The file is not whole: its data end at frequency number {len(file.f)}.")
    if file.noise is not None and file.noise.shape[1] != _NOISE_COLUMNS:  # a falling frequency starts the noise data
        raise unreadable("The frequencies of a Touchstone file must rise.")
    if converted and np.abs(file.z0).max() <= 1:
        raise unreadable("The reference of 1 Ω is no receiver's impedance. Save the file as S-parameters.")
    return sweep_of(file)


def _port_count(text: str, is_version_2: bool, file_name: str) -> int:
    if named := re.search(r"(?i)\[number of ports]\s*(\d{1,9})", text) if is_version_2 else None:
        count = int(named[1])
    else:
        # A frequency stands before its pairs, so only a line that starts one has an odd count of numbers.
        sizes = (len(line.split()) for line in lines(text) if line.strip()[:1] not in "#[")
        numbers = next(sizes, 0)
        while (size := next(sizes, 1)) % 2 == 0:
            numbers += size
        count = math.isqrt(numbers // 2)
        suffix = re.search(r"(?i)\.[syzgh](\d{1,9})p$", file_name)
        expected = int(suffix[1]) if suffix else max(count, 1)
        if numbers != 1 + 2 * expected**2:
            needed = f"{expected} ports need {1 + 2 * expected**2} numbers for each frequency"
            raise unreadable(f"This is not valid Touchstone: {needed}, but the first lines hold {numbers}.")
    check_port_count(count, "")
    return count


def sweep_of(network: Any) -> Sweep:
    """Of scikit-rf's `Network` or `Touchstone`."""
    from skrf.network import s2s

    s, z0, frequencies_hz = network.s, network.z0, network.f
    check_port_count(s.shape[1], "")
    if set(network.port_modes) - {"S"}:
        raise unreadable("These are mixed-mode parameters. Give single-ended ones, with a port for each antenna.")
    if not (z0.shape == s.shape[:2] and len(s) and all((np.abs(each) < _LARGEST).all() for each in (s, z0))):
        raise unreadable("Each frequency needs finite S-parameters, and an impedance for each port.")
    if not (np.isfinite(frequencies_hz).all() and (np.diff(frequencies_hz, prepend=0) >= 0).all()):
        raise unreadable("The frequencies of a Touchstone file must rise.")
    if s[:, 0, 0].any() and s[:, 1, 0].any() and not s[:, :, 1:].any():
        raise unreadable("Only port 1 was driven: S12 and S22 are 0. Measure the antennas in both directions.")
    if z0.imag.any() and z0.real.min() > 0:  # only power waves square to power at a complex impedance
        s = s2s(s, z0, "power", network.s_def or "power")
    is_one_value = (z0 == z0.real[0, 0]).all() and z0.real[0, 0] > 0
    receivers = f"{z0.real[0, 0]:g} Ω" if is_one_value else "each port's own impedance"
    return Sweep(frequencies_hz / 1e6, s, receivers)
