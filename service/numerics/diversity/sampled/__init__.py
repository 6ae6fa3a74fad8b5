"""Fade curves that have no formula, by importance sampling. docs/accuracy.md has their measured errors.

For the output level L of the branches, the density and Rice's crossing rate are integrals over the surface L = l:

    p(l) = E[δ(L − l)] ≈ mean of w        N(l) = E[δ(L − l)·|dL/dt|]/2 ≈ mean of w·E[|dL/dt| given the draw]/2

Each draw lies on that surface, with the likelihood ratio w as its weight, so the relative error stays bounded in fades
that plain Monte Carlo never sees. `faces` (SC), `rays` and `basin_rays` (EGC and MRC) make the draws. `estimate`
averages their weights at one level, and `level_grid` chooses the levels.

With no direct path and one α, `directions` draws once for all levels, and `histogram` makes that a curve. It is many
times as fast, but does not reach the far tails, so `curves.refinement` turns to the first method where it is rough.
"""
