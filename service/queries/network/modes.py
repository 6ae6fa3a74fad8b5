"""The fastest of a network's modes that holds at each place."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from api_schemas.network import NetworkLink, NetworkMode
from api_schemas.planning import Receiver
from service.numerics.arrays import NEPERS_PER_DB, Flags, Floats
from service.numerics.propagation.area import TIE_DB
from service.problems import Refusal
from service.queries.budget import sensitivity_of
from service.queries.channel.link import Link
from service.queries.places import Places
from service.requests.report import Report


def with_sensitivities(link: NetworkLink) -> NetworkLink:
    """Each mode has its sensitivity, and a link with none of its own has the last mode's."""
    if not link.modes:
        return link
    modes = [_with_sensitivity(mode, f"/modes/{index}", link) for index, mode in enumerate(link.modes)]
    for index, (faster, slower) in enumerate(pairwise(modes), start=1):
        if (faster.rate_mbps is None) != (slower.rate_mbps is None):
            pointer = f"/modes/{index - (faster.rate_mbps is None)}/rate_mbps"
            raise Refusal("missing_field", pointer, "Give rate_mbps for all modes, or for none.")
        if (more_db := (slower.sensitivity_dbm or 0) - (faster.sensitivity_dbm or 0)) > 0:
            field = "sensitivity_dbm" if slower.snr_db is None else "snr_db"
            detail = f"List the fastest mode first. This one needs {more_db:.4g} dB more than the one before."
            raise Refusal("invalid_value", f"/modes/{index}/{field}", detail)
        if (slower.rate_mbps or 0) > (faster.rate_mbps or 0):
            detail = "List the fastest mode first. This one is faster than the one before, yet needs no more power."
            raise Refusal("invalid_value", f"/modes/{index}/rate_mbps", detail)
    own: dict[str, Any] = {}
    if not any(getattr(link, name) is not None for name in Receiver.model_fields):
        own = {"sensitivity_dbm": modes[-1].sensitivity_dbm}
    elif link.required_snr_db is None and link.sensitivity_dbm is None:
        own = {"required_snr_db": modes[-1].snr_db}
    return link.model_copy(update=own | {"modes": modes})


def _with_sensitivity(mode: NetworkMode, pointer: str, link: NetworkLink) -> NetworkMode:
    if (mode.snr_db is None) == (mode.sensitivity_dbm is None):
        code = "missing_field" if mode.snr_db is None else "conflicting_fields"
        raise Refusal(code, f"{pointer}/sensitivity_dbm", "A mode needs either sensitivity_dbm or snr_db.")
    if mode.snr_db is None:
        return mode
    for field in ("bandwidth_hz", "noise_figure_db"):
        if getattr(link, field) is None:
            raise Refusal("missing_field", f"/{field}", "A mode's snr_db needs bandwidth_hz and noise_figure_db.")
    receiver = link.model_copy(update={"required_snr_db": mode.snr_db, "sensitivity_dbm": None})
    return mode.model_copy(update={"sensitivity_dbm": sensitivity_of(receiver, Report())})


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
