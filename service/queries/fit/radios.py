"""What the sites' own radios add to a log's levels. A network adds it again, so it must not be fitted."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from api_schemas.fitting import FitOptions
from api_schemas.network import Site
from service.problems import Refusal
from service.queries.network.radios import OWN_RADIO, first_given, refuse_without_direction
from service.queries.network.sectors import column_of, site_name
from service.requests.report import Report

Options = TypeVar("Options", bound=FitOptions)


def with_radios(sites: Sequence[Site], options: Options, report: Report) -> tuple[list[Site], Options]:
    """The sites with all that in their `gain_db`. On a downlink, their powers may give the EIRP."""
    if not (own := first_given(sites, OWN_RADIO)):
        return list(sites), options
    if options.direction is None:
        refuse_without_direction(sites, *own)

    def of_all(field: str) -> np.ndarray:
        values = column_of(sites, field, np.nan)
        if np.isnan(values).any() and not np.isnan(values).all():
            index = int(np.isnan(values).argmax())
            detail = f"A fit needs {field} for all sites or for none, and {site_name(sites, index)} lacks it."
            raise Refusal("missing_field", f"/sites/{index}/{field}", detail)
        return np.nan_to_num(values)

    if options.direction == "uplink":
        gains_db = of_all("antenna_gain_dbi") - of_all("rx_loss_db")
    else:
        has_eirps, has_powers = (bool(first_given(sites, [name])) for name in ("eirp_dbm", "tx_power_dbm"))
        eirps_dbm = (
            of_all("eirp_dbm")
            if has_eirps
            else of_all("tx_power_dbm") + of_all("antenna_gain_dbi") - of_all("tx_loss_db")
        )
        gains_db = eirps_dbm - eirps_dbm.max()
        if options.eirp_dbm is not None and gains_db.any():
            detail = "The sites' EIRPs differ. Leave eirp_dbm out, and give each site its EIRP, or its power and gain."
            raise Refusal("conflicting_fields", "/eirp_dbm", detail)
        if options.eirp_dbm is None and (has_eirps or (has_powers and first_given(sites, ["antenna_gain_dbi"]))):
            options = options.model_copy(update={"eirp_dbm": float(eirps_dbm.max())})
            report.warn("eirp_of_sites", "The EIRP is that of the list of sites, and the logging antenna has 0 dBi.")
    pairs = zip(sites, gains_db.tolist(), strict=True)
    return [site.model_copy(update={"gain_db": site.gain_db + db}) for site, db in pairs], options
