"""The chance that a signal is too weak at all of several sites, whose losses are partly shared.

Site i fails when its own loss and the common loss w together exceed its margin M_i. So all fail with the probability

    ∫ Π P(own loss > M_i − w) · p(w) dw.

`losses` has the distributions, `adaptive` works out the integral place by place, and `lattice` for many places at once.
Where the sites disturb each other there is no such integral: `loaded` reads an `outage_table` at `shadow_draws`.
"""
