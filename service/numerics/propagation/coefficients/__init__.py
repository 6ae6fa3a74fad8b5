"""Tables of constants from ITU-R Recommendations. Each file's first line names its source."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np


@cache
def coefficients(name: str) -> Any:
    """A record for each row, with the file's headings as its fields."""
    lines = (files(__package__) / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return np.genfromtxt(lines[1:], delimiter=",", names=True, dtype=None)
