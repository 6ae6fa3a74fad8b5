"""A client from OpenAPI Generator, on Java's own HttpClient, against a live server."""

import base64
import json
import math
import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from service.files.operations import FILE_OPERATIONS
from service.queries.examples import LINKS_CSV, LOG_CSV
from service.queries.operations import OPERATIONS
from tests.references import differences
from tests.servers import ROOT, Server
from tests.toolchain.generating import FAR_FIELDS, block_with, form_example, shell

pytestmark = pytest.mark.toolchain
DEBIAN_JARS = [Path(f"/usr/share/java/{name}.jar") for name in ("geronimo-annotation-1.3-spec", "httpcore", "httpmime")]
BAD = {"fading": {"model": "weibull", "alpha": -1}, "levels_db": [0]}


def camel(name):
    first, *rest = re.split("[-/]", name)
    return first + "".join(map(str.title, rest))


def call(topic, name, **arguments):
    return {"api": f"{topic.title()}Api", "method": camel(name), "arguments": arguments}


def query(topic, name, request):
    return call(topic, name, **{camel(f"{name}-request"): request})


def without_nulls(value):
    """As Jackson writes it."""
    if isinstance(value, dict):
        return {key: without_nulls(each) for key, each in value.items() if each is not None}
    return list(map(without_nulls, value)) if isinstance(value, list) else value


@pytest.fixture(scope="module")
def java(tmp_path_factory, program):
    """The server, the folder, and a function that runs a class there."""
    program("javac")
    if not all(jar.exists() for jar in DEBIAN_JARS):
        program("libhttpmime-java and libgeronimo-annotation-1.3-spec-java")
    # The generator's own jar holds the Jackson modules that its clients need.
    jars = [*Path(find_spec("openapi_generator_cli").origin).parent.glob("*.jar"), *DEBIAN_JARS]
    path, folder = os.pathsep.join(["classes", *map(str, jars)]), tmp_path_factory.mktemp("java")
    with Server(api_keys="a-key") as server:
        example = block_with("class Example").replace("http://127.0.0.1:8000", server.url).replace("your-key", "a-key")
        (folder / "Example.java").write_text(example)
        shutil.copy(Path(__file__).with_name("EveryRoute.java"), folder)
        shell(block_with("-g java"), folder)
        sources = "*.java $(find fadestat-java/src/main -name '*.java')"
        shell(
            f"javac -J-XX:TieredStopAtLevel=1 -encoding UTF-8 -parameters -proc:none -d classes -cp {path} {sources}",
            folder,
        )
        server.client.headers["Authorization"] = "Bearer a-key"
        command = f"java -Dfile.encoding=UTF-8 -cp {path}"
        yield server, folder, lambda name: shell(f"{command} {name} {server.url}", folder)


def answers(java, calls):
    _, folder, run = java
    (folder / "calls.json").write_text(json.dumps(calls))
    run("EveryRoute")
    return json.loads((folder / "answers.json").read_text(encoding="utf-8"))


def test_the_manuals_example_runs(java):
    server, folder, run = java
    sheet = Path(shutil.copy(ROOT / "docs" / "examples" / "sites.csv", folder)).read_bytes()
    margin_db, *rows = run("Example").strip().splitlines()
    assert float(margin_db) == pytest.approx(-10 * math.log10(-math.log(0.999)), rel=1e-9)
    assert rows == server.client.post("/v1/link-budget/csv", content=sheet).text.splitlines()


def test_every_json_route_gives_what_it_gives_to_any_client(java):
    server = java[0]
    items = [{"op": name, "id": name, "request": each.example} for name, each in OPERATIONS.items()]
    posts = [(each.topic, name, each.example) for name, each in OPERATIONS.items()]
    posts += [("statistics", "envelope", BAD)]
    posts += [("batch", "batch", {"items": [*items, {"op": "envelope", "id": 7, "request": BAD}]})]
    calls = [query(*post) for post in posts]
    expected = [server.client.post(f"/v1/{name}", json=request).json() for _, name, request in posts]

    calls += [call("measurement", "fit-csv", column="rssi", body=LOG_CSV), call("operations", "limits")]
    expected.append(server.client.post("/v1/fit/csv?column=rssi", content=LOG_CSV).json())
    expected.append(server.client.get("/v1/limits").json())
    sheet, rename = LINKS_CSV.replace("distance_m", "Range"), ["Range=distance_m", "site="]
    calls.append(call("planning", "link-budget-preview", body=sheet, rename=rename))
    expected.append(server.client.post("/v1/link-budget/preview", content=sheet, params={"rename": rename}).json())
    assert "errors" not in expected[-1]
    for each, got, wanted in zip(calls, answers(java, calls), expected, strict=True):
        assert not differences(got, without_nulls(wanted), 1e-12), each["method"]


def test_a_map_goes_in_a_form_and_comes_back_as_a_file(java):
    server, folder, _ = java
    form = {
        "file": FILE_OPERATIONS["coverage/raster"].example,
        "request": '{"quantity": "rx_power_dbm", "sensitivity_dbm": -104}',
    }
    (folder / "map.asc").write_text(form["file"])
    arguments = {"_file": "map.asc", "request": form["request"], "moreFiles": []}
    (saved,) = answers(java, [call("planning", "coverage-raster", **arguments)])
    assert base64.b64decode(saved) == server.client.post("/v1/coverage/raster", files=form).raise_for_status().content


def test_a_network_goes_in_a_form_of_several_files(java):
    server, folder, _ = java
    form = form_example("network/raster")
    (folder / "sites.txt").write_text(form["sites"])
    arguments = {"sites": "sites.txt", "request": form["request"], "siteRename": [], "accept": []}
    (saved,) = answers(java, [call("planning", "network-raster", **arguments)])
    assert base64.b64decode(saved) == server.client.post("/v1/network/raster", files=form).raise_for_status().content


def test_far_fields_go_in_a_form_with_a_list_of_combiners(java):
    first, second = map(str, FAR_FIELDS)
    options = {"combiners": ["mrc", "sc"], "radiationEfficiencies": [], "xprDb": 6}
    (got,) = answers(java, [call("measurement", "antennas-file", _file=first, moreFiles=[second], **options)])
    files = [("file", path.read_bytes()) for path in FAR_FIELDS]
    wanted = java[0].client.post("/v1/antennas/file?combiners=mrc,sc&xpr_db=6", files=files).raise_for_status().json()
    assert not differences(got, without_nulls(wanted), 1e-12)
