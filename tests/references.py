"""The reference cases in tests/data: requests with answers from an independent implementation."""

import json
from pathlib import Path

DATA = Path(__file__).parent / "data"
PUBLIC = Path(__file__).parents[2] / "shared" / "public"  # other people's files, which are not part of the project


def cases(*paths):
    return [json.loads(line) for path in paths for line in path.read_text().splitlines()]


def named(*names):
    return cases(*(DATA / f"{name}.jsonl" for name in names))


def differences(got, want, rtol=0.0, atol=0.0, at=""):
    """Where `got` departs from `want`. Fields that `want` lacks are not compared."""
    if isinstance(want, dict) and isinstance(got, dict):
        return [
            each for key in want for each in differences(got.get(key, "missing"), want[key], rtol, atol, f"{at}/{key}")
        ]
    if isinstance(want, list) and isinstance(got, list) and len(want) == len(got):
        return differences(dict(enumerate(got)), dict(enumerate(want)), rtol, atol, at)
    if type(want) in (int, float) and type(got) in (int, float):
        same = abs(got - want) <= max(atol, rtol * abs(want))
    else:
        same = type(got) is type(want) and got == want
    return [] if same else [f"{at}: {got!r:.80}, not {want!r:.80}"]
