"""Clients generated from the document, as docs/clients.md tells, and Schemathesis."""

import importlib
import json
import re

import pytest

from service.files.operations import FILE_OPERATIONS
from service.queries import examples
from service.queries.operations import OPERATIONS
from tests.asking import ask
from tests.references import differences
from tests.servers import Server
from tests.toolchain.generating import FAR_FIELDS, block_with, form_example, shell

pytestmark = pytest.mark.toolchain


def test_a_generated_python_client_calls_every_json_route(tmp_path, monkeypatch, capsys):
    generate = block_with("openapi-python-client generate")
    complaints = re.findall(r"WARNING parsing POST (\S+)|WARNING parsing(.*)", shell(generate, tmp_path))
    assert {path for path, _ in complaints} <= {f"/v1/{name}" for name in [*FILE_OPERATIONS, "batch/stream"]}
    monkeypatch.syspath_prepend(tmp_path)
    package, models = importlib.import_module("fadestat_client"), importlib.import_module("fadestat_client.models")

    def route(topic, name):
        return importlib.import_module(f"fadestat_client.api.{topic}.{re.sub('[-/]', '_', name)}")

    with Server(api_keys="a-key") as server:
        client, items = package.AuthenticatedClient(server.url, token="a-key"), []
        for name, operation in OPERATIONS.items():
            body = getattr(models, operation.request_type.__name__).from_dict(operation.example)
            answer = route(operation.topic, name).sync(client=client, body=body)
            assert type(answer).__name__ == operation.answer_type.__name__
            assert not differences(answer.to_dict(), ask(name, operation.example), 1e-12)
            items.append({"op": name, "id": name, "request": operation.example})

        bad = {"fading": {"model": "weibull", "alpha": -1}, "levels_db": [0]}
        problem = route("statistics", "envelope").sync(client=client, body=models.EnvelopeRequest.from_dict(bad))
        assert (type(problem), problem.errors[0].pointer) == (models.Problem, "/fading/alpha")

        batch = models.BatchRequest.from_dict({"items": [*items, {"op": "envelope", "id": 7, "request": bad}]})
        *good, failed = route("batch", "batch").sync(client=client, body=batch).results
        assert [type(each.result).__name__ for each in good] == [op.answer_type.__name__ for op in OPERATIONS.values()]
        assert (failed.id, failed.status, failed.error.errors[0].code) == (7, 422, "out_of_range")

        log = importlib.import_module("fadestat_client.types").File(payload=examples.LOG_CSV.encode("utf-16"))
        assert route("measurement", "fit_csv").sync(client=client, body=log, column="rssi").rows_used == 60
        sheet = type(log)(payload=examples.LINKS_CSV.encode())
        assert "max_distance_m" in route("planning", "link_budget_csv").sync(client=client, body=sheet)

        form = models.FileForm(file=type(log)(payload=examples.LINKS_CSV.encode(), file_name="sites.csv"))
        assert "max_distance_m" in route("planning", "link_budget_csv").sync(client=client, body=form)
        lines = type(log)(payload=json.dumps(items[0]).encode())
        assert b'"status":200' in route("batch", "batch_stream").sync_detailed(client=client, body=lines).content
        grid = type(log)(payload=FILE_OPERATIONS["coverage/raster"].example.encode(), file_name="map.asc")
        form = models.CoverageRasterBody(file=grid, request='{"quantity": "rx_power_dbm", "sensitivity_dbm": -104}')
        assert route("planning", "coverage_raster").sync_detailed(client=client, body=form).content.startswith(b"II")

        hops = type(log)(payload=FILE_OPERATIONS["fixed-link/csv"].example.encode())
        assert "downtime_s_per_year" in route("planning", "fixed_link_csv").sync(client=client, body=hops)
        sites, places, request = (form_example("network/file")[part] for part in ("sites", "places", "request"))
        sites, places = (type(log)(payload=text.encode(), file_name="list.csv") for text in (sites, places))
        form = models.NetworkFileBody(sites=sites, places=places, request=request)
        assert b"best_site" in route("planning", "network_file").sync_detailed(client=client, body=form).content
        form = models.NetworkRasterBody(sites=sites, request=form_example("network/raster")["request"])
        assert route("planning", "network_raster").sync_detailed(client=client, body=form).content.startswith(b"II")
        first, second = (type(log)(payload=path.read_bytes(), file_name=path.name) for path in FAR_FIELDS)
        form = models.AntennasFileBody(file=first, more_files=[second], combiners=[models.CombinerName.SC], xpr_db=6.0)
        (pair,) = route("measurement", "antennas_file").sync(client=client, body=form).frequencies
        assert (len(pair.meg_db), pair.channel.combiner) == (2, "sc")

        assert route("operations", "limits").sync(client=client).max_batch_items >= 10_000
        assert route("operations", "readiness").sync(client=client).cache.redis == "disabled"
        assert route("operations", "health").sync(client=client).status == "ok"

        exec(
            block_with("from fadestat_client")
            .replace("http://127.0.0.1:8000", server.url)
            .replace("your-key", "a-key"),
            {},
        )
        assert capsys.readouterr().out == "0.00995\n"


def test_generated_typescript_passes_a_strict_compiler(tmp_path, program):
    program("npm")
    misuse = '// @ts-expect-error: alpha is missing\nexport const bad: Schemas["Fading"] = { model: "weibull" };\n'
    (tmp_path / "example.ts").write_text(block_with("import type") + misuse)
    shell(block_with("npx tsc"), tmp_path)
    assert "LinkBudgetAnswer" in (tmp_path / "fadestat.d.ts").read_text()


def test_schemathesis_finds_no_server_error_and_no_undeclared_answer(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    # Heavy draws are refused by the work limit, not stopped by the deadline, which would be a 503.
    with Server(max_work=1_000_000) as server:
        options = f"--url {server.url} --checks {checks} --seed 1 --max-examples 30 --phases fuzzing"
        output = shell(
            f"schemathesis run openapi.json {options} --generation-database none --suppress-health-check all", tmp_path
        )
        assert int(re.search(r"(\d+) generated", output)[1]) > 200
        assert "internal error" not in server.log
