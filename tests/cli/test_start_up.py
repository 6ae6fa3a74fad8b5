"""A command loads only what it needs, which is most of its speed."""

import subprocess
import sys

from tests.servers import ROOT, environment

QUERY = """
import sys
from service.cli.main import main
sys.argv = ["fadestat", "query", "link-budget", "docs/examples/link.json"]
try:
    main()
finally:
    print(*sys.modules, file=sys.stderr)
"""


def test_a_link_budget_loads_no_server_no_file_reader_and_little_of_scipy():
    run = subprocess.run([sys.executable, "-c", QUERY], capture_output=True, text=True, cwd=ROOT, env=environment())
    loaded = set(run.stderr.split())
    assert '"meets_target"' in run.stdout
    assert "scipy.special" in loaded
    assert not loaded & {"fastapi", "uvicorn", "redis", "rasterio", "xlsxwriter", "scipy.optimize", "scipy.stats"}
