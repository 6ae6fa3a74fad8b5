"""The covariance of antennas' signals from their far fields: (3.19), with a pattern for each."""

import numpy as np

from service.numerics.arrays import Complexes, Floats

_ZENITH_ANGLES_DEG = np.arange(0.05, 180, 0.1)  # ten to the narrowest spread


def port_covariance(
    theta_deg: Floats,
    fields: Complexes,
    xpr_db: float = 0.0,
    mean_elevation_deg: float = 0.0,
    spread_deg: float | None = None,
) -> Complexes:
    """Over the power of an ideal antenna, so the diagonal is twice the MEG: in a uniform field, the total efficiency.

    `fields` has the shape (ports, θ, φ, 2), with even steps once around in φ. It holds E_θ and E_φ, scaled so that
    |E_θ|² + |E_φ|² is the realised gain.
    """
    from scipy.interpolate import CubicSpline  # so that the library and the server start sooner

    xpr = 10 ** (xpr_db / 10)
    weighted = fields * np.sqrt(2 * np.array([xpr, 1]) / (1 + xpr) / fields.shape[2])
    by_theta = weighted.swapaxes(0, 1).reshape(len(theta_deg), len(fields), -1)
    ring_means = by_theta @ by_theta.conj().swapaxes(1, 2)
    # The waves may come from a band that is narrower than the grid's step, so the rings are interpolated.
    density = np.sin(np.radians(_ZENITH_ANGLES_DEG))
    if spread_deg is not None:
        density *= np.exp(-(((90 - _ZENITH_ANGLES_DEG - mean_elevation_deg) / spread_deg) ** 2) / 2)
    return np.tensordot(density / density.sum(), CubicSpline(theta_deg, ring_means)(_ZENITH_ANGLES_DEG), 1)
