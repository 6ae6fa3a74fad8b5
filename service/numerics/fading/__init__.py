"""Laws, scattering, correlation, joint densities and phase."""
