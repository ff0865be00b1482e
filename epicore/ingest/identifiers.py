"""One spelling for the identifiers that HI-Tier prints in several."""

import polars as pl

from epicore.ingest.notes import Notes

_SPACED_HOLDING = r"^(?:276 *)?[01][0-9] *[0-9]{3} *[0-9]{3} *[0-9]{4}$"


def join_holding_numbers(cells: pl.Series) -> pl.Series:
    """The identifiers, with 276 09 356 885 0006 as 276093568850006. Others keep their spaces."""
    spaced = cells.filter(cells.str.contains(" ", literal=True)).unique()
    spaced = spaced.filter(spaced.str.contains(_SPACED_HOLDING))
    if spaced.is_empty():
        return cells
    return cells.replace(spaced, spaced.str.replace_all(" ", "", literal=True))


def join_ear_tags(cells: pl.Series) -> pl.Series:
    """The ear tags without spaces, and with DE 09 000 00001 as 276000900000001."""
    return cells.str.replace_all(" ", "", literal=True).str.replace(
        r"^(?i:DE)([0-9]{10})$", "27600${1}"
    )


def doubt_country_code(records: pl.DataFrame, notes: Notes) -> None:
    """Point out a holding number that occurs both with and without Germany's code."""
    nodes = pl.concat([records["source"].unique(), records["target"].unique()]).unique()
    short = nodes.filter(nodes.str.contains("^276[0-9]{12}$")).str.slice(3)
    twice = short.filter(short.is_in(nodes.implode())).sort()
    if len(twice):
        notes.caution(
            f"'276{twice[0]}' and {twice[0]!r} count as two nodes. If they are one holding, "
            "write all holding numbers with 276, or all without."
        )
