"""From a request's branches, separation, scattering, motion and interference to one ResolvedChannel."""
