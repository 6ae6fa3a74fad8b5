"""In a budget that runs down the page: which columns are links, and which are the two ends of one."""

from collections.abc import Container, Sequence

from service.files.headings.match import Vocabulary
from service.files.headings.parse import ENDS, GROUP_MARK
from service.files.headings.words import words_in
from service.files.tables.quantities import is_blank, is_quantity
from service.files.tables.reader import Row, name_key
from service.requests.findings import Finding

_ANNOTATIONS = words_in(
    "symbol symbols variable notation formula formulas equation calculation comment comments note notes remark remarks "
    "description source reference explanation unit units simbolo symbole formule formel einheit unidade unidad unite "
    "observacoes observaciones remarque remarques bemerkung kommentar"
)
_OF_THE_PATH = {"distance_m", "loss_db"}


def _first_value(headings: Sequence[str], vocabulary: Vocabulary) -> int:
    return next((index for index, text in enumerate(headings) if vocabulary.inputs_for(text)), 0)


def _title(column: Row, first_value: int) -> str:
    return next((cell.strip() for cell in reversed(column.cells[:first_value]) if cell.strip()), "")


def links_among(columns: list[Row], headings: Sequence[str], vocabulary: Vocabulary) -> list[Row]:
    """Without the columns of symbols, formulas and comments, nor a few figures that were worked out at the side."""
    first = _first_value(headings, vocabulary)
    counts = [sum(map(is_quantity, column.cells[first:])) for column in columns]

    def is_link(column: Row, count: int) -> bool:
        title = _title(column, first)
        words = vocabulary.heading(title).words
        is_aside = not title and 2 * count < max(counts)
        return count > 0 and not is_aside and not (words and words <= _ANNOTATIONS)

    return [column for column, count in zip(columns, counts, strict=True) if is_link(column, count)] or columns


def ends_joined(
    headings: list[str], links: list[Row], vocabulary: Vocabulary, renamed: Container[str]
) -> tuple[list[str], list[Row], list[Finding]]:
    """Two columns with one path, and an antenna's gain in each, may be the ends of one hop. They become one row."""
    gains = [text for text in headings if vocabulary.heading(text).words - {"antenna"} == {"gain"}]
    gains = [text for text in gains if GROUP_MARK not in text and name_key(text) not in renamed]
    if len(links) != 2 or not gains:
        return headings, links, []
    lines = list(zip(headings, links[0].cells, links[1].cells, strict=False))
    paths = [(near, far) for text, near, far in lines if vocabulary.inputs_for(text) & _OF_THE_PATH]
    titles = [_title(link, _first_value(headings, vocabulary)) for link in links]
    named = [vocabulary.heading(title) for title in titles]
    if any(near != far and not is_blank(far) for near, far in paths) or any(each.direction for each in named):
        return headings, links, []

    findings = []
    if not all(len(each.words) == 1 and each.words <= ENDS for each in named) or named[0].words == named[1].words:
        remedy = (
            "If they are the ends of one hop, head them Site A and Site B. If each is a link with that gain at both "
            f"ends, rename '{gains[0]}=antenna_gain_dbi'."
        )
        findings, titles = [Finding("heading_guessed", f"Two columns have one path. {remedy}")], ["Site A", "Site B"]
        if not any(is_blank(far) for _, far in paths):
            return headings, links, findings
    cells: list[tuple[str, str]] = []
    for text, near, far in lines:
        own = [f"{title}{GROUP_MARK}{text.strip()}" if text.strip() else title for title in titles]
        is_of_an_end = any(each.column.name != "other_losses_db" for each in vocabulary.exact(own[0]))
        is_one = is_blank(far) or near == far
        if is_one and (not is_of_an_end or vocabulary.inputs_for(text) & {*_OF_THE_PATH, "frequency_mhz"}):
            cells.append((text, near))
        else:
            cells += [(heading, cell) for heading, cell in zip(own, (near, far), strict=True) if not is_blank(cell)]
    return [heading for heading, _ in cells], [Row(links[0].number, [cell for _, cell in cells])], findings
