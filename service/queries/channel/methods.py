"""Which method makes the fade curve of a channel's combiner. docs/models.md has the same as a table."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from service.numerics.curves.signals import Refined, Signal
from service.numerics.curves.splicing import Spliced
from service.numerics.diversity.combiners import COMBINERS, SMALLEST_GAP, Lockstep
from service.numerics.diversity.contour import ContourRecipe
from service.numerics.diversity.sampled import histogram
from service.numerics.diversity.sampled import recipe as sampled
from service.numerics.diversity.selection import Candidates, Selection
from service.numerics.diversity.transform.recipe import TransformRecipe
from service.numerics.fading.laws import AlphaMu, EtaMu, KappaMu, KappaMuRecipe
from service.numerics.fading.reception import Reception
from service.numerics.fading.scattering import ISOTROPIC
from service.requests.report import EXACT, SAMPLED

# Beyond it, their series overflow. Only transmit antennas lead there, and the transform takes them.
_LARGEST_BESSEL_MU = 1000


class Method(NamedTuple):
    signal: Signal
    doppler_spread: float  # the effective Doppler frequency, which the curve's rate is in, over the maximum
    without_rate: str = ""  # why the crossing rate is out of reach, if it is
    promised_error: float = EXACT


@lru_cache(maxsize=4096)
def method_for(reception: Reception, combiner: str, with_rate: bool) -> Method | None:
    if combiner == "none":
        return _one_branch(reception.branch(0), with_rate)
    if not (pair := _pair(reception, combiner, with_rate)):
        return _any_number(reception, combiner, with_rate)
    if not (with_rate and pair.without_rate) or not (other := _any_number(reception, combiner, with_rate)):
        return pair
    return pair if other.without_rate else other._replace(signal=Spliced(pair.signal, other.signal))


def _one_branch(alone: Reception, with_rate: bool) -> Method:
    (law,) = alone.laws
    if isinstance(law, AlphaMu):
        return Method(law, alone.doppler_spread)
    if isinstance(law, KappaMu) and law.mu <= _LARGEST_BESSEL_MU and not (with_rate and alone.direct_offset):
        return Method(KappaMuRecipe(law), alone.doppler_spread)
    return Method(TransformRecipe(alone, with_rate), alone.doppler_spread)


def _pair(reception: Reception, combiner: str, with_rate: bool) -> Method | None:
    """Two α-μ branches that share μ, by the contour integral."""
    first, second, *others = reception.laws
    if others or not (isinstance(first, AlphaMu) and isinstance(second, AlphaMu) and first.mu == second.mu):
        return None
    if first.mu > _LARGEST_BESSEL_MU:
        return None
    coupling, spread = reception.coupling(), reception.doppler_spread
    if coupling.gap < SMALLEST_GAP:
        return Method(Lockstep(first, second, COMBINERS[combiner], coupling.gap), spread)
    if first.mu == 1 or not reception.antennas.is_geometry or reception.terminal_scattering == ISOTROPIC:
        return Method(ContourRecipe(first, second, coupling, COMBINERS[combiner], with_rate), spread)
    cause = "with antennas at given places under non-isotropic scattering, they need a whole μ, or mrc with α = 2"
    return Method(ContourRecipe(first, second, coupling.outage_only(), COMBINERS[combiner], False), spread, cause)


def _any_number(reception: Reception, combiner: str, with_rate: bool) -> Method | None:
    laws, are_independent = reception.laws, reception.antennas.are_independent
    if combiner == "mrc" and is_quadratic(reception):
        return Method(TransformRecipe(reception, with_rate), reception.doppler_spread)
    if combiner == "sc" and are_independent:
        return selection(reception, lambda alone: _one_branch(alone, with_rate))
    if combiner == "sc" and reception.antennas.cross_polar:
        return _better_polarisation(reception, with_rate)
    if len(laws) > sampled.MOST_BRANCHES or EtaMu in map(type, laws):
        return None
    if are_independent or (len({law.mu for law in laws}) == 1 and laws[0].mu.is_integer()):
        return _sampled(reception, combiner, with_rate)
    return None


def is_quadratic(reception: Reception) -> bool:
    """Whether the output of MRC is a quadratic form: α is 2, and correlated branches have the same clusters."""
    return all(law.alpha == 2 for law in reception.laws) and (
        reception.antennas.are_independent
        or all(len({(law.mu, len(law.clusters)) for law in each.laws}) == 1 for each in reception.polarisations())
    )


def _sampled(reception: Reception, combiner: str, with_rate: bool) -> Method:
    has_rate = sampled.rate_is_known(reception)
    cause = "" if has_rate else "a direct path with a Doppler shift of its own needs a whole μ here"
    signal: Signal = sampled.SampledRecipe(reception, COMBINERS[combiner], with_rate and has_rate)
    if histogram.takes(reception, with_rate):
        signal = Refined(histogram.HistogramRecipe(reception, COMBINERS[combiner], with_rate), signal)
    return Method(signal, reception.doppler_spread, cause, SAMPLED)


def selection(reception: Reception, of_one: Callable[[Reception], Method]) -> Method:
    """SC of independent branches. `of_one` gives the method for a branch alone."""
    counts = Counter(reception.laws)
    methods = [of_one(reception.branch(reception.laws.index(law))) for law in counts]
    scales = [law.log_scale for law in counts]
    return _best_of(zip(methods, counts.values(), scales, strict=True), reception.doppler_spread)


def _better_polarisation(reception: Reception, with_rate: bool) -> Method | None:
    choices = []
    for polarisation, count in Counter(reception.polarisations()).items():
        log_scale = polarisation.laws[0].log_scale
        laws = tuple(law.at_scale(law.log_scale - log_scale) for law in polarisation.laws)
        direct_angle_deg = reception.direct_angle_deg if KappaMu in map(type, laws) else None
        method = method_for(polarisation._replace(laws=laws, direct_angle_deg=direct_angle_deg), "sc", with_rate)
        if method is None:
            return None
        choices.append((method, count, log_scale))
    return _best_of(choices, reception.doppler_spread)


def _best_of(choices: Iterable[tuple[Method, int, float]], spread: float) -> Method:
    """Of independent signals, each with its count of copies and its scale."""
    candidates, without_rate, promised_error = [], "", EXACT
    for method, copies, log_scale in choices:
        candidates.append(Candidates(method.signal, copies, log_scale, method.doppler_spread / spread if spread else 1))
        without_rate, promised_error = without_rate or method.without_rate, max(promised_error, method.promised_error)
    return Method(Selection(tuple(candidates)), spread, without_rate, promised_error)
