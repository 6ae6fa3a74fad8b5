"""The code blocks of the manual."""

import re
from typing import NamedTuple


class Block(NamedTuple):
    language: str
    text: str


def blocks_of(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [Block(*each) for each in found]
