"""`epicore trace`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from epicore.cli.answers import framed, stored_reading
from epicore.cli.options import Database, locate
from epicore.cli.terminal import show, show_table, tell
from epicore.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from epicore.network.clock import Clock

_MOST_TABLE_ROWS = 200
_BOUND = "date, as in 2024-01-31, or step. It is included. Default: that of the records."


def trace(
    holding: Annotated[str, typer.Argument(help="The holding's identifier.")],
    start: Annotated[str | None, typer.Option("--from", help=f"The first {_BOUND}")] = None,
    end: Annotated[str | None, typer.Option("--to", help=f"The last {_BOUND}")] = None,
    database: Database = None,
    direction: Annotated[
        Literal["both", "backward", "forward"],
        typer.Option(help="Backward finds possible sources, forward whom it may have infected."),
    ] = "both",
    same_day: Annotated[bool, typer.Option(help="Whether moves of the same step chain.")] = True,
    form: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to write the holdings.")
    ] = "table",
) -> None:
    """List who could have infected a holding, and whom it could have infected."""
    import duckdb
    import polars as pl

    from epicore.pipeline.tracing_window import spell_steps, tracing_window
    from epicore.store.graph import clock_of
    from epicore.store.queries import named_query, view_rows
    from epicore.store.sharing.extracts import open_run

    with open_run(locate(database)) as connection:
        run = view_rows(connection, "latest_run").row(0, named=True)
        clock, reader = clock_of(run), json.loads(run["study"]).get("contacts", {})
        window = tracing_window(clock, start, end, reader.get("date_format"))
        reading = stored_reading(connection)
        asked = {
            "holding": holding,
            "first": window.first,
            "last": window.last,
            "same_day": same_day,
        }
        try:
            found = {
                way: named_query(connection, "trace", ahead=way == "forward", **asked)
                for way in (("backward", "forward") if direction == "both" else (direction,))
            }
        except duckdb.InvalidInputException as error:
            raise InputError(str(error).removeprefix("Invalid Input Error: ")) from None
    for warning in window.warnings:
        tell(f"Warning: {warning}")
    say = show if form == "table" else tell
    with framed(*reading, in_output=form == "table"):
        say(
            f"Window: {spell_steps(clock, window.first, window.last)}. "
            f"Moves of the same step {'chain' if same_day else 'do not chain'}."
        )
        for way, rows in found.items():
            say(f"\n{_summary(holding, way, rows)}")
            if form == "table" and rows.height:
                _show_rows(rows, way, clock)
        say(
            "\nThis lists what is possible. For what is likely in the light of test results, and "
            "whom to visit first, use `epicore outbreak tests.csv`."
        )
        if form != "table":
            _write(pl.concat(found.values()), form)


def _summary(holding: str, way: str, rows: pl.DataFrame) -> str:
    others = {0: "no holding", 1: "1 holding"}.get(rows.height, f"{rows.height:,} holdings")
    direct = f" ({(rows['moves'] == 1).sum():,} directly)" if rows.height else ""
    sender, receiver = (holding, others) if way == "forward" else (others, holding)
    return f"{way.capitalize()}: {sender} could have infected {receiver}{direct}."


def _show_rows(rows: pl.DataFrame, way: str, clock: Clock) -> None:
    def when(step: int) -> str:
        return clock.spell(step) if clock.has_dates else f"step {step}"

    def path(row: dict[str, Any]) -> str:
        legs = zip(row["path_steps"], row["path"][1:], strict=True)
        return str(row["path"][0]) + "".join(f" > {to} ({when(step)})" for step, to in legs)

    cells = [
        [row["node"], str(row["moves"]), when(row["step"]), path(row)]
        for row in rows.head(_MOST_TABLE_ROWS).to_dicts()
    ]
    moment = "earliest arrival" if way == "forward" else "latest departure"
    show_table(["holding", "moves", moment, "a path of fewest moves"], cells, left=(0, 2, 3))
    if rows.height > _MOST_TABLE_ROWS:
        show(f"Only the nearest {_MOST_TABLE_ROWS} are shown. Use --format csv for all.")


def _write(rows: pl.DataFrame, form: str) -> None:
    """In CSV, a list is a JSON array within its cell."""
    import polars as pl

    from epicore.store.sharing.exporting import without_formulas

    if form == "json":
        print(json.dumps(rows.to_dicts(), default=str))
        return
    arrays = pl.selectors.list().map_elements(
        lambda cell: json.dumps(cell.to_list(), default=str), pl.String
    )
    safe = without_formulas(rows.with_columns(arrays))
    print(safe.write_csv(datetime_format="%F %T%.f"), end="")
