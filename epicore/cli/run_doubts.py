"""The latest run's doubts, beside an answer that is made from its network."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epicore.cli.terminal import tell

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def tell_doubts(connection: DuckDBPyConnection) -> None:
    for (message,) in connection.execute("SELECT message FROM doubts").fetchall():
        tell(f"Warning: {message}")
