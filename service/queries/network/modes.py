"""The fastest of a network's modes that holds at each place."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from api_schemas.network import NetworkLink
from api_schemas.planning import Receiver
from service.numerics.arrays import NEPERS_PER_DB, Flags, Floats
from service.numerics.propagation.area import TIE_DB
from service.problems import Refusal
from service.queries.channel.link import Link
from service.queries.places import Places


def with_sensitivity(link: NetworkLink) -> NetworkLink:
    modes = link.modes or []
    for index, (faster, slower) in enumerate(pairwise(modes), start=1):
        if slower.sensitivity_dbm > faster.sensitivity_dbm:
            detail = (
                f"List the fastest mode first, so that the sensitivities fall. This one needs "
                f"{slower.sensitivity_dbm:g} dBm, more than the {faster.sensitivity_dbm:g} dBm of the one before."
            )
            raise Refusal("invalid_value", f"/modes/{index}/sensitivity_dbm", detail)
    has_own = any(getattr(link, name) is not None for name in Receiver.model_fields)
    return link if has_own or not modes else link.model_copy(update={"sensitivity_dbm": modes[-1].sensitivity_dbm})


def links_of_modes(link: NetworkLink, channel: Link, gains_db: Floats) -> list[NetworkLink]:
    """Under OFDM, each mode fades as the modulation does that suits its SNR. Else they fade alike, and there are none.

    `gains_db` is what each mode adds to the link's margin.
    """
    if channel.fading.code is None or link.wideband is None or link.target_availability is None or not gains_db.any():
        return []
    snr_db = channel.fading.code.log_threshold / 2 / NEPERS_PER_DB
    code = {"modulation": "ideal" if link.wideband.modulation == "ideal" else None, "code_rate": None}
    bands = [link.wideband.model_copy(update=code | {"required_snr_db": snr_db - db}) for db in gains_db.tolist()]
    return [
        link.model_copy(update={"wideband": band}) if db else link for band, db in zip(bands, gains_db, strict=True)
    ]


def first_modes(
    channel: Places, of_modes: Sequence[Places], gains_db: Floats, margins_db: Floats, meets: Flags
) -> Floats:
    """Counted from 1, with 0 for none. It bisects between modes that are known to fail and to pass."""
    assert channel.target is not None
    required_db = np.array([each.target.required_margin_db for each in of_modes or [channel] if each.target])
    # A mode does wherever a faster one does, whatever the noise in their curves.
    enough_db = np.maximum.accumulate(gains_db - required_db)
    passes = enough_db.searchsorted(-TIE_DB - margins_db.max(axis=1))
    passes = np.where(meets, np.minimum(passes, gains_db.searchsorted(0)), passes)
    fails = np.where(meets, -1, gains_db.searchsorted(0, "right") - 1)
    while len(rows := np.flatnonzero(passes - fails > 1)):
        # Other sites add a few dB at most, so the answer is mostly near the mode that the best site alone has.
        tried = (fails[rows] + 2 * passes[rows]) // 3
        tried_db, is_enough = margins_db[rows] + gains_db[tried, None], np.empty(len(rows), bool)
        for own, places in [(tried == mode, each) for mode, each in enumerate(of_modes)] or [(slice(None), channel)]:
            is_enough[own] = places.meet_target(tried_db[own])
        passes[rows[is_enough]], fails[rows[~is_enough]] = tried[is_enough], tried[~is_enough]
    return np.where(passes < len(gains_db), passes + 1.0, 0)
