"""What each of a table's columns is: by its heading's words and unit, and by whether its cells fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from service.files.headings import words as lists
from service.files.headings.columns import Column, Role
from service.files.headings.entries import CARRIED, Entry, Use, Uses, read_as, sources_in
from service.files.headings.guesses import guesses
from service.files.headings.match import Fit, Match, Vocabulary
from service.files.headings.products import products
from service.files.headings.sources import Source
from service.files.tables.coordinates import AXES
from service.numerics import work


def uses_of(entries: Sequence[Entry], told: Uses, settings: Sequence[Source], vocabulary: Vocabulary) -> Uses:
    """Of the columns that are known, or guessed. `told` holds those that are settled already, as by a rename."""
    uses = told | _by_headings([entry for entry in entries if entry not in told], sources_in(told))
    for step in (products, _by_cells, guesses):
        uses |= step([entry for entry in entries if entry not in uses], uses, settings, vocabulary)
    return uses


def sources_for(entry: Entry, source: Source) -> tuple[Source, ...]:
    """A position is two columns, a latitude and a longitude."""
    if not source.name.endswith("position"):
        return (source,)
    columns = [entry.vocabulary.columns[source.name.replace("position", f"{axis}_deg")] for axis in AXES]
    return tuple(replace(source, column=column, is_position=True, unit=None) for column in columns)


def _by_headings(entries: Sequence[Entry], told: list[Source]) -> Uses:
    options = {entry: fitting for entry in entries if (fitting := list(_fitting(entry)))}
    plain = [entry.source(*best[:2]) for entry, (best, *_) in options.items() if best.fit > Fit.AMBIGUOUS]
    taken = {_place_of(source) for source in (*told, *plain)}
    uses = {}
    for entry, matches in options.items():
        free = (each for each in matches if each.fit > Fit.AMBIGUOUS or _place_of(entry.source(*each[:2])) not in taken)
        column, fit, _ = next(free, matches[0])
        uses[entry] = CARRIED if column.role is Role.LABEL else read_as(*sources_for(entry, entry.source(column, fit)))
    return uses


def _place_of(source: Source) -> tuple[str, str | None, str | None]:
    station = None if source.name in ("tx_height_m", "rx_height_m") else source.heading.station  # the name says it
    return source.name, station, source.heading.direction


def _fitting(entry: Entry) -> Iterator[Match]:
    """The matches that its cells allow. Where they allow none of a plain heading's, the rows will say why."""
    work.checkpoint()
    exact = entry.vocabulary.exact(entry.text_with_unit)
    allowed = [each for each in exact if _fits(entry, each)]
    yield from allowed
    if exact and not allowed and exact[0].fit > Fit.AMBIGUOUS and not _may_be_other(entry, exact[0]):
        yield exact[0]


def _fits(entry: Entry, match: Match) -> bool:
    if match.column.role is Role.LABEL:
        return True
    if not entry.sample:
        return not _lacks_unit(entry, match) and (match.fit > Fit.AMBIGUOUS or not entry.is_empty)
    return bool(entry.fitting(sources_for(entry, entry.source(match.column, match.fit))[0]))


def _lacks_unit(entry: Entry, match: Match) -> bool:
    return match.column.needs_unit and match.fit is not Fit.NAMED and not (entry.heading.unit or any(entry.cell_units))


def _may_be_other(entry: Entry, match: Match) -> bool:
    return match.column.is_label_too or match.column.is_lenient or _lacks_unit(entry, match)


def _by_cells(entries: Sequence[Entry], uses: Uses, settings: Sequence[Source], vocabulary: Vocabulary) -> Uses:
    """Words of ours, such as Hata or Uplink, in every cell under a heading that says nothing else."""
    given = {source.name for source in (*sources_in(uses), *settings)}
    given |= {"path_loss"} if "loss_db" in given else set()
    texts = [each for each in entries if not each.has_numbers and not each.heading.words & lists.LABELS]

    def holds(entry: Entry, column: Column) -> bool:
        is_of_sight = any(cell.strip().upper() == "LOS" for cell in entry.sample)  # which names free space too
        return not is_of_sight and entry.fitting(entry.source(column, Fit.AMBIGUOUS)) == len(entry.sample)

    found: dict[Entry, Use] = {}
    for column in [each for each in vocabulary.columns.values() if each.is_known_by_cells and each.name not in given]:
        if entry := next((each for each in texts if each not in found and holds(each, column)), None):
            found[entry] = read_as(entry.source(column, Fit.AMBIGUOUS))
    return found
