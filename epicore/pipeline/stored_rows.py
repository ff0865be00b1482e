"""A result's rows as the database stores them."""

import polars as pl


def undated(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows without their times, which the views derive from the steps and the run's clock."""
    return rows.drop(pl.selectors.temporal())
