"""Signs that a readable file does not say what its author meant. They change no value."""

from collections.abc import Sequence

import polars as pl

from epicore.findings import Finding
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
            value, line = mangled.select(role, "line").row(0)
            notes.warn(Finding("identifier_as_float", table.file.name, value=value, line=line))
            return


def doubt_spellings(file: str | None, values: pl.Series, notes: Notes) -> None:
    """Point out two values that differ only in letter case, spaces or punctuation."""
    seen: dict[str, str] = {}
    for value in values.drop_nulls().unique(maintain_order=True):
        if (other := seen.setdefault(name_key(value), value)) != value:
            notes.warn(
                Finding("value_spellings", file, spelling=other, other=value, kind=values.name)
            )
            return
