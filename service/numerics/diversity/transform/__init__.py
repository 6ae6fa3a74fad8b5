"""Exact MRC where α is 2: the output power is a quadratic form in Gaussians, whose Laplace transform is known."""
