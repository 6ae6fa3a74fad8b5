"""Records a release from its own code: python -m tests.release.record COMMIT

The folder named after its version gets its surface, links.csv with the result sheet and workbook that it makes of it,
and what its explorer makes of the addresses below.
"""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from tests.browser import CHROMIUM, curl_command, field_texts, launched, settle
from tests.servers import FADESTAT, ROOT, Server, environment

HERE = Path(__file__).parent
# Each view has changed values, and leaves others to defaults, which an address does not hold.
ADDRESSES = [
    "#diversity?reference=both&from=-30&alpha2=1.8&power2=-5&axis_angle_deg=45&scattering=von_mises&kappa=3",
    "#diversity?model=nakagami&related=envelope_correlation&coefficient=0.7&doppler_hz=12",
    "#correlation?model=alpha_mu&mu=2&compare=1+4&widest=2&delay_spread_us=0.4",
    "#phase?model=weibull&alphas=1.2+3&r_min=0.1&r_maxes=0.5+2",
    "#link?distance_m=2500&places=95&large_city=true&receiver=noise&model=weibull&imbalance_db=2",
    "#link?loss=tr38901&los=true&model=rice&motion=doppler&combiner=none&target=99.99",
    "#fit?missing=-95&sample_rate_hz=100&local_mean_window=400",
    "#link?antennas=4&spacing_wavelengths=4&scattering=spread&angle_spread_deg=10&interferers=6",
    "#cell?area=90&target=99&antennas=3",
    "#throughput?mean_snr_db=20&modes=QPSK+2+6.5&places=90",
    "#fades?margin_db=10&survives_ms=2&model=rice",
    "#sheet?frequency_mhz=868&shadowing_sigma_db=7",
    "#map?target=99&tx_power_dbm=40",
]
_LONGEST_LIST = 8  # longer ones are a chart's grid, which is not the user's


def requests_in(url, body):
    """As (operation, fields), with a batch taken apart. An upload's fields are in its address."""
    operation = urlsplit(url).path.removeprefix("/v1/")
    if operation == "batch":
        return [(item["op"], item["request"]) for item in json.loads(body)["items"]]
    return [(operation, dict(parse_qsl(urlsplit(url).query)) or json.loads(body))]


def _opened(page, address):
    settle(page, f"/{address}")
    opened = {"address": page.evaluate("location.hash"), "fields": field_texts(page)}
    _, url, *options, body = shlex.split(curl_command(page))
    if "-o" in options:  # a file for a file, with no JSON to record
        return opened
    operation, request = requests_in(url, body)[0]
    own = {name: value for name, value in request.items() if not isinstance(value, list) or len(value) <= _LONGEST_LIST}
    return opened | {"op": operation, "request": own}


def record(commit, source):
    def output_of(*command):
        variables = environment() | {"PYTHONPATH": source}
        return subprocess.run(command, cwd=source, env=variables, stdout=subprocess.PIPE, check=True).stdout

    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    folder = HERE / output_of(*FADESTAT, "--version").split()[-1].decode()
    folder.mkdir()  # a record is never rewritten
    (folder / "surface.txt").write_bytes(output_of(sys.executable, HERE / "surface.py"))
    shutil.copy(HERE / "links.csv", folder)
    (folder / "results.csv").write_bytes(output_of(*FADESTAT, "batch", HERE / "links.csv"))
    output_of(*FADESTAT, "batch", HERE / "links.csv", "-o", folder / "results.xlsx")
    with Server(cwd=source) as server, launched(next(filter(None, map(shutil.which, CHROMIUM)))) as browser:
        page = browser.new_page(base_url=server.url)
        lines = [json.dumps(_opened(page, address)) + "\n" for address in ADDRESSES]
    (folder / "explorer.jsonl").write_text("".join(lines))
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(record(sys.argv[1], scratch))
