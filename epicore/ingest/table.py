"""One file as a table of text cells. Nothing after this point depends on the file's format."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from epicore.ingest.columns import Roles, choose_columns
from epicore.ingest.files import FileIdentity, load_file
from epicore.ingest.layout import find_layout
from epicore.ingest.notes import Notes, counted
from epicore.ingest.options import DialectOptions
from epicore.ingest.splitting import split_records
from epicore.ingest.text import Text, decode


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a file."""

    file: FileIdentity
    rows: pl.DataFrame
    """line, span, reason, and for each role its cell without padding, or null if it is missing."""
    headings: dict[str, str]
    """Each role's name in the header, if there is one."""
    text: Text

    def raw_text(self, rows: pl.DataFrame) -> pl.Series:
        """Some of the rows as they stand in the file."""
        places = rows.select("line", "span").iter_rows()
        return pl.Series("text", [self.text.lines(n - 1, span) for n, span in places], pl.String)


def read_table(
    path: Path, base: Path, options: DialectOptions, roles: Roles, notes: Notes
) -> Table:
    """Read the columns that play the roles."""
    file, content = load_file(path, base)
    text = decode(file.name, content, options.encoding)
    del content
    layout = find_layout(text, options, roles)
    columns = choose_columns(file.name, layout.header, layout.width, roles, notes)
    if layout.titles:
        notes.tell(
            f"{file.name}: the header is on line {layout.first_line}; "
            f"{counted(layout.titles, 'line')} above it went unused."
        )
    elif layout.header and options.header is None and not roles.recognised(layout.header):
        notes.tell(
            f"{file.name}: line {layout.first_line} was taken as the header. "
            "If it is a record, set header = false."
        )
    rows = split_records(text, layout, columns, options.comment)
    cells = pl.col(list(columns))
    if not text.data.isascii():
        rows = rows.with_columns(cells.str.normalize("NFC").str.replace_all(r"[\p{Zs}-- ]", " "))
    if text.assumed_encoding:
        _show_assumed_encoding(text, rows, list(columns), notes)
    rows = rows.with_columns(
        pl.when(~pl.col(role).is_in(["", *options.missing])).then(role) for role in columns
    )
    headings = {role: layout.header[i] for role, i in columns.items()} if layout.header else {}
    return Table(file, rows, headings, text)


def _show_assumed_encoding(text: Text, rows: pl.DataFrame, roles: list[str], notes: Notes) -> None:
    for role in roles:
        affected = rows.filter(pl.col(role).str.contains(r"[^\x00-\x7f]"))
        if affected.height:
            notes.caution(
                f"{text.name} is not UTF-8 and was read as {text.assumed_encoding}, which gives "
                f"{affected[role][0]!r} on line {affected['line'][0]}. Set encoding to confirm "
                "or correct this."
            )
            return
