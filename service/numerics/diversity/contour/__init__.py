"""SC, EGC and MRC on two α-μ branches, by the double integral (4.14) along the contour of each level."""

from service.numerics.diversity.contour.recipe import ContourRecipe

__all__ = ["ContourRecipe"]
