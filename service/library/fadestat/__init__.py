"""Fading statistics, diversity gains and link budgets, computed in your own process.

`query` answers any JSON route of the service. `channel` gives a fading channel's statistics on arrays.
`link_budgets` and `fixed_links` answer a table of links, and `antennas` gives the diversity of real antennas. Tables
of fade curves are kept in memory, and in Redis too if FADESTAT_REDIS_URL is set.
"""

from service import __version__
from service.library.antennas import antennas
from service.library.calls import InputError, ModelWarning, query
from service.library.channels import Channel, channel
from service.library.tables import fixed_links, link_budgets

__all__ = [
    "Channel",
    "InputError",
    "ModelWarning",
    "__version__",
    "antennas",
    "channel",
    "fixed_links",
    "link_budgets",
    "query",
]
