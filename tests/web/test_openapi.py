import json

import jsonschema
import pytest

from service.web.openapi import openapi_text
from tests.servers import ROOT, fadestat
from tests.web.test_batch import MIXED

TEXT = openapi_text()
DOCUMENT = json.loads(TEXT)
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = [
    (path, method, operation) for path, item in DOCUMENT["paths"].items() for method, operation in item.items()
]


def nested(value):
    if isinstance(value, dict):
        yield value
    for child in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from nested(child)


def assert_as_declared(response, operation):
    media_type = response.headers["content-type"].partition(";")[0]
    schema = operation["responses"][str(response.status_code)]["content"][media_type]["schema"]
    jsonschema.validate(
        response.json() if "$ref" in schema else response.text, schema | {"components": DOCUMENT["components"]}
    )


def test_the_committed_document_is_current(server):
    assert fadestat("openapi").stdout.decode() == server.client.get("/openapi.json").text == TEXT
    is_current = (ROOT / "openapi.json").read_text(encoding="utf-8") == TEXT  # or pytest would take minutes to compare
    assert is_current, "run `make openapi`"


@pytest.mark.parametrize(("path", "method", "operation"), OPERATIONS, ids=[each[0] for each in OPERATIONS])
def test_each_routes_example_runs_and_its_answers_are_as_declared(server, path, method, operation):
    body = {}
    if method == "post":
        (media_type, content), *_ = operation["requestBody"]["content"].items()
        example = content["example"]
        jsonschema.validate(example, content["schema"] | {"components": DOCUMENT["components"]})
        is_form = media_type == "multipart/form-data"
        body = {"files": example} if is_form else {"content" if isinstance(example, str) else "json": example}
        if not path.endswith("stream"):
            refused = server.client.post(path, content="" if isinstance(example, str) else "{}")
            assert refused.status_code == (415 if is_form and len(content["schema"]["required"]) > 1 else 422)
            assert_as_declared(refused, operation)
    parameters = {each["name"]: each["example"] for each in operation.get("parameters", ()) if each.get("example")}
    response = server.client.request(method, path, params=parameters, **body)
    assert response.status_code == 200
    assert '"error":' not in response.text.replace('"error":null', "")
    assert response.headers.get("fadestat-failed-rows", "0") == "0"
    assert_as_declared(response, operation)


def test_failed_batch_items_are_as_declared(server):
    assert_as_declared(server.client.post("/v1/batch", json={"items": MIXED}), DOCUMENT["paths"]["/v1/batch"]["post"])


def test_every_field_is_described_with_its_unit():
    units = {
        "db": "dB",
        "dbm": "dBm",
        "dbi": "dBi",
        "hz": "Hz",
        "mhz": "MHz",
        "m": "metres",
        "deg": "degrees",
        "kmh": "km/h",
    }
    for title, schema in SCHEMAS.items():
        for name, field in schema.get("properties", {}).items():
            stem, _, suffix = name.rpartition("_")
            unit = "rad/s" if name.endswith("rad_s") else (units | {"s": "second"}).get(suffix, "") if stem else ""
            assert field["description"], (title, name)
            assert unit in field["description"], (title, name)


def test_the_schema_avoids_what_trips_generated_clients():
    assert len({operation["operationId"] for *_, operation in OPERATIONS}) == len(OPERATIONS)
    field_tables = [schema.get("properties") for schema in SCHEMAS.values()]  # whose keys are names, not keywords
    for schema in nested(SCHEMAS):
        assert schema.get("type") != "number" or schema["format"] == "double"
        assert not schema.keys() & {"prefixItems", "default", "const"} or any(schema is each for each in field_tables)
        assert not {"number", "array"} <= {option.get("type") for option in schema.get("anyOf", ())}
    for name, schema in SCHEMAS.items():
        assert all("oneOf" not in part for part in nested(schema.get("properties", {}))), f"{name} has an unnamed union"
        for variant in schema.get("oneOf", ()):
            assert schema["discriminator"]["propertyName"] in SCHEMAS[variant["$ref"].rpartition("/")[2]]["required"]
        if name.endswith(("Answer", "Curve", "Problem", "Warning", "Fading")) and "properties" in schema:
            assert schema["additionalProperties"] is True
