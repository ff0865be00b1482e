"""The pages' widgets and callbacks. Users' text goes in as text, never as markup."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from urllib.parse import urlencode

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.exceptions import PreventUpdate

from epicore.errors import InputError
from epicore.explorer.background import Task, Unfinished
from epicore.explorer.cases import ShownDisease
from epicore.explorer.run import ShownRun

Query = Mapping[str, list[str]]
"""The parameters of an address."""

NOT_SAFE = "No threshold does not mean safe: one outbreak can still be large."
NOTICES = {"danger": "danger", "unsure": "warning", "calm": "answer", "plain": ""}
"""The kind of box for an answer's tone."""
_TOOLS = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"]]


def first(query: Query, name: str) -> str | None:
    return next(iter(query.get(name, [])), None)


def param(view: str, name: str) -> dict[str, str]:
    """The id of a control whose value is kept in the address."""
    return {"view": view, "param": name}


def address(path: str, **query: Any) -> str:
    return f"{path}?{urlencode(query, doseq=True)}"


def in_browser(app: Any, name: str, *dependencies: Any, **options: Any) -> None:
    """Add a callback whose function is in assets/explorer.js."""
    app.clientside_callback(ClientsideFunction("explorer", name), *dependencies, **options)


def on_event(app: Dash, *dependencies: Any) -> Callable[[Callable[..., Any]], None]:
    """Add a callback for a click or a file. Dash also calls it for a control that is just drawn."""

    def register(act: Callable[..., Any]) -> None:
        @app.callback(*dependencies, prevent_initial_call=True)
        def callback(event: Any, *states: Any) -> Any:
            if not event:
                raise PreventUpdate
            return act(event, *states)

    return register


def card(title: str, *children: Any, note: str | None = None) -> Any:
    lead = [html.P(note, className="note")] if note else []
    return html.Section([html.H2(title), *lead, *children], className="card")


def columns(*cards: Any, **attributes: Any) -> Any:
    return html.Div(list(cards), className="columns", **attributes)


def field(label: Any, *controls: Any, size: str = "") -> Any:
    return html.Label([html.Span(label), *controls], className=f"field {size}")


def text_input(name: Any, value: Any = "", **options: Any) -> Any:
    """Give `debounce` no delay: with one, Dash moves the cursor and jumbles what is typed fast."""
    shown = "" if value is None else str(value)
    options.setdefault("type", "text")
    return dcc.Input(id=name, value=shown, autoComplete="off", **options)


def disease_field(view: str, cases: Mapping[str, ShownDisease], chosen: ShownDisease) -> Any:
    options = [{"label": case.name, "value": key} for key, case in cases.items()]
    choice = dcc.Dropdown(
        options, chosen.label, id=param(view, "disease"), clearable=False, searchable=False
    )
    return field("Disease", choice, size="large")


def tile(run: ShownRun, name: str, label: str, value: str, note: Any = "", tone: str = "") -> Any:
    """One number. If the reading of the files is in doubt, it says so."""
    doubt = [html.Span("in doubt", className="badge")] * run.in_doubt
    return html.Div(
        [html.Div([label, *doubt], className="label"), html.Strong(value), html.P(note)],
        className=f"tile {tone}",
        id=f"tile-{name}",
    )


def tiles(*children: Any) -> Any:
    return html.Div(list(children), className="tiles")


def notice(sentences: Iterable[str | None] | str, tone: str = "", title: str = "") -> Any:
    """A box of sentences, or None if there are none. Its tone is "answer", "warning" or "error"."""
    texts = [sentences] if isinstance(sentences, str) else list(filter(None, sentences))
    if not texts:
        return None
    return html.Div(
        [*[html.H2(title)] * bool(title), *map(html.P, texts)],
        className=f"notice {tone}",
        role="alert" if tone == "error" else "note",
    )


def graph(name: str, figure: Mapping[str, Any], shape: str = "chart") -> Any:
    """A click on a point that has `customdata` opens that holding's page."""
    config: Any = {"displaylogo": False, "modeBarButtons": _TOOLS, "showTips": False}
    drawn = dcc.Graph(id={"graph": name}, figure=dict(figure), config=config, responsive=True)
    return html.Div(drawn, className=f"figure {shape}", id=f"figure-{name}")


def slot(name: str) -> Any:
    """A place for the result of long work, with the timer that asks for it."""
    timer = dcc.Interval(f"{name}-timer", interval=500, n_intervals=0, max_intervals=0)
    return html.Div([html.Div(id=name, className="stack"), timer], className="slot")


def waiting(task: Task, asked: int) -> tuple[Any, int]:
    """What stands in a slot for a task that is not done, and the `max_intervals` of its timer."""
    if task.error:
        return notice(task.error, "error"), asked
    words = f"{task.doing} … {time.monotonic() - task.started:,.0f} s"
    return html.Div([html.Progress(), html.P(words)], className="working", role="status"), asked + 1


def filling(name: str) -> tuple[Output, Output, Input]:
    """For a callback that fills a slot. It takes the timer's ticks, and returns their limit."""
    timer = f"{name}-timer"
    return Output(name, "children"), Output(timer, "max_intervals"), Input(timer, "n_intervals")


def fills(app: Dash, name: str, *dependencies: Any) -> Callable[[Callable[..., Any]], None]:
    """Add a callback that fills a slot, and is called again while a task's `value` is not there."""

    def register(fill: Callable[..., Any]) -> None:
        @app.callback(*filling(name), *dependencies)
        def callback(ticks: int, *values: Any) -> tuple[Any, int]:
            try:
                return fill(*values), ticks
            except Unfinished as unfinished:
                return waiting(unfinished.task, ticks)
            except InputError as error:
                return notice(str(error), "error"), ticks

    return register
