"""Signs that a readable file does not say what its author meant. They change no value."""

from collections.abc import Sequence

import polars as pl

from epicore.ingest.columns.names import name_key
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.table import Table
from epicore.network.codes import distinct_text

_FLOAT = r"^(?:[0-9][.,][0-9]+[Ee]\+[0-9]+|[0-9]+\.0)$"


def doubt_identifiers(table: Table, roles: Sequence[str], notes: Notes) -> None:
    """Point out identifiers such as 2.76094E+14 and 108.0, which have been through a float."""
    if b"." not in table.text.data and b"+" not in table.text.data:
        return
    for role in roles:
        cells = table.rows[role]
        values = cells if cells.dtype == pl.String else distinct_text(cells)
        if len(floats := values.filter(values.str.contains(_FLOAT))):
            mangled = table.rows.filter(cells.is_in(floats.implode()))
            notes.warn(
                f"{table.file.name}: the identifier {mangled[role][0]!r} on line "
                f"{mangled['line'][0]} looks as if it had been stored as a number, which can "
                "merge or split nodes. Export the column again as text."
            )
            return


def doubt_spellings(table: Table, values: pl.Series, notes: Notes) -> None:
    """Point out two values that differ only in letter case, spaces or punctuation."""
    seen: dict[str, str] = {}
    for value in values.drop_nulls().unique(maintain_order=True):
        if (other := seen.setdefault(name_key(value), value)) != value:
            notes.warn(
                f"{table.file.name}: {other!r} and {value!r} count as two {values.name}s. "
                "If they are one, spell them alike."
            )
            return
