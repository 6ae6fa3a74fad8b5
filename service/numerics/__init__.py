"""The mathematics, in NumPy and SciPy alone.

A level here is the natural logarithm of an envelope, and whatever can underflow is kept as a logarithm.
Numbers such as (4.14) are equations of the dissertation that docs/models.md cites.
"""

# Part of every cache key. Raise it with any change to the values or the layout of a table,
# and then run `python -m tests.recorded_tables`.
NUMERICS_VERSION = 8
