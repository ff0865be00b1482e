"""An investigation: its form, which is saved as it is filled in, and its answers."""

import json
from collections.abc import Iterator
from typing import Any

from dash import ALL, Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from epicore.errors import InputError
from epicore.explorer import parts
from epicore.explorer.context import Context
from epicore.explorer.enquiry import Enquiry, Outcome, shown_name, stored_outcome, uploaded
from epicore.explorer.entries import (
    Result,
    can_take_changes,
    changes_in_the_study,
    usual_entries,
    with_changes,
)
from epicore.explorer.investigations import Entries, Investigation, new_key
from epicore.explorer.parts import Query, notice
from epicore.explorer.run import Run
from epicore.explorer.views.outbreak_answers import shown
from epicore.explorer.views.outbreak_form import GROUPS, entry, form
from epicore.explorer.work import Task
from epicore.report.files import file_stems
from epicore.report.outbreak_workbook import write_visits
from epicore.report.text import counted
from epicore.store.snapshots import scratch_folder

_WHICH, _NEW = "investigation", "new"
_ADDRESS = parts.param("outbreak", _WHICH)
_MOST_NAMED = 8

Draft = dict[str, Any]
"""The page's state: its `entries`, those last `asked` about, and a count of `changes`."""


def page(context: Context, query: Query) -> list[Any]:
    """The investigation that the address names, or else the one that was last worked on."""
    run, (saved, faults) = context.run, context.shelf.listed()
    wanted = parts.first(query, _WHICH) or next((each.key for each in saved), _NEW)
    found = next((each for each in saved if each.key == wanted), None)
    if not found and wanted != _NEW:
        faults.append("The investigation that this address names is not among those below.")
    own = found or Investigation(entries={})
    usual = usual_entries(run)
    entries, asked = usual | own.entries, own.asked and usual | own.asked
    titles = {case.label: case.name for case in context.cases(run).values()}
    pending = _unanswered(run, entries, asked)
    opened = pending or (not asked and run.view("investigation").is_empty())
    sheet = {"key": own.key, "page": new_key(), "opened": own.revision}
    return [
        html.H1("Who is infected, and whom to visit?"),
        notice(faults, "error"),
        _shelf(context, saved, own),
        form(run, entries, titles, opened),
        html.Div(id="behind", className="stack"),
        parts.slot("finding"),
        html.Div(
            [
                dcc.Input(id=_ADDRESS, value=own.key if found else _NEW, type="hidden"),
                dcc.Store("sheet", data=sheet),
                dcc.Store("draft", data={"entries": entries, "asked": asked, "changes": 0}),
                dcc.Store("asked", data=asked),
                dcc.Download("workbook"),
            ],
            hidden=True,
        ),
    ]


def follows_runs_itself(query: Query) -> bool:
    """Whether drawing the page again for a new run would interrupt someone who is typing."""
    return parts.first(query, _WHICH) not in (None, _NEW)


def _links(run: Run, saved: list[Investigation], key: str) -> list[Any]:
    def link(to: str, *words: Any) -> Any:
        current: Any = {"aria-current": str(to == opened).lower()}
        return html.A(list(words), href=parts.address("/outbreak", **{_WHICH: to}), **current)

    opened = key if any(each.key == key for each in saved) else _NEW
    start = [html.Small("from the study's results")] * run.view("investigation").height
    return [
        link(_NEW, "New investigation", *start),
        *(link(e.key, e.name, html.Small(f"{e.saved:%Y-%m-%d %H:%M} UTC")) for e in saved),
    ]


def _shelf(context: Context, saved: list[Investigation], own: Investigation) -> Any:
    name = parts.text_input(entry("name"), own.entries.get("name"), placeholder=own.name)
    deleting = [html.Summary("Delete"), html.Button("Delete it for good", id="delete")]
    apart = (
        f"Not listed: {counted(others := context.shelf.others(), 'investigation')} made with "
        f"{'real identifiers or another key' if context.run.key else 'pseudonyms'}."
    )
    return html.Section(
        [
            html.Div(_links(context.run, saved, own.key), className="saved", id="saved"),
            html.Div(
                [
                    parts.field("Name of this investigation", name, size="large"),
                    html.Div(id="saving", role="status"),
                    html.Details(deleting),
                ],
                className="controls",
            ),
            html.P(apart, className="note") if others else None,
        ],
        className="card",
        id="shelf",
    )


def connect(app: Dash, context: Context) -> None:
    _connect_form(app, context)
    sheet, asked = State("sheet", "data"), Input("asked", "data")

    parts.in_browser(app, "showError", Input("finding", "children"), prevent_initial_call=True)

    @app.callback(*parts.filling("finding"), asked, Input("version", "data"), sheet)
    def finding(ticks: int, entries: Entries | None, _: str, on: dict[str, Any]) -> tuple[Any, int]:
        run = context.run
        if not entries:
            stored = stored_outcome(run)
            return stored and shown(
                context, run, stored, "From the study's own test results."
            ), ticks
        try:
            task = _investigating(context, run, on["key"], entries)
        except InputError as error:
            return notice(str(error), "error"), ticks
        for group in GROUPS * bool(task.error):  # the message may name any setting
            set_props(group, {"open": True})
        if not task.done:
            return parts.waiting(task, ticks)
        way = "typed" if entries["way"] == "typed" else "uploaded"
        return shown(context, run, task.result, f"From the results that were {way}."), ticks

    @app.callback(
        Output("workbook", "data"),
        Input("download", "n_clicks"),
        State("asked", "data"),
        sheet,
        prevent_initial_call=True,
    )
    def download(clicks: int | None, entries: Entries | None, on: dict[str, Any]) -> Any:
        if not clicks:
            raise PreventUpdate
        run, saved = context.run, context.shelf.get(on["key"])
        outcome, name = stored_outcome(run), "The study's own outbreak"
        if entries:
            outcome = _investigating(context, run, on["key"], entries).result
            name = saved.name if saved else "Investigation"
        if outcome is None:  # a new run is being worked on
            raise PreventUpdate
        file = {"filename": f"{next(file_stems(f'outbreak {name}'))}.xlsx"}
        return dcc.send_bytes(_workbook(run, outcome, name), **file)  # type: ignore[attr-defined, no-untyped-call]


def _connect_form(app: Dash, context: Context) -> None:
    sheet, draft = State("sheet", "data"), State("draft", "data")
    hidden = Output("typed", "hidden"), Output("uploaded", "hidden")
    parts.in_browser(app, "showWay", *hidden, Input(entry("way"), "value"))
    parts.in_browser(
        app,
        "takeFile",
        Output("file", "data"),
        Output("chosen", "children"),
        Input("upload", "contents"),
        State("upload", "filename"),
        State("largest", "data"),
        prevent_initial_call=True,
    )
    parts.in_browser(
        app,
        "draft",
        Output("draft", "data"),
        Output("asked", "data"),
        Input({"entry": ALL}, "value"),
        Input("investigate", "n_clicks"),
        draft,
        prevent_initial_call=True,
    )

    @app.callback(
        Output(entry("file"), "value"),
        Output(entry("file_name"), "value"),
        Output("refusal", "children"),
        Input("file", "data"),
        sheet,
        prevent_initial_call=True,
    )
    def take_file(file: dict[str, Any] | None, on: dict[str, Any]) -> tuple[str, str, Any]:
        if not file:
            raise PreventUpdate
        try:
            digest = context.shelf.keep_upload(on["key"], uploaded(file["contents"]))
        except InputError as error:
            return "", "", notice(str(error), "error")
        return digest, shown_name(context.run, file["name"]), None

    @app.callback(
        Output("saving", "children"),
        Output("behind", "children"),
        Output(_ADDRESS, "value"),
        Input("draft", "data"),
        Input("version", "data"),
        sheet,
    )
    def save(now: Draft, _: str, on: dict[str, Any]) -> tuple[Any, Any, Any]:
        run = context.run
        entries, asked = context.masked(now["entries"]), now["asked"]
        asked = asked and context.masked(asked)
        behind = list(_behind(run, entries, asked))
        if not now["changes"]:
            return html.P("It is saved as you type.", className="note"), behind, no_update
        revision = on["page"], now["changes"]
        state = Investigation(key=on["key"], entries=entries, asked=asked, revision=revision)
        try:
            context.shelf.save(state, tuple(on["opened"]))
        except InputError as error:
            return notice(str(error), "error"), behind, on["key"]
        set_props("saved", {"children": _links(run, context.shelf.listed()[0], on["key"])})
        words = "Saved." + " Real identifiers were left out." * (entries != now["entries"])
        return html.P(words, className="note"), behind, on["key"]

    @app.callback(
        Output(entry("text"), "value"),
        Output(entry("seen"), "value"),
        Input("catch-up", "n_clicks"),
        draft,
        prevent_initial_call=True,
    )
    def catch_up(clicks: int | None, now: Draft) -> tuple[Any, str]:
        if not clicks:
            raise PreventUpdate
        run, entries = context.run, context.masked(now["entries"])
        text = with_changes(run, entries) if can_take_changes(entries) else no_update
        return text, usual_entries(run)["text"]

    @app.callback(
        Output("go", "data"), Input("delete", "n_clicks"), sheet, prevent_initial_call=True
    )
    def delete(clicks: int | None, on: dict[str, Any]) -> str:
        if not clicks:
            raise PreventUpdate
        context.shelf.delete(on["key"])
        return parts.address("/outbreak", **{_WHICH: _NEW})


def _investigating(context: Context, run: Run, key: str, entries: Entries) -> Task:
    entries, typed = context.masked(entries), entries["way"] == "typed"
    if not (typed or entries["file"]):
        raise InputError("Choose a file of test results first.")
    enquiry = Enquiry(run, entries, None if typed else context.shelf.upload(key, entries["file"]))
    return context.work.ask(
        "Investigating",
        (run.version, _question(entries)),
        lambda progress: enquiry.answer(progress, context.tell),
    )


def _question(entries: Entries) -> str:
    """What of the entries bears on the answers."""
    return json.dumps(entries | {"name": "", "seen": ""}, sort_keys=True)


def _unanswered(run: Run, entries: Entries, asked: Entries | None) -> bool:
    return _question(entries) != _question(asked or usual_entries(run))


def _behind(run: Run, entries: Entries, asked: Entries | None) -> Iterator[Any]:
    """What the form lacks of the study, and what the answers lack of the form."""
    gained, lost = changes_in_the_study(run, entries)
    if gained or lost:
        taken = can_take_changes(entries)
        sentences = [
            f"It has gained {_named(gained)}." if gained else "",
            f"It no longer has {_named(lost)}." if lost else "",
            "" if taken else "See that your own results are up to date.",
        ]
        box = notice(sentences, "warning", "The study has newer results")
        words = "Bring this investigation up to date" if taken else "I have seen them"
        box.children.append(html.Button(words, id="catch-up", className="primary"))
        yield box
    if _unanswered(run, entries, asked) and (asked or run.view("investigation").height):
        changed = "The answers below are not for the form as it now stands."
        yield notice(f"{changed} Press “Find the likely cases”.", "warning")


def _named(results: list[Result]) -> str:
    positives = [row for row in results if row["result"] == "positive"]
    first = [*positives, *(row for row in results if row["result"] != "positive")][:_MOST_NAMED]
    named = "; ".join(
        row["holding"]
        + f" {row['result']} on {row['date']}" * bool(row["result"])
        + " (culled)" * bool(row.get("culled"))
        for row in first
    )
    more = f"; and {len(results) - len(first):,} more" * (len(results) > len(first))
    return f"{counted(len(results), 'result')} ({len(positives):,} positive): {named}{more}"


def _workbook(run: Run, outcome: Outcome, name: str) -> bytes:
    """That of `epicore outbreak --output`."""
    head = run.head
    preface = [
        f"Those of run {head['run_id']} of {head['name']}, for “{name}”.",
        *["SYNTHETIC DATA."] * head["synthetic"],
        head["reading"],
        *run.view("doubts")["message"],
    ]
    with scratch_folder() as folder:
        write_visits(outcome.answers, preface, folder / "outbreak.xlsx")
        return (folder / "outbreak.xlsx").read_bytes()
