"""Tables that sort, filter and download. A long one stays on the server, which does all three."""

import operator
import secrets
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl
from dash import MATCH, Dash, Input, Output, ctx, html
from dash.exceptions import PreventUpdate
from dash_ag_grid import AgGrid
from flask import Response

from epicore.explorer.run import Run
from epicore.store.sharing.exporting import without_formulas, write_workbook

_KEPT_BYTES, _KEPT_ANYWAY = 2**28, 20
_SENT_WHOLE = 300
_VISIBLE_ROWS, _ROW_HEIGHT, _WIDEST = 10, 34, 360
_COMPARISONS: dict[str, Callable[[pl.Expr, Any], pl.Expr]] = {
    "greaterThanOrEqual": operator.ge,
    "lessThanOrEqual": operator.le,
    "equals": operator.eq,
}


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
        self, run: Run, name: str, rows: pl.DataFrame, columns: Sequence[Column], caution: str = ""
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
        whole = rows.height <= _SENT_WHOLE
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
            },
            style={"height": (min(rows.height, _VISIBLE_ROWS) + 1) * _ROW_HEIGHT + 24},
            **({"rowData": _plain(rows)} if whole else {"rowModelType": "infinite"}),
        )
        links = [
            html.A(label, href=f"/download/{key}/{name}.{form}", download=f"{name}.{form}")
            for label, form in (("Excel", "xlsx"), ("CSV", "csv"))
        ]
        count = f"{rows.height:,} row{'s' * (rows.height != 1)}. Download all:"
        foot = html.Div([html.Span(count), *links], className="foot")
        return html.Div([grid, foot], className="table", id=f"table-{name}", key=key)

    def connect(self, app: Dash) -> None:
        app.server.add_url_rule(
            "/download/<key>/<name>.<any(csv, xlsx):form>", view_func=self._download
        )

        @app.callback(
            Output({"grid": MATCH}, "getRowsResponse"),
            Input({"grid": MATCH}, "getRowsRequest"),
            prevent_initial_call=True,
        )
        def rows_wanted(request: dict[str, Any] | None) -> dict[str, Any]:
            if not request or not (kept := self._kept.get(ctx.inputs_list[0]["id"]["grid"])):
                raise PreventUpdate
            rows = _selected(kept[0], request)
            wanted = rows[request["startRow"] : request["endRow"]]
            return {"rowData": _plain(wanted), "rowCount": rows.height}

    def _download(self, key: str, name: str, form: str) -> Response:
        if not (kept := self._kept.get(key)):
            return Response("This table has expired. Load its page again.", 404, None, "text/plain")
        rows, columns, caution = kept
        rows = rows.rename({c.name: c.heading + " (%)" * (c.kind == "share") for c in columns})
        if caution:
            rows = rows.with_columns(Caution=pl.lit(caution))
        headers = {"Content-Disposition": "attachment"}
        if form == "csv":  # without the mark of UTF-8, Excel misreads it
            return Response("\ufeff" + without_formulas(rows).write_csv(), 200, headers, "text/csv")
        with tempfile.TemporaryDirectory() as folder:
            write_workbook({"table": rows}, path := Path(folder) / "table.xlsx")
            return Response(path.read_bytes(), 200, headers, "application/octet-stream")


def _size(rows: pl.DataFrame) -> int:
    return int(rows.estimated_size()) + 2**16  # even an empty frame takes room


def _definition(column: Column, values: pl.Series) -> dict[str, Any]:
    numeric = values.dtype.is_numeric()
    texts = ["0" * 7] if numeric else [str(value or "") for value in values.head(_SENT_WHOLE)]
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


def _with_dates_as_text(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        pl.col(pl.Date).cast(pl.String), pl.col(pl.Datetime).dt.to_string("%Y-%m-%d %H:%M:%S")
    )


def _plain(rows: pl.DataFrame) -> list[dict[str, Any]]:
    return _with_dates_as_text(rows).to_dicts()


def _selected(rows: pl.DataFrame, request: Mapping[str, Any]) -> pl.DataFrame:
    """The rows as the grid's filters and sorting ask for them."""
    rows = _with_dates_as_text(rows)
    for name, wanted in (request.get("filterModel") or {}).items():
        if wanted["filterType"] == "number":
            rows = rows.filter(_COMPARISONS[wanted["type"]](pl.col(name), wanted["filter"]))
        else:
            text = pl.col(name).str.to_lowercase()
            rows = rows.filter(text.str.contains(wanted["filter"].lower(), literal=True))
    for order in reversed(request.get("sortModel") or []):
        descending = order["sort"] == "desc"
        rows = rows.sort(
            order["colId"], descending=descending, nulls_last=True, maintain_order=True
        )
    return rows
