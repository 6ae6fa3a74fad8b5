"""Exact MRC where α is 2: the output power Q is a quadratic form in Gaussians, whose Laplace transform is known.

`form` has the joint transform Φ(s, p) of Q and its slope. `lines` inverts it in s for the density, and `rate` in p for
the crossing rate. No partial fractions are used, since they fail on the close eigenvalues of close antennas.
"""
