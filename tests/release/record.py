"""Records a release from its own code: python -m tests.release.record COMMIT

The folder named after its version gets its surface, links.csv with the result sheet and workbook that it makes of it,
a result sheet of fixed links, an answer for real antennas, and what its explorer makes of the addresses below.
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
    "#link?profile=tdl_a&delay_spread_ns=100&band_mhz=5&coded_modulation=qam16&building=high&indoor_distance_m=5"
    "&distance_m=1.5+km&target_margin_db=10&max_eirp_dbm=60",
    "#link?antennas=4&cross_polar=true&scattering=spread&antennas_at=base&tx_antennas=2&building=traditional",
    "#link?model=none&target=&places=90&loss=free_space&free_base_height_m=30&free_terminal_height_m=5",
    "#throughput?profile=epa&band_mhz=9&combiner=none&modes=slow+2+6.5+QPSK+0.5",
    "#fades?margin_db=&once_in_h=1+day&combiner=none",
    "#diversity?model=rayleigh&against=spacing&frequency_mhz=1800&widest=0.5",
    "#phase?model=kappa_mu&direct_phase_deg=30",
    "#fixed?frequency_ghz=23&distance_km=7&rain_zone=H&polarization=horizontal&modes=slow+-72+18+50",
    "#fixed?frequency_ghz=8&distance_km=30&method=p530_17&dn1=-400&latitude_deg=50&tx_altitude_m=120"
    "&rx_altitude_m=200&diversity_spacing_m=10",
    "#network?frequency_mhz=868&target=90&site_selection=any&combiner=none&tx_power_dbm=14"
    "&modes=SF7+-124%0ASF12+-137&radius_m=3000",
    "#sheet?kind=fixed-link&target=99.9",
    "#link?combiner=none&site_count=3&site_imbalance_db=3+6&shadowing_correlation=0.3&accept=outside_model_range",
    "#throughput?profile=epa&band_mhz=9&combiner=none&modes=QAM+64|18|40|64-QAM|2/3",
    "#fixed?receiver=modes&modes=slow|-80||50&tx_height_m=30&rx_height_m=40&terrain=100%0A115%0A105&clutter_height_m=5",
    "#network?direction=downlink&load=0&share=60&receiver=noise&modes=fast||10|20%0Aslow||0|5&combiner=none&target=90",
    "#antennas?frequency_mhz=2400&efficiencies=95+90&combiners=mrc",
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
    if {"-o", "-F"} & set(options):  # a form or a file, with no JSON to record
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
    hops = output_of(*FADESTAT, "batch", "--op", "fixed-link", "docs/examples/hops.csv")
    (folder / "hop-results.csv").write_bytes(hops)
    (folder / "antennas.json").write_bytes(output_of(*FADESTAT, "antennas", "docs/examples/dipoles.s2p"))
    with Server(cwd=source) as server, launched(next(filter(None, map(shutil.which, CHROMIUM)))) as browser:
        page = browser.new_page(base_url=server.url)
        lines = [json.dumps(_opened(page, address)) + "\n" for address in ADDRESSES]
    (folder / "explorer.jsonl").write_text("".join(lines))
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(record(sys.argv[1], scratch))
