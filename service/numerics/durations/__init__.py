"""The distribution of fade durations, by importance sampling of the branches' paths in time.

A fade's length T has the Palm distribution at the downward crossings of the level l by the output L:

    P(T > t) = E[δ(L − l)·max(−dL/dt, 0)·1(T > t)] / N(l)        E[T] = F(l)/N(l)

Fades longer than t come at the rate N·P(T > t), and hold the share E[T·1(T > t)]/E[T] of the time in fades.
`common_fades` follows paths from their downward crossings, `long_fades` samples each rare duration by itself, and
`exceedance` joins the two. Time is in periods of the maximum Doppler shift.
"""
