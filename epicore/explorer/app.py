"""The frame around the pages: the search, the doubts, and the way from an address to a page."""

import traceback
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from dash import (
    ALL,
    Dash,
    Input,
    Output,
    State,
    dcc,
    html,
    no_update,
    set_props,
)
from flask import Flask

from epicore.errors import EpicoreError
from epicore.explorer.context import Context
from epicore.explorer.guard import LARGEST_REQUEST
from epicore.explorer.parts import address, in_browser, notice, text_input
from epicore.explorer.run import Run
from epicore.explorer.views import holding, outbreak, overview, what_if
from epicore.report.briefing.doubts import MISREADINGS
from epicore.report.text import percent
from epicore.store.sharing.pseudonyms import WITHHELD

_VIEWS = {"/": overview, "/holding": holding, "/outbreak": outbreak, "/what-if": what_if}
_FOLLOW_EVERY = 3000  # milliseconds
_MOST_MATCHES = 10


def build_app(context: Context) -> Dash:
    server: Any = Flask(__name__, static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST

    def failed(error: Exception) -> None:
        message = str(error)
        if not isinstance(error, EpicoreError):  # its text could name a holding
            context.tell("".join(traceback.format_exception(error)))
            message = "Something went wrong. The explorer's terminal says what."
        set_props("page", {"children": notice(message, "error")})

    # Whatever DASH_… variables could change, and matters here, is stated.
    app = Dash(
        __name__,
        server,
        assets_folder=str(Path(__file__).with_name("assets")),
        title="epicore explorer",
        update_title=None,
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
        suppress_callback_exceptions=True,
        serve_locally=True,
        shared_storage=None,
        enable_mcp=False,
        on_error=failed,
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">').replace(
        "{%favicon%}", '<link rel="icon" href="/assets/icon.svg">'
    )
    app.enable_dev_tools(
        debug=False,
        dev_tools_ui=False,
        dev_tools_hot_reload=False,
        dev_tools_disable_version_check=True,
    )
    app.layout = lambda: _frame(context.latest.follow())
    _connect(app, context)
    context.tables.connect(app)
    for view in _VIEWS.values():
        view.connect(app, context)
    return app


def _frame(run: Run) -> Any:
    names = "Overview", run.one.capitalize(), "Outbreak", "What if"
    search = text_input("search", placeholder=f"Find a {run.one}", type="search")
    header = [
        html.A("epicore", href="/", className="brand"),
        html.Nav([html.A(name, href=path) for name, path in zip(names, _VIEWS, strict=True)]),
        html.Div([search, html.Div(id="matches")], className="search", role="search"),
    ]
    return html.Div([
        html.Header(html.Div(header, className="inner")),
        html.Main([html.Div(id="offline"), html.Div(id="about"), html.Div(id="page")]),
        dcc.Store("address"),
        dcc.Store("version", data=run.version),
        dcc.Interval("follow", interval=_FOLLOW_EVERY),
    ])  # fmt: skip


def _about(run: Run, stale: bool) -> list[Any]:
    """Which run this is, how its files were read, and what is in doubt."""
    head, notes = run.head, run.view("notes").filter(level="warning")
    likely = run.view("likely_markets")
    marks = ["synthetic data"] * head["synthetic"] + ["pseudonyms"] * bool(run.key)
    line = [
        html.Strong(head["name"]),
        *(html.Span(mark, className="badge") for mark in marks),
        html.Span(f"Run {head['run_id']} of {head['finished_at']:%Y-%m-%d %H:%M} UTC", id="run"),
    ]
    warnings = [": ".join(filter(None, row)) for row in notes.select("region", "message").rows()]
    summary = "How the files were read"
    if warnings:
        summary += f", and {len(warnings):,} warning{'s' * (len(warnings) > 1)}"
    texts = [html.P(text) for text in (head["reading"], *dict.fromkeys(warnings)) if text]
    doubts = [
        f"{MISREADINGS.get(row['kind'], '').format(one=run.one, many=run.many)} {row['message']} "
        + (row["other_reading"] or "").replace(WITHHELD, "")
        for row in run.view("doubts").to_dicts()
    ]
    markets = [
        f"{percent(share)} of the trade passes {run.count(likely.height)} that may be markets. "
        "Taking them as farms can change the risk, so name them in the study."
        for share in likely["trade_share"].head(1)
    ]
    return [
        html.Div([*line, html.Details([html.Summary(summary), *texts])], className="run"),
        notice(["The database cannot be read now, so this run may be outdated."] * stale, "error"),
        notice(doubts, "warning", "The results are in doubt"),
        notice(markets, "warning"),
    ]


def _connect(app: Dash, context: Context) -> None:
    in_browser(app, "address", Output("address", "data"), Input("version", "data"))
    in_browser(app, "remember", Input({"view": ALL, "param": ALL}, "value"))
    in_browser(app, "openHolding", Input({"graph": ALL}, "clickData"), prevent_initial_call=True)

    @app.callback(Output("about", "children"), Output("page", "children"), Input("address", "data"))
    def page(asked: dict[str, Any]) -> tuple[Any, Any]:
        try:
            content = [notice("There is no such page.", "error")]
            if view := _VIEWS.get(asked["path"]):
                content = view.page(context, parse_qs(asked["query"]))
        except EpicoreError as error:
            content = [notice(str(error), "error")]
        about = _about(context.run, context.latest.stale)
        return about, html.Div(content, className="stack", key=str(asked["visit"]))

    @app.callback(
        Output("version", "data"),
        Input("follow", "n_intervals"),
        State("version", "data"),
        prevent_initial_call=True,
    )
    def follow(_: int, shown: str) -> Any:
        version = context.latest.follow().version + " stale" * context.latest.stale
        return no_update if version == shown else version

    @app.callback(
        Output("matches", "children"), Input("search", "value"), prevent_initial_call=True
    )
    def matches(typed: str | None) -> Any:
        if not (typed := (typed or "").strip()):
            return None
        run = context.run
        rows = run.query("explorer_search", text=typed, most=_MOST_MATCHES)
        links = [
            html.A([node, html.Small(label)], href=address("/holding", id=node))
            for node, label in run.described(rows).select("node", "label").rows()
        ]
        if not links:
            return html.P(
                f"No {run.one} matches." + " Only pseudonyms can be found." * bool(run.key)
            )
        more = rows["matches"][0] - rows.height
        return [*links, *[html.P(f"and {more:,} more")] * bool(more)]
