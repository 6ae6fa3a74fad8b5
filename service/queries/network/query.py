"""`network`."""

from typing import Any

import numpy as np

from api_schemas.network import NetworkAnswer, NetworkRequest
from api_schemas.status import Limits
from service.numerics.arrays import Floats
from service.problems import over_limit
from service.queries.budget import check_loss
from service.queries.network.coordinates import check_places
from service.queries.network.layout import Locations
from service.queries.network.results import Network
from service.queries.network.study import Study, is_studied, study
from service.queries.places import judge_places, report_places
from service.queries.verdicts import VERDICTS
from service.requests.estimates import WORK_PER_VALUE
from service.requests.findings import Tally
from service.requests.operation import Operation
from service.requests.plans import Plan
from service.requests.report import Report
from service.requests.rows import RowReport
from service.requests.validation import check_paired

_TYPES = {"best_site": int, "meets_target": bool, "mode": int, "rate_mbps": float}


def _listed(name: str, values: Floats) -> Any:
    if name not in _TYPES:
        return values.tolist()
    return np.where(np.isnan(values), np.array(None), np.nan_to_num(values).astype(_TYPES[name])).tolist()


def _fields_of(found: Study) -> dict[str, Any]:
    chosen = None if found.chosen is None else (found.chosen + 1).tolist()
    return {
        "chosen_sites": chosen,
        "choice_is_proven": found.is_proven,
        "places_lost_without": found.places_lost.tolist(),
    }


def network(request: NetworkRequest, limits: Limits) -> Plan:
    lists = {name: getattr(request, name) for name in ("latitudes_deg", "longitudes_deg", "losses_db", "indoors")}
    check_paired(lists)
    if (count := len(request.latitudes_deg)) > limits.max_csv_rows:
        raise over_limit("max_csv_rows", limits.max_csv_rows, f"There are {count} places", "/latitudes_deg")
    locations = Locations(**{name: np.array(values) for name, values in lists.items() if values is not None})
    report = Report()
    planned = Network(request, request.sites, count, report, has_outdoors=not all(request.indoors or ()))
    has_study = is_studied(planned)

    def finish() -> NetworkAnswer:
        rows, target = RowReport(count), planned.channels.all[0].places.target
        found = _fields_of(study(planned, locations, limits.max_work)) if has_study else {}
        planned.tell_of_sites()
        results, error = planned.results(locations, rows)
        report.note_error(error, planned.promised_error)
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
            **found,
            verdict=VERDICTS[judged.verdicts].tolist() if planned.has_verdict else None,
            assumed=report.assumed,
            fast_fade_margin_db=target.fast_fade_margin_db if target and target.availability else None,
            **report.closing(),
        )

    return planned.channels.plan(finish)._replace(
        own_work=planned.work(locations, count) + WORK_PER_VALUE * count,
        own_work_is="the paths from its sites to its places",
    )


OPERATIONS = [
    Operation(
        "network",
        "planning",
        "Who is covered: each place's best site, outage, SINR, verdict and mode; and which sites to build",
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
