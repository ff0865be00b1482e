"""One spelling for the identifiers that HI-Tier prints in several."""

import polars as pl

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
