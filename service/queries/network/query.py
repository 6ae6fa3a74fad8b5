"""`network`."""

from typing import Any

import numpy as np

from api_schemas.network import NetworkAnswer, NetworkRequest
from api_schemas.status import Limits
from service.numerics.arrays import Floats
from service.problems import over_limit
from service.queries.budget import check_loss
from service.queries.network.coordinates import check_places
from service.queries.network.results import Locations, Network
from service.queries.places import Places, judge_places, report_places
from service.queries.verdicts import VERDICTS
from service.requests.findings import Tally
from service.requests.operation import Operation
from service.requests.plans import WORK_PER_VALUE, Plan
from service.requests.report import Report
from service.requests.rows import RowReport
from service.requests.validation import check_paired

_TYPES = {"best_site": int, "meets_target": bool, "mode": int}


def _listed(name: str, values: Floats) -> Any:
    if name not in _TYPES:
        return values.tolist()
    return np.where(np.isnan(values), np.array(None), np.nan_to_num(values).astype(_TYPES[name])).tolist()


def network(request: NetworkRequest, limits: Limits) -> Plan:
    lists = {name: getattr(request, name) for name in ("latitudes_deg", "longitudes_deg", "losses_db")}
    check_paired(lists)
    report, count = Report(), len(request.latitudes_deg)
    if count > limits.max_csv_rows:
        raise over_limit("max_csv_rows", limits.max_csv_rows, f"There are {count} places", "/latitudes_deg")
    locations = Locations(*(np.array(values, dtype=float) for values in lists.values() if values is not None))
    planned = Network(request, request.sites, count, report)

    def finish(channel: Places) -> NetworkAnswer:
        rows, target = RowReport(count), channel.target
        results, error = planned.results(channel, locations, rows)
        report.note_error(error, channel.link.output.promised_error)
        check_places(planned.layout, *locations[:2], results["distance_m"], rows)
        if locations.losses_db is not None:
            check_loss("The place's loss", locations.losses_db, rows, "/losses_db")
        judged = judge_places(results, rows, report, request.accept)
        tally = Tally().add(judged.findings, np.arange(1, count + 1))
        report_places(tally, count, "places", "place {}".format, report)
        report.assumptions += rows.assumptions
        # Validation would copy every list.
        return NetworkAnswer.model_construct(
            None,
            **{name: _listed(name, values) for name, values in results.items() if name != "spare_db"},
            verdict=VERDICTS[judged.verdicts].tolist() if planned.has_verdict else None,
            assumed=report.assumed,
            fast_fade_margin_db=target.fast_fade_margin_db if target and target.availability else None,
            **report.closing(),
        )

    return planned.plan(finish)._replace(own_work=planned.work(locations, count) + WORK_PER_VALUE * count)


OPERATIONS = [
    Operation(
        "network",
        "planning",
        "Who is covered: each place's best site, outage over all sites, verdict and mode",
        NetworkRequest,
        NetworkAnswer,
        network,
        {
            "frequency_mhz": 868,
            "path_loss": {"model": "hata", "base_height_m": 30, "terminal_height_m": 1.5},
            "tx_power_dbm": 14,
            "rx_gain_dbi": 5,
            "modes": [{"name": "SF7", "sensitivity_dbm": -124}, {"name": "SF12", "sensitivity_dbm": -137}],
            "shadowing_sigma_db": 8,
            "site_selection": "any",
            "target_availability": 0.9,
            "sites": [
                {"name": "Church", "latitude_deg": 47.2, "longitude_deg": 8.5, "height_m": 40},
                {"name": "Silo", "latitude_deg": 47.23, "longitude_deg": 8.54},
            ],
            "latitudes_deg": [47.21, 47.22, 47.17],
            "longitudes_deg": [8.51, 8.5, 8.56],
            "losses_db": [0, 0, 15],
        },
    ),
]
