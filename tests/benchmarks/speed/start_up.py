"""One link budget from the command line, against importing the libraries that it cannot do without."""

import compileall
import statistics
import subprocess
import sys

from tests.benchmarks.timing import timed
from tests.servers import FADESTAT, ROOT, environment

QUERY = [*FADESTAT, "query", "link-budget", "docs/examples/link.json"]
IMPORTS = [sys.executable, "-c", "import numpy, scipy.special; from pydantic import BaseModel"]


def finish(command):
    subprocess.run(command, check=True, capture_output=True, cwd=ROOT, env=environment())


def run(unit_s):
    for package in ("service", "api_schemas"):  # as pip has done for the libraries, and does for an installed fadestat
        compileall.compile_dir(ROOT / package, quiet=1)
    pairs = [(timed(finish, QUERY), timed(finish, IMPORTS)) for _ in range(7)]
    ours, floor = map(statistics.median, zip(*pairs, strict=True))
    print(f"fadestat query link-budget: {ours:.2f} s, {ours / floor:.2f} times the imports (target 1.5)")
