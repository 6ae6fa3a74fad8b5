"""SC, EGC and MRC on two α-μ branches, by the double integral (4.14) along the contour of each level.

Branch i has u_i² = μ·(R_i/r̂_i)^α_i, and θ is the angle between the two branches' Gaussian vectors. With ρ ≥ 0 and
s = 1 − ρ², and with y = ln(R2/R1) running along the contour on which the output's level is l,

    p(l) = ∫ g·E_θ[exp(−κ(1 − cos θ))] dy                 κ = 2ρ·u1·u2/s
    N(l) = ∫ g·E_θ[exp(−κ(1 − cos θ))·E|dl/dt|/2] dy
    g = α1·α2·(u1·u2)^2μ·exp(−(u1 − u2)²/s − 2·u1·u2/(1 + ρ)) / (s^μ·Γ(μ)²)

E_θ is under the density ∝ |sin θ|^(2μ − 2). In p it is a Bessel function, and in N it is the quadrature of `angle`.
`integrand` evaluates the rest, `outer` integrates over y, and `recipe` chooses the levels.
"""

from service.numerics.diversity.contour.recipe import ContourRecipe

__all__ = ["ContourRecipe"]
