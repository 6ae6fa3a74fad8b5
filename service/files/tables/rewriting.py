"""Rewriting a text by a list of regular expressions."""

import re
from collections.abc import Callable

Rule = tuple[str, str | Callable[[re.Match[str]], str]]  # a pattern, and what replaces it


def rewriter(*rules: Rule, flags: int = re.IGNORECASE) -> Callable[[str], str]:
    """Each rule works on what the earlier ones leave."""
    compiled = [(re.compile(pattern, flags), replacement) for pattern, replacement in rules]

    def rewritten(text: str) -> str:
        for pattern, replacement in compiled:
            text = pattern.sub(replacement, text)
        return text

    return rewritten
