"""What a command says about a sheet: how each column was read, its warnings by kind, and its verdicts."""

from api_schemas.sheets import SheetColumn, SheetPreviewAnswer, SheetWarning, VerdictCounts
from service.cli.running import say
from service.files.tables.reader import name_key
from service.problems import excerpt

_MOST_KINDS = 25
_FLAGS = "to mend these, use --rename HEADING=COLUMN, --set COLUMN=VALUE or --accept CODE"
_USUAL = (
    *("frequency_mhz", "distance_m", "loss_db", "tx_power_dbm", "tx_gain_dbi", "rx_gain_dbi", "other_losses_db"),
    *("sensitivity_dbm", "target_margin_db"),
)


def tell_reading(reading: SheetPreviewAnswer) -> None:
    _tell_columns(reading)
    for each in reading.warning_kinds[:_MOST_KINDS]:
        say(f"{'doubt' if each.is_doubt else 'warning'} {each.code}, {_rows(each, reading)}: {each.message}")
    for each in reading.error_kinds[:_MOST_KINDS]:
        column = f", column {each.column}" if each.column else ""
        say(f"error, {_rows(each, reading)}{column}: {each.message}")
    if any(each.is_doubt for each in reading.warning_kinds) or any(
        each.code == "missing_field" for each in reading.error_kinds
    ):
        say(_FLAGS)
    if any(each.code in ("fixed_link", "rain_not_modelled") and each.is_doubt for each in reading.warning_kinds):
        say("a sheet of hops between dishes takes --op fixed-link")
    usual = [each.name for each in reading.known_columns if each.name in _USUAL]
    if len(usual) > 1 and any(each.is_doubt and not each.suggestions for each in reading.columns):
        say(f"the usual columns are {', '.join(usual)}; the manual lists them all")


def _rows(kind: SheetWarning, reading: SheetPreviewAnswer) -> str:
    if kind.count == 1:
        return f"row {kind.rows[0]}"
    is_all = kind.count == reading.row_count and kind.code != "row_passed_over"  # such rows are not counted
    return "all rows" if is_all else f"{kind.count} rows from row {kind.rows[0]}"


def _tell_columns(reading: SheetPreviewAnswer) -> None:
    if reading.sheet is not None:
        others = [excerpt(name) for name in reading.sheets if name != reading.sheet]
        rest = f", not {', '.join(others)}" if others else ""
        say(f"read the sheet '{excerpt(reading.sheet)}'{rest}")
    as_named = [each for each in reading.columns if each.column and name_key(each.heading) == name_key(each.column)]
    if as_named:
        say(f"read as named: {', '.join(each.column or '' for each in as_named)}")
    for each in reading.columns:
        if each.column and each not in as_named:
            unit = f", from {each.unit}" if _converts(each, reading) else ""
            say(f"read '{excerpt(' '.join(each.heading.split())) or each.key}' as {each.column}{unit}")
        if each.column and each.reason:
            say(f"  {each.reason[0].lower()}{each.reason[1:]}")
    carried, ignored = (
        [each.heading for each in reading.columns if each.status == status] for status in ("carried", "ignored")
    )
    for words, headings in (
        ("carried through", carried),
        ("ignored", ignored),
        ("left out, as no links", reading.left_out),
    ):
        if shown := [excerpt(heading.strip()) for heading in headings if heading.strip()]:
            say(f"{words}: {', '.join(shown)}")


def _converts(column: SheetColumn, reading: SheetPreviewAnswer) -> bool:
    return any(column.unit in known.units[1:] for known in reading.known_columns if known.name == column.column)


def tell_counts(rows: int, failed: int, warned: int, verdicts: VerdictCounts | None) -> None:
    say(f"{rows} rows, {failed} failed" + (f", {warned} with warnings" if warned else ""))
    if verdicts and verdicts.passing + verdicts.failing + verdicts.to_check:
        without = f", {verdicts.no_target} without a target" if verdicts.no_target else ""
        say(f"verdicts: {verdicts.passing} pass, {verdicts.failing} fail, {verdicts.to_check} check{without}")
