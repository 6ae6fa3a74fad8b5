"""Every cell is text. Those that a workbook stored as something else say so by their type."""


class Stored(str):
    __slots__ = ()


class StoredNumber(Stored):
    """Its point is a decimal mark whatever the file's other cells use. A percentage ends in %."""

    __slots__ = ()


class StoredFlag(Stored):
    """TRUE or FALSE."""

    __slots__ = ()


class StoredTime(Stored):
    """A date, a time of day or both, as in 2026-03-01 14:30:00."""

    __slots__ = ()
