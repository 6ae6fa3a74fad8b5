"""Interference between a network's sites: whether it is asked for, and the tables that it needs."""

from collections.abc import Sequence

import numpy as np

from api_schemas.network import NetworkLink
from service.numerics.arrays import Floats
from service.numerics.curves.curve import FadeCurve
from service.numerics.diversity.sites.losses import Fading
from service.numerics.diversity.sites.outage_table import DRAWN_INRS_DB, UNFADED, OutageTable, flat_table, wide_table
from service.numerics.diversity.sites.shadow_draws import Cells
from service.problems import Refusal
from service.queries.channel.link import link_of
from service.queries.network.layout import Layout
from service.requests.plans import Plan
from service.requests.report import Report

_MOST_CARRIERS = 64
_WORK_OF_TABLE = 40_000  # measured


def check_load(link: NetworkLink) -> None:
    if not link.cell_load:
        return
    if link.direction != "downlink":
        code = "conflicting_fields" if link.direction else "missing_field"
        detail = "A cell_load above 0 needs the direction downlink. For an uplink, give interferers_inr_db."
        raise Refusal(code, "/direction", detail)
    if link.site_selection == "any":
        raise Refusal("conflicting_fields", "/site_selection", "Under a cell_load above 0 one site serves: give best.")
    if link.required_snr_db is None:
        detail = (
            "A cell_load above 0 needs the SINR that the receiver needs. In place of sensitivity_dbm, give "
            "bandwidth_hz, noise_figure_db and required_snr_db, or each mode's snr_db."
        )
        raise Refusal("missing_field", "/required_snr_db", detail)
    if link.interferers_inr_db:
        detail = (
            "Beside a cell_load above 0, list other interferers as sites, or add their noise rise to the noise figure."
        )
        raise Refusal("conflicting_fields", "/interferers_inr_db", detail)
    if link.shadowing_correlation < 1:
        detail = "Under a cell_load above 0 the channel describes one site, so this must be 1."
        raise Refusal("conflicting_fields", "/shadowing_correlation", detail)


def cells_of(link: NetworkLink, layout: Layout, report: Report) -> Cells | None:
    """None where no site disturbs another, or the request does not say by how much."""
    frequencies_mhz, carriers = np.unique(layout.radios.frequencies_mhz, return_inverse=True)
    apart_hz = 1e6 * np.abs(frequencies_mhz[:, None] - frequencies_mhz)
    overlaps: Floats = (1 - apart_hz / (link.bandwidth_hz or 1e-3)).clip(0)
    in_use = np.bincount(carriers[layout.sites_in_use], minlength=len(overlaps))
    if not (in_use * ((overlaps > 0) @ in_use) > 1).any() or link.site_selection == "any":
        return None
    if link.cell_load is None and link.interferers_inr_db is None:
        message = (
            "Sites that share a frequency disturb each other, and that is left out. Give cell_load for a downlink, or "
            "interferers_inr_db. A cell_load of 0 says that they do not, or that your losses allow for it."
        )
        report.warn("interference_not_modelled", message, "/cell_load")
    if link.cell_load and len(overlaps) > _MOST_CARRIERS:
        detail = f"Under a cell_load the sites may have {_MOST_CARRIERS} frequencies, and they have {len(overlaps)}."
        raise Refusal("out_of_range", "/sites", detail)
    report.assume("no interference between the sites", link.cell_load == 0)
    if not link.cell_load or link.required_snr_db is None:
        return None
    return Cells(layout.mast_of_site, carriers, overlaps, link.cell_load, link.required_snr_db)


def tables_plan(links: Sequence[NetworkLink]) -> Plan:
    """It gives an OutageTable for each link. They differ only in their OFDM codes."""
    first = links[0]
    if not first.fast_fading:
        return Plan(lambda: [UNFADED] * len(links))
    interferers = [None, *([inr_db] for inr_db in DRAWN_INRS_DB if first.wideband)]
    # The codes of one channel follow each other, since they share its draws.
    channels = [
        link_of(link.model_copy(update={"interferers_inr_db": inrs_db}), Report(), with_rate=False)
        for inrs_db in interferers
        for link in links
    ]
    level = channels[0].channel.branches[0].log_rms

    def finish(*curves: FadeCurve) -> list[OutageTable]:
        fadings, availability = [Fading(curve, level) for curve in curves], first.target_availability
        if first.wideband is None:
            return [flat_table(fadings[0], first.independent_attempts, availability)]
        return [wide_table(fadings[code :: len(links)], availability) for code in range(len(links))]

    return Plan(finish, own_work=_WORK_OF_TABLE * len(links), curves=[each.output.signal for each in channels])
