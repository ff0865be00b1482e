"""The form for test results, and the settings that it gives."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from dash import dcc, html

from epicore.explorer.guard import LARGEST_UPLOAD
from epicore.explorer.parts import field, text_input
from epicore.explorer.run import Run

_ACCURACY = "sensitivity", "specificity"
_DATES = "introduced_from", "introduced_to", "now"


def usual_entries(run: Run) -> dict[str, Any]:
    """The study's own outbreak as the form would state it, so that a result can be added to it."""
    stored, rows = run.study.get("outbreak") or {}, run.view("test_results").sort("line")
    head = run.view("investigation")
    entries: dict[str, Any] = {
        "disease": head["disease"][0] if head.height else next(iter(run.diseases)),
        "beta": " to ".join(dict.fromkeys(f"{end:g}" for end in stored.get("beta") or [])),
        **{name: stored.get(name) for name in _DATES},
    }
    columns: dict[str, Any] = {
        "holding": "node",
        "date": pl.Series([run.clock.spell(step) for step in rows["step"]], dtype=pl.String),
        "result": "result",
    }
    if (rows["test"] != "virus").any():
        columns["test"] = "test"
    for name in _ACCURACY:
        values = set(stored.get(name, {"": 1}).values())
        entries[name] = f"{min(values):g}" if len(values) == 1 else ""
        if rows.height and {*rows[name], *values} != {min(values)}:
            columns[name] = name
    return entries | {"text": rows.select(**columns).write_csv()}


def settings_of(run: Run, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of [outbreak] that the entries stand for."""
    given = {name: str(value or "").strip() or None for name, value in entries.items()}
    settings: dict[str, Any] = {name: given[name] for name in (*_DATES, "date_format")}
    settings |= {name: text.replace(",", ".") for name in _ACCURACY if (text := given[name])}
    ends = given["beta"] and given["beta"].replace("..", " to ").replace(",", ".").split("to")
    settings["beta"] = ends and [end.strip() for end in ends]
    if given["disease"] in run.diseases:  # otherwise it is the outbreak's own infectious time
        settings["disease"] = given["disease"]
    return settings


def form(run: Run, entries: Mapping[str, Any], titles: Mapping[str, str], opened: bool) -> Any:
    """`titles` has the diseases by their names."""

    def entry(name: str, label: str, example: str) -> Any:
        return field(label, text_input({"entry": name}, entries.get(name), placeholder=example))

    chosen = entries["disease"]
    options = [
        {"label": title, "value": name} for name, title in ({chosen: chosen} | dict(titles)).items()
    ]
    example = f"{run.busiest['node'][0]},{run.clock.spell(run.clock.period - 1)},positive"
    typed = [
        dcc.Textarea(id={"entry": "text"}, value=entries["text"], spellCheck=False),
        html.P(
            f"Below the heading, one result a line, as in {example}. Cells can be pasted "
            "from Excel.",
            className="note",
        ),
    ]
    uploaded = [
        dcc.Upload(
            html.Span("Drop a file here, or click to choose one", id="chosen"),
            id="upload",
            className="drop",
        ),
        html.P(
            f"CSV or Excel of up to {LARGEST_UPLOAD // 2**20} MB, with a {run.one}, a date and "
            "a result in each row. It is not saved.",
            className="note",
        ),
        dcc.Store("file", data=None),
        dcc.Store("largest", data=LARGEST_UPLOAD),
    ]
    ways = [
        {"label": "Type or paste results", "value": "typed"},
        {"label": "Upload a file", "value": "file"},
    ]
    when = "date" if run.clock.has_dates else "step"
    assumed = [
        field(
            "Disease",
            dcc.Dropdown(
                options, chosen, id={"entry": "disease"}, clearable=False, searchable=False
            ),
        ),
        entry(
            "beta",
            f"β {run.beta_unit}",
            "the disease's" if run.background.diseases else "0.01 to 0.05",
        ),
        entry("sensitivity", "Sensitivity of a test", "the study's"),
        entry("specificity", "Specificity of a test", "the study's"),
        entry("introduced_from", f"Came in from ({when})", "90 days before a positive"),
        entry("introduced_to", f"Came in by ({when})", "the first positive"),
        entry("now", f"Answer for ({when})", "the end of the records"),
        entry("date_format", "Format of the results' dates", "if unclear: %d/%m/%Y"),
    ]
    results = [
        dcc.RadioItems(ways, "typed", id={"entry": "way"}, inline=True),
        html.Div(typed, id="typed"),
        html.Div(uploaded, id="uploaded", hidden=True),
    ]
    return html.Details(
        [
            html.Summary("Enter or upload test results"),
            html.Div(
                [html.Div(results), html.Div(assumed, className="fields")], className="columns"
            ),
            html.Button("Find the likely cases", id="investigate", className="primary"),
            html.Div(id="refusal"),
        ],
        open=opened,
        className="card",
        id="form",
    )
