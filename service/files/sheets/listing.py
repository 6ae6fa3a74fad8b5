"""A kind's columns, as a list for the explorer."""

from api_schemas.sheets import KnownColumn
from service.files.headings.match import Vocabulary


def known_columns(vocabulary: Vocabulary) -> list[KnownColumn]:
    return [
        KnownColumn(
            name=name,
            meaning=column.meaning.replace("`", ""),
            default=column.default and column.default.replace("`", ""),
            units=[unit.name for unit in column.quantity or () if unit.name],
            choices=list(column.choices.values) if column.choices else [],
            needs_unit=column.needs_unit,
        )
        for name, column in vocabulary.columns.items()
    ]
