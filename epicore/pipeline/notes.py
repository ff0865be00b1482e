"""What a run tells its user, as rows of `all_runs.notes`."""

from collections.abc import Iterable

import polars as pl


def note_rows(
    warnings: Iterable[str] = (), remarks: Iterable[str] = (), region: str | None = None
) -> pl.DataFrame:
    """A warning casts doubt on a result; a remark only says what was done."""
    rows = [("warning", region, text) for text in warnings]
    rows += [("info", region, text) for text in remarks]
    schema = dict.fromkeys(("level", "region", "message"), pl.String)
    return pl.DataFrame(rows, schema=schema, orient="row")
