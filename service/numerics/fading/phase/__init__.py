"""Phase, FM noise and phase crossings, under isotropic scattering and with no Doppler shift on a direct path.

FM noise is the phase rate θ̇. The generalized phase crossing rate (GPCR) is Rice's formula within a band of envelopes:

    GPCR(θ) = ∫ f(r, θ)·E[max(θ̇, 0) given r and θ] dr / P(r_min ≤ R ≤ r_max), over that band
"""

from service.numerics.fading.laws import AlphaMu, KappaMu, Law
from service.numerics.fading.phase.alpha_mu import AlphaMuPhase, outside_support
from service.numerics.fading.phase.eta_mu import EtaMuPhase
from service.numerics.fading.phase.kappa_mu import KappaMuPhase
from service.numerics.fading.phase.model import PhaseModel

__all__ = ["outside_support", "phase_model_of"]


def phase_model_of(law: Law, direct_phase_deg: float = 0.0) -> PhaseModel:
    if isinstance(law, AlphaMu):
        return AlphaMuPhase(law)
    return KappaMuPhase.of(law, direct_phase_deg) if isinstance(law, KappaMu) else EtaMuPhase.of(law)
