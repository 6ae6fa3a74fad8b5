"""Quadrature, Chebyshev pieces, roots and special functions. Nothing here knows of radio."""
