"""Fade curves that have no formula, by importance sampling on each level. See docs/accuracy.md.

For the output level L of the branches, the density and Rice's crossing rate are integrals over the surface L = l:

    p(l) = E[δ(L − l)]        N(l) = E[δ(L − l)·|dL/dt|]/2

`faces` (SC), `rays` and `basin_rays` (EGC and MRC) draw on that surface. `estimate` averages their weights at one
level, and `level_grid` chooses the levels. The bulk is the range of levels about the median.

With no direct path and one α, `directions` draws once for all levels, and `histogram` makes that a curve. It is many
times as fast, but does not reach the far tails.
"""
