"""What cannot be combined in a planning channel. docs/channels.md has the same as a table."""

from collections.abc import Callable
from typing import NamedTuple

from api_schemas import margins
from service.numerics.fading.laws import EtaMu
from service.problems import Refusal
from service.queries.channel.resolve import ResolvedChannel


class _Facts(NamedTuple):
    request: margins.Channel
    channel: ResolvedChannel
    combiner: str


class _Exclusion(NamedTuple):
    applies: Callable[[_Facts], object]
    code: str
    pointer: str
    detail: str


def _no_fast_fading_with(field: str, is_given: Callable[[margins.Channel], object] | None = None) -> _Exclusion:
    given = is_given or (lambda request: getattr(request, field))
    detail = f"With fast_fading false only shadowing moves the level. Leave {field} out, or set fast_fading to true."
    return _Exclusion(lambda f: not f.request.fast_fading and given(f.request), _CONFLICT, f"/{field}", detail)


def _sites_with(applies: Callable[[_Facts], object], detail: str) -> _Exclusion:
    detail = f"A shadowing_correlation below 1 makes the branches separate sites{detail}."
    pointer = "/shadowing_correlation"
    return _Exclusion(lambda f: f.request.shadowing_correlation < 1 and applies(f), _CONFLICT, pointer, detail)


def _selects_independent_branches(facts: _Facts) -> bool:
    return facts.combiner == "sc" and facts.channel.reception.antennas.are_independent


_CONFLICT, _UNSUPPORTED = "conflicting_fields", "unsupported_model"
_EXCLUSIONS = (
    *map(_no_fast_fading_with, ("branches", "doppler_hz", "speed_kmh", "interferers_inr_db", "wideband")),
    _no_fast_fading_with("tx_antennas", lambda request: request.tx_antennas > 1),
    _no_fast_fading_with("independent_attempts", lambda request: request.independent_attempts > 1),
    _sites_with(
        lambda f: not _selects_independent_branches(f),
        ". That needs two or more branches, the separation independent and the combiner sc",
    ),
    _sites_with(lambda f: f.request.location_probability, ", for which location_probability is not available"),
    _sites_with(lambda f: f.request.interferers_inr_db, ", for which interferers_inr_db is not available"),
    _Exclusion(
        lambda f: f.request.tx_antennas > 1 and f.combiner in ("sc", "egc"),
        _CONFLICT,
        "/tx_antennas",
        "Several transmit antennas need the combiner mrc, or one branch.",
    ),
    _Exclusion(
        lambda f: f.request.wideband and f.combiner in ("sc", "egc") and not _selects_independent_branches(f),
        _UNSUPPORTED,
        "/combiner",
        "wideband takes the combiners none and mrc, and sc on independent branches.",
    ),
)


def check_exclusions(request: margins.Channel, channel: ResolvedChannel, combiner: str) -> None:
    facts = _Facts(request, channel, combiner)
    for applies, code, pointer, detail in _EXCLUSIONS:
        if applies(facts):
            raise Refusal(code, pointer, detail)
    for branch in channel.branches[: 1 if combiner == "none" else None]:
        if branch.law.alpha != 2 and (request.wideband or request.tx_antennas > 1):
            detail = (
                f"{'wideband' if request.wideband else 'tx_antennas above 1'} needs a law with α = 2, not "
                f"{branch.law.alpha:g}: rayleigh, rice, nakagami, kappa_mu, eta_mu or hoyt. "
                "Any law works with flat fading and one transmit antenna."
            )
            raise Refusal(_UNSUPPORTED, branch.pointer, detail)
        if request.wideband and request.wideband.receiver == "ofdm":
            advice = "The receiver matched_filter takes it."
            if isinstance(branch.law, EtaMu):
                detail = f"ofdm is not available for eta_mu and hoyt. {advice}"
                raise Refusal(_UNSUPPORTED, f"{branch.pointer}/model", detail)
            if (clusters := branch.law.mu * request.tx_antennas) % 1:
                detail = f"ofdm needs μ (m) times tx_antennas to be whole, not {clusters:g}. {advice}"
                raise Refusal(_UNSUPPORTED, branch.pointer, detail)
