"""Tables that sort, filter and download. They stay on the server, which does all three."""

import json
import operator
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl
from dash import MATCH, Dash, Input, State, html
from dash_ag_grid import AgGrid
from flask import Response, abort, request

from epicore.explorer.run import ShownRun
from epicore.explorer.widgets import in_browser
from epicore.report.text import counted
from epicore.store.sharing.exporting import without_formulas, write_workbook
from epicore.store.snapshots import scratch_folder

_KEPT_BYTES, _KEPT_ANYWAY = 2**28, 20
_MEASURED = 300
"""The rows by which a column's width is set."""
_VISIBLE_ROWS, _ROW_HEIGHT, _WIDEST = 10, 34, 360
_COMPARISONS: dict[str, Callable[[pl.Expr, Any], pl.Expr]] = {
    "greaterThanOrEqual": operator.ge,
    "lessThanOrEqual": operator.le,
    "equals": operator.eq,
}
_KEYS = "Arrows move. Enter opens a link or sorts by a heading, and Ctrl+Enter filters."
_DIGITS = 30


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    kind: Literal["text", "holding", "number", "share"] = "text"
    """A holding links to its page. A share is shown, filtered and downloaded in per cent."""


FACTS = Column("type", "Type"), Column("region", "Region")


class Tables:
    """Draws tables, and keeps the latest ones for paging and downloads."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, tuple[pl.DataFrame, list[Column], str]] = OrderedDict()
        self._lock, self._bytes = threading.Lock(), 0

    def show(
        self,
        run: ShownRun,
        name: str,
        rows: pl.DataFrame,
        columns: Sequence[Column],
        caution: str = "",
    ) -> Any:
        """`name` names the download. Columns without any value are left out."""
        if rows.is_empty():
            return html.P("None.", className="note", id=f"table-{name}")
        if "region" in rows:
            rows = rows.with_columns(pl.col("region").replace(run.names.regions))
        shown = [column for column in columns if rows[column.name].is_not_null().any()]
        rows = rows.select(
            pl.col(column.name) * 100 if column.kind == "share" else pl.col(column.name)
            for column in shown
        )
        key, marks = secrets.token_hex(8), ["SYNTHETIC"] * run.head["synthetic"]
        marks += [caution] if caution else ["IN DOUBT"] * run.in_doubt
        with self._lock:
            self._kept[key] = rows, shown, ", ".join(marks)
            self._bytes += _size(rows)
            while self._bytes > _KEPT_BYTES and len(self._kept) > _KEPT_ANYWAY:
                self._bytes -= _size(self._kept.popitem(last=False)[1][0])
        grid = AgGrid(
            id={"grid": key},
            columnDefs=[_definition(column, rows[column.name]) for column in shown],
            dashGridOptions={
                "rowHeight": _ROW_HEIGHT,
                "headerHeight": _ROW_HEIGHT + 4,
                "enableCellTextSelection": True,
                "suppressColumnVirtualisation": True,
                "suppressContentVisibilityAuto": True,
                "animateRows": False,
                "tooltipShowDelay": 300,
                "maxConcurrentDatasourceRequests": -1,
                # Tab leaves the table, and the arrows move within it.
                "tabToNextCell": {"function": "false"},
                "tabToNextHeader": {"function": "false"},
            },
            style={"height": (min(rows.height, _VISIBLE_ROWS) + 1) * _ROW_HEIGHT + 24},
            rowModelType="infinite",
        )
        links = [
            html.A(label, href=f"/download/{key}/{name}.{form}", download=f"{name}.{form}")
            for label, form in (("Excel", "xlsx"), ("CSV", "csv"))
        ]
        count = html.Span(_count(rows, rows), role="status")
        foot = html.Div([html.Span(_KEYS, className="keys"), count, *links], className="foot")
        return html.Div([grid, foot], className="table", id=f"table-{name}", key=key)

    def connect(self, app: Dash) -> None:
        app.server.add_url_rule(
            "/download/<key>/<name>.<any(csv, xlsx):form>", view_func=self._download
        )
        app.server.add_url_rule("/_table/<key>", view_func=self._rows)
        grid = {"grid": MATCH}
        started = Input(grid, "getRowsRequest"), State(grid, "id")
        in_browser(app, "connectTable", *started, prevent_initial_call=True)

    def _table(self, key: str) -> tuple[pl.DataFrame, list[Column], str]:
        if not (kept := self._kept.get(key)):
            abort(Response("This table has expired. Load its page again.", 404, None, "text/plain"))
        return kept

    def _rows(self, key: str) -> dict[str, Any]:
        whole, columns, _ = self._table(key)
        rows = _selected(whole, columns, request.args)
        wanted = rows[int(request.args["start"]) : int(request.args["end"])]
        shown = wanted.select(_as_shown(wanted, column) for column in columns)
        return {"rows": shown.to_dicts(), "count": rows.height, "foot": _count(rows, whole)}

    def _download(self, key: str, name: str, form: str) -> Response:
        rows, columns, caution = self._table(key)
        rows = _selected(rows, columns, request.args)
        rows = rows.rename({c.name: c.heading + " (%)" * (c.kind == "share") for c in columns})
        if caution:
            rows = rows.with_columns(Caution=pl.lit(caution))
        headers = {"Content-Disposition": "attachment"}
        if form == "csv":  # without the mark of UTF-8, Excel misreads it
            return Response("\ufeff" + without_formulas(rows).write_csv(), 200, headers, "text/csv")
        with scratch_folder() as folder:
            write_workbook({"table": rows}, path := folder / "table.xlsx")
            return Response(path.read_bytes(), 200, headers, "application/octet-stream")


def _size(rows: pl.DataFrame) -> int:
    return int(rows.estimated_size()) + 2**16  # even an empty frame takes room


def _definition(column: Column, values: pl.Series) -> dict[str, Any]:
    numeric = values.dtype.is_numeric()
    texts = ["0" * 7] if numeric else [str(value or "") for value in values.head(_MEASURED)]
    # Capitals are wider, and an identifier that is cut short is of no use.
    pixels = max(7.6 * len(text) + 1.4 * sum(map(str.isupper, text)) for text in texts)
    width = max(min(pixels + 32, _WIDEST), 7 * len(column.heading) + 56)
    definition: dict[str, Any] = {
        "field": column.name,
        "headerName": column.heading,
        "minWidth": width,
        "flex": width,
        "cellDataType": False,
        "filter": "agNumberColumnFilter" if numeric else "agTextColumnFilter",
        "filterParams": {
            "filterOptions": list(_COMPARISONS) if numeric else ["contains"],
            "maxNumConditions": 1,
        },
    }
    if numeric:
        spell = "percent" if column.kind == "share" else "amount"
        definition |= {
            "cellClass": "ag-right-aligned-cell",
            "headerClass": "right",
            "valueFormatter": {"function": f"{spell}(params)"},
        }
    elif column.kind == "holding":
        definition["cellRenderer"] = "HoldingLink"
    else:
        definition["tooltipField"] = column.name
    return definition


def _count(rows: pl.DataFrame, whole: pl.DataFrame) -> str:
    if rows.height == whole.height:
        return f"{counted(whole.height, 'row')}. Download all:"
    return f"{rows.height:,} of {counted(whole.height, 'row')}. Download these:"


def _as_shown(rows: pl.DataFrame, column: Column) -> pl.Series:
    """A column as it is read on the screen, which is what a filter compares."""
    values = rows[column.name]
    if values.dtype == pl.Datetime:
        return values.dt.to_string("%Y-%m-%d %H:%M:%S")
    if not values.dtype.is_numeric():
        return values.cast(pl.String)
    if not values.dtype.is_float():
        return values
    share, distinct = column.kind == "share", values.filter(values.is_finite()).unique()
    rounded = pl.Series([_rounded(value, share) for value in distinct], dtype=pl.Float64)
    return values.replace_strict(distinct, rounded, default=None, return_dtype=pl.Float64)


def _rounded(value: float, share: bool) -> float:
    """To the digits of the report. A share next to nothing or everything is shown in words."""
    if share and (0 < value < 0.1 or 99 < value < 100):
        return value
    digits = 2 if share else 3
    return round(value, 0) if abs(value) >= 10 ** (digits - 1) else float(f"{value:.{digits}g}")


def in_natural_order(name: str) -> pl.Expr:
    """A key by which text is sorted as people count: 1, 2, 10, 100, whatever its case."""
    padded = pl.col(name).str.to_lowercase().str.replace_all("[0-9]+", "0" * _DIGITS + "${0}")
    return padded.str.replace_all(f"0*([0-9]{{{_DIGITS}}})", "${1}")


def _selected(rows: pl.DataFrame, columns: list[Column], asked: Mapping[str, str]) -> pl.DataFrame:
    """The rows as the grid's `filter` and `sort` ask for them."""
    filters, orders = json.loads(asked.get("filter", "{}")), json.loads(asked.get("sort", "[]"))
    for column in columns:
        if not (wanted := filters.get(column.name)):
            continue
        shown = pl.lit(_as_shown(rows, column))
        if wanted["filterType"] == "number":
            rows = rows.filter(_COMPARISONS[wanted["type"]](shown, wanted["filter"]))
        else:
            text = wanted["filter"].strip().lower()
            rows = rows.filter(shown.str.to_lowercase().str.contains(text, literal=True))
    for order in reversed(orders):
        name, descending = order["colId"], order["sort"] == "desc"
        by = in_natural_order(name) if rows[name].dtype == pl.String else pl.col(name)
        rows = rows.sort(by, descending=descending, nulls_last=True, maintain_order=True)
    return rows
