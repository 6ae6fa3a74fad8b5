"""The distribution of fade durations, by importance sampling of the branches' paths in time.

`common_fades` follows paths from their downward crossings, `long_fades` samples each rare duration by itself, and
`exceedance` joins the two. Time is in periods of the maximum Doppler shift.
"""
