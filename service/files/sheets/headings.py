"""From a heading's text to its words and its unit."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import product

from service.files.sheets import words as lists
from service.files.tables import units

Words = frozenset[str]

_TOKEN = re.compile(r"[A-Za-z0-9]+|[^\W_A-Za-z0-9]+")
_CASE_CHANGE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])")
_REWRITTEN = [
    (re.compile(pattern, re.IGNORECASE), text)
    for pattern, text in (
        (r"\b[dl]['’](?=\w)", ""),  # French articles
        (r"\bA ?(?:-+>?|→|>|to) ?B\b", " atob "),
        (r"\bB ?(?:-+>?|→|>|to) ?A\b", " btoa "),
        (r"\be\.(i\.)?r\.p\b", lambda match: "eirp" if match[1] else "erp"),
        (r"(?<![a-z0-9])(d_?)?2d(?![a-z0-9])", " distance "),
        (r"\b(perdas?|ganho) n[oa]s?\b", r"\1"),  # Portuguese, where no is no number
        (r"(\bat|@) ?(1 ?m|d0)\b", " reference "),
        (r"^(?-i:n)$", "exponent"),
        (r"^\s*meter(?=[ _]+[a-z])", "device"),  # of water or gas
        (r"req'd", "reqd"),
        (r"μV", "uV"),
        (r"ß", "ss"),
    )
]


def words_in(*texts: str) -> Words:
    return frozenset(" ".join(texts).split())


def spelled(phrases: str) -> Iterator[tuple[Words, bool]]:
    """Each set of words that fits one of the phrases, and whether that phrase has other meanings too."""
    for phrase in filter(None, map(str.strip, phrases.split(","))):
        places = [part.rstrip("?").split("|") + [""] * part.endswith("?") for part in phrase.lstrip("~").split()]
        for words in product(*places):
            yield frozenset(filter(None, words)), phrase.startswith("~")


_FILLERS = words_in(lists.FILLERS)


class Lexicon:
    def __init__(self, known: Words, labels: Words, synonyms: Mapping[str, str]) -> None:
        pairs = [*lists.SYNONYMS.items(), *synonyms.items()]
        self._meaning = {each: word for word, others in pairs for each in (word, *others.split())}
        parts = {part for word in self._meaning for part in word.split("+")}
        known = known.union(parts, lists.RUN_TOGETHER, units.SPELLINGS, _FILLERS)
        self.known = known | labels
        # Short words turn up inside any other, and so do labels, as in block+age. They must be set off by their case.
        self._inner = {word for word in known if len(word) > 2} | {"tx", "rx", "db"}

    def tokens(self, text: str) -> list[str]:
        bare = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
        for pattern, replacement in _REWRITTEN:
            bare = pattern.sub(replacement, bare)
        return [word for token in _TOKEN.findall(bare) for word in self._split(token)]

    def _split(self, token: str) -> list[str]:
        """Run-together words apart, if all of them are known: txPower, hBS, rxgaindbi, Kabeldämpfung."""
        text = token.lower()
        if text in self.known:
            return [text]
        edges = {0, len(text), *(match.start() for match in _CASE_CHANGE.finditer(token))}
        best: dict[int, list[str]] = {0: []}
        for end in range(1, len(text) + 1):
            ways = [
                [*before, text[start:end]]
                for start, before in best.items()
                if text[start:end] in (self.known if {start, end} <= edges else self._inner)
            ]
            if ways:
                best[end] = min(ways, key=len)
        return best.get(len(text), [text])

    def meanings(self, tokens: list[str]) -> Words:
        rest = [word for token in tokens for word in lists.RUN_TOGETHER.get(token, token).split()]
        rest = [word for place, word in enumerate(rest) if word not in _FILLERS or self._ends_a_pair(rest, place)]
        words = set()
        while rest:
            count = 2 if "+".join(rest[:2]) in self._meaning else 1
            word, rest = "+".join(rest[:count]), rest[count:]
            words.add(self._meaning.get(word, word))
        return frozenset(words)

    def _ends_a_pair(self, tokens: list[str], place: int) -> bool:
        return place > 0 and f"{tokens[place - 1]}+{tokens[place]}" in self._meaning
