"""Numbers as people write them: with a decimal point or comma, and grouped digits."""

import polars as pl

from epicore.errors import InputError
from epicore.ingest.values.distinct import Distinct, null_unless


def looks_numeric(values: pl.Series) -> pl.Series:
    """Whether each value is a number under either decimal mark."""
    return values.str.contains(f"{_pattern('.')}|{_pattern(',')}")


def plain_numbers(column: Distinct, decimal: str | None) -> pl.Series:
    """Each value with a decimal point and no grouping, or null if it is not a number.

    A value such as 1.234 takes the decimal mark that the rest of its column shows.
    """
    values = column.values
    if values.str.contains(r"^-?[0-9]+$").all():
        return values
    if (stored := column.table.stored_numbers.get(column.role)) is not None:
        certain = values.is_in(stored.implode())
        return values.zip_with(certain, _written_numbers(column.only(~certain), decimal))
    return _written_numbers(column, decimal)


def _written_numbers(column: Distinct, decimal: str | None) -> pl.Series:
    values = column.values
    if decimal:
        return _read(values, decimal)
    point, comma = _read(values, "."), _read(values, ",")
    by_point = (point.is_not_null() & comma.is_null()).any()
    by_comma = (comma.is_not_null() & point.is_null()).any()
    if by_point != by_comma:
        return point if by_point else comma
    ambiguous = (point != comma).fill_null(False)
    if ambiguous.any():
        raise InputError(
            f"{column.file}: the {column.role} {column.cite(ambiguous)} could have a decimal mark "
            'or a thousands separator. Set decimal = "." or decimal = "," to say which sign '
            "marks decimals."
        )
    return point.fill_null(comma)


def as_floats(column: Distinct, decimal: str | None) -> pl.Series:
    """Each value as a finite float, or null."""
    floats = plain_numbers(column, decimal).cast(pl.Float64, strict=False)
    return null_unless(floats.is_finite(), floats)


def floats_by_row(column: Distinct, decimal: str | None) -> pl.Series:
    return column.spread(as_floats(column, decimal)).alias(column.role)


def _pattern(decimal: str) -> str:
    group = "[,' \u2019]" if decimal == "." else "[.' \u2019]"
    grouped = f"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    fraction = f"(?:[{decimal}][0-9]*)?"
    # Digits before an exponent are never grouped, so the mark in 1.500E+03 is a decimal one.
    scientific = f"(?:[0-9]+{fraction}|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return f"^[-+\u2212]?(?:{grouped}{fraction}|{scientific})$"


def _read(values: pl.Series, decimal: str) -> pl.Series:
    other = "," if decimal == "." else "."
    signs = dict.fromkeys([other, "'", " ", "\u2019", "+"], "")
    plain = values.str.replace_many({**signs, decimal: ".", "\u2212": "-"})
    return null_unless(values.str.contains(_pattern(decimal)), plain)
