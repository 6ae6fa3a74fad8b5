"""The user's corrections to how headings are read."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from service.files.headings.entries import Entry, Use, Uses, read_as
from service.files.headings.match import Fit, takes_unit
from service.files.headings.parse import ENDS, GROUP_MARK
from service.files.headings.reading import sources_for
from service.files.headings.sources import Source
from service.files.sheets.options import Rename
from service.files.tables import units
from service.files.tables.reader import name_key
from service.numerics import work
from service.problems import Refusal, excerpt
from service.requests.findings import Finding

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)")


def keys_of(headings: Sequence[str]) -> list[str]:
    """What a rename calls each: the heading on one line; `Gain#2` for the second `Gain`; or `#7` if it is empty."""
    texts, seen = [" ".join(heading[:1000].split()) for heading in headings], Counter[str]()
    counts, keys = Counter(texts), []
    for number, text in enumerate(texts, start=1):
        seen[text] += 1
        keys.append(f"#{number}" if not text else f"{text}#{seen[text]}" if counts[text] > 1 else text)
    return keys


def renamed(entries: Sequence[Entry], renames: Sequence[Rename]) -> Uses:
    """A later rename of a heading is ahead of an earlier one."""
    last = {entry: rename for rename in renames for entry in _meant_by(rename, entries)}
    return {
        entry: read_as(*sources_for(entry, _source_of(entry, heading, target))) if target else Use("ignored")
        for entry, (heading, target, _) in last.items()
    }


def doubts_about_places(entries: Sequence[Entry], renames: Sequence[Rename]) -> Iterator[Finding]:
    """A mapping that names a column by its place lands on another once columns have moved."""
    places = {rename.heading for rename in renames if rename.is_saved}
    for number, entry in enumerate(entries, start=1):
        # Mappings of format 3 name by its place each heading that is long, or has an apostrophe or a line break.
        text = entry.text.strip()
        if f"#{number}" in places and text and text == excerpt(text) and "'" not in text:
            message = (
                f"The mapping names column {number} by its place, and '{entry.label}' stands there. "
                "Name the heading that is meant."
            )
            yield Finding("heading_guessed", message, heading=entry.label)


def _meant_by(rename: Rename, entries: Sequence[Entry]) -> list[Entry]:
    work.checkpoint()
    wanted = " ".join(rename.heading.split())
    found = (
        [entry for entry in entries if wanted in (entry.text.strip(), entry.key)]
        or [entry for number, entry in enumerate(entries, start=1) if wanted == f"#{number}"]
        or [entry for entry in entries if name_key(wanted) and name_key(wanted) in _spellings(entry.text)]
    )
    if not found and not rename.is_saved:
        listing = ", ".join(excerpt(entry.label, 40) for entry in entries[:100])
        raise Refusal("invalid_choice", "/rename", f"No heading is '{excerpt(wanted)}'. The headings are: {listing}.")
    return found


def _spellings(text: str) -> set[str]:
    """A heading as it was written, before its group's heading or its unit from a row of units was added."""
    own = text.rpartition(GROUP_MARK)[2]
    return {name_key(each) for each in (text, own, text.rpartition(" (")[0], own.rpartition(" (")[0])}


def _source_of(entry: Entry, named: str, target: Source) -> Source:
    """The heading's own unit holds unless the rename gives one, so that renaming never needs a conversion."""
    own, column = entry.heading, target.column
    words = (own.words - ENDS if target.heading.station else own.words) | target.heading.words
    heading = own._replace(words=words, direction=target.heading.direction or own.direction)
    source = replace(entry.source(column, Fit.NAMED), heading=heading)
    if target.unit:
        # A name such as distance_km may only be meant as the column's, and the heading may have gained its unit since.
        overrules = target.fit is Fit.NAMED and ("#" in named or entry.vocabulary.heading(named).unit == source.unit)
        if source.unit and not overrules and source.bare_unit is not target.bare_unit:
            detail = (
                f"'{entry.label}' names another unit than {target.label}. To keep the heading's, rename it to "
                f"{column.name}; to overrule it, rename '{entry.key}={column.name} ({target.unit})'."
            )
            raise Refusal("conflicting_fields", "/rename", detail)
        return replace(source, unit=target.unit)
    return replace(source, doubt=_doubt_about_unit(entry, source))


def _doubt_about_unit(entry: Entry, source: Source) -> Finding | None:
    column, unit = source.column, source.bare_unit
    # Brackets may hold any remark, so they count only where a number needs its unit.
    stated = entry.heading.unit or (column.needs_unit and "".join(_BRACKETS.findall(entry.text)[-1:]))
    if column.adds_up and entry.heading.words & {"per", "each"}:
        text = f"'{entry.label}' is a rate, but was taken as the whole loss."
    elif unit and stated and column.quantity is not units.NUMBER and not takes_unit(column, stated):
        text = (
            f"'{excerpt(stated)}' in '{entry.label}' is no unit of {column.name}, so its numbers were taken as "
            f"{unit.name}. Give the unit in the rename, as in '{entry.key}={column.name} ({unit.name})'."
        )
    else:
        return None
    return Finding("unit_assumed", text, heading=entry.label, is_of_file=True)
