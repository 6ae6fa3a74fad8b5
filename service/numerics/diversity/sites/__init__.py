"""Macrodiversity: the chance that a signal is too weak at all of several sites, whose losses are partly shared.

Site i fails when its own loss and the common loss w together exceed its margin M_i. So all fail with the probability

    ∫ Π P(own loss > M_i − w) · p(w) dw.

Where any site may carry the signal, the own loss is a site's fading and its own shadowing, and w is the common
shadowing. Where the best site after shadowing serves, the fading is part of w. A location probability has no fading.

`losses` has the distributions, `adaptive` works out the integral place by place, and `lattice` for many places at once.
Where the sites interfere there is no such integral: `loaded` averages an `outage_table` over `shadow_draws`.
"""
