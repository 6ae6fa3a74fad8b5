"""Fade curves that have no formula, from weighted draws of the branches on each level. See docs/accuracy.md."""
