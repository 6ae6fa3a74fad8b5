"""The mathematics, in NumPy and SciPy alone. Whatever can underflow is kept as a logarithm.

A level l is the natural logarithm of an envelope, and a slope is a time derivative. A white vector has independent
CN(0, 1) entries. The bulk is the range of levels about the median, and a floor is a level that a signal never falls
below. A fade curve holds the outage F(l), the density p(l), and the crossing rate N(l) = p(l)·E[|dl/dt| given l]/2,
which is Rice's formula.

Numbers such as (4.14) are equations of the dissertation that docs/models.md cites. The code corrects these misprints:

    (4.16)                          the argument of erf is m/(√2·σ), with σ outside the root
    (4.31), (4.34), (4.35), (4.42)  the conjugates hold only for a real ρ; `fading.coupling` has the general moments
    (5.17)                          the denominator is σσ̇², not σ²σ̇; as printed it does not integrate to 1
    (6.9)                           the first parameter of 2F1 is ½, not m
    (6.11), (6.12)                  the limits are swapped, which makes the rate negative
"""

# Part of every cache key. Raise it with any change to the values or the layout of a table,
# and then run `python -m tests.recorded_tables`.
NUMERICS_VERSION = 8
