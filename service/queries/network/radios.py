"""Each site's own radio, in place of the request's for the site's end of the link."""

from collections.abc import Sequence

import numpy as np

from api_schemas.network import Direction, NetworkLink, Site
from service.numerics.arrays import Floats
from service.numerics.propagation.area import TIE_DB
from service.problems import Refusal
from service.queries.budget import budget_of, within_eirp_limit
from service.queries.network.sectors import column_of, site_name
from service.requests.findings import NO_EFFECT
from service.requests.report import Report
from service.requests.rows import RowReport

# A site's field, and the request's that it replaces.
_REPLACED = {
    "downlink": {"tx_power_dbm": "tx_power_dbm", "antenna_gain_dbi": "tx_gain_dbi", "tx_loss_db": "tx_loss_db"},
    "uplink": {"antenna_gain_dbi": "rx_gain_dbi", "rx_loss_db": "rx_loss_db"},
}
OWN_RADIO = ("tx_power_dbm", "eirp_dbm", "antenna_gain_dbi", "tx_loss_db", "rx_loss_db")


def first_given(sites: Sequence[Site], fields: Sequence[str]) -> tuple[int, str] | None:
    """A site, and one of these fields that it has."""
    given = ((index, name) for name in fields for index, site in enumerate(sites) if getattr(site, name) is not None)
    return next(given, None)


def refuse_without_direction(sites: Sequence[Site], index: int, field: str) -> None:
    detail = (
        f"What the {field} of {site_name(sites, index)} does depends on the direction. Give direction: downlink, if "
        "the sites transmit, or uplink."
    )
    raise Refusal("missing_field", "/direction", detail)


def _link_of_sites(link: NetworkLink, sites: Sequence[Site], direction: Direction) -> NetworkLink:
    """With a column for each number that some site has its own of."""
    names = _REPLACED[direction] | {"frequency_mhz": "frequency_mhz"}
    own = {
        name: column_of(sites, field, getattr(link, name))
        for field, name in names.items()
        if first_given(sites, [field])
    }
    link = link.model_copy(update=own)
    if direction == "downlink" and first_given(sites, ["eirp_dbm"]):
        powers_dbm = column_of(sites, "eirp_dbm", np.nan) - link.tx_gain_dbi + link.tx_loss_db
        powers_dbm = np.where(np.isnan(powers_dbm), link.tx_power_dbm, powers_dbm)
        link = link.model_copy(update={"tx_power_dbm": powers_dbm, "tx_gain_dbi": link.tx_gain_dbi})  # not assumed
    return link


class Radios:
    """Each column has a value for each site. What a site out of service has is not used."""

    def __init__(self, link: NetworkLink, sites: Sequence[Site], report: Report) -> None:
        blank = dict.fromkeys((*OWN_RADIO, "frequency_mhz")) | {"gain_db": 0}
        sites = [site if site.active else site.model_copy(update=blank) for site in sites]
        self.frequencies_mhz = column_of(sites, "frequency_mhz", link.frequency_mhz)
        gains_db = column_of(sites, "gain_db", 0)
        budget = budget_of(_link_of_sites(link, sites, link.direction or "uplink"), rows := RowReport(len(sites)))
        report.findings += [each.for_all() for each in rows.findings]
        report.assumptions += [each.for_all() for each in rows.assumptions]
        self.sensitivity_dbm, self.entry_sigma_db = float(budget.sensitivity_dbm), budget.entry_sigma_db
        self.entry_losses_db: Floats = 0 * gains_db + (0 if budget.entry_loss_db is None else budget.entry_loss_db)
        self.margins_db: Floats = budget.margin_db(0.0) + gains_db + self.entry_losses_db  # outdoors, with no path loss

        downlink = budget_of(_link_of_sites(link, sites, "downlink"), RowReport(len(sites)))
        if link.direction is None and np.abs(downlink.margin_db(0.0) - budget.margin_db(0.0)).max() > TIE_DB:
            refuse_without_direction(sites, *first_given(sites, OWN_RADIO) or (0, ""))
        unused = {"downlink": ["rx_loss_db"], "uplink": ["tx_power_dbm", "eirp_dbm", "tx_loss_db"], None: []}
        for index, field in filter(None, [first_given(sites, [name]) for name in unused[link.direction]]):
            message = f"The sites' {field} is not used on the {link.direction}."
            report.warn("ignored_field", message, f"/sites/{index}/{field}", **NO_EFFECT)
        eirps_dbm = np.where([site.active for site in sites], downlink.eirp_dbm + gains_db, -np.inf)
        self.is_allowed = _is_allowed(link, sites, eirps_dbm, report)


def _is_allowed(link: NetworkLink, sites: Sequence[Site], eirps_dbm: Floats, report: Report) -> bool:
    """Whether every transmitter keeps any limit on the EIRP."""
    limit_dbm, own_dbm = link.max_eirp_dbm, link.tx_power_dbm + link.tx_gain_dbi - link.tx_loss_db
    if limit_dbm is None:
        return True
    name, highest_dbm = site_name(sites, int(eirps_dbm.argmax())), eirps_dbm.max()
    if link.direction == "downlink":
        return bool(within_eirp_limit(highest_dbm, limit_dbm, report, f" at {name}"))
    if link.direction is None and own_dbm <= limit_dbm + TIE_DB < highest_dbm:
        message = (
            f"If it is the sites that transmit, {name} has an EIRP of {highest_dbm:.4g} dBm, over the limit of "
            f"{limit_dbm:g} dBm. Give direction."
        )
        report.warn("site_eirp_unchecked", message, "/max_eirp_dbm")
    return bool(within_eirp_limit(own_dbm, limit_dbm, report))
