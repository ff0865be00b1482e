"""The form for test results and for every setting of an outbreak."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from dash import dcc, html

from epicore.explorer.entries import SETTINGS, example_line
from epicore.explorer.guard import LARGEST_UPLOAD
from epicore.explorer.investigations import Entries
from epicore.explorer.parts import field, text_input
from epicore.explorer.run import Run
from epicore.ingest.options import DialectOptions

GROUPS = "form", "more-settings", "reading-settings"
"""The parts of the form that fold away."""

_DESCRIPTIONS = {
    "markets": "how to treat the study's markets",
    "trade": "which earlier trade stands for the future",
    "scenarios": 'such as { name = "a closure", close = { type = "market" } }',
    "tests.missing": "cells that stand for nothing",
}


def entry(name: str) -> dict[str, str]:
    """The id of a control whose value is saved. Dash allows no full stop in one."""
    return {"entry": name.replace(".", ":")}


def form(run: Run, entries: Entries, titles: Mapping[str, str], opened: bool) -> Any:
    """`titles` has the diseases by their names."""
    when = "date" if run.clock.has_dates else "step"
    main = {
        "disease": ("Disease", "as mu says"),
        "beta": (
            f"β {run.beta_unit}",
            "the disease's" if run.background.diseases else "such as 0.01 to 0.05",
        ),
        "sensitivity": ("Sensitivity of a test", "1"),
        "specificity": ("Specificity of a test", "1"),
        "introduced_from": (f"Came in from ({when})", "90 days before a positive"),
        "introduced_to": (f"Came in by ({when})", "the first positive"),
        "now": (f"Answer for ({when})", "the end of the records"),
    }

    def control(key: str, hint: str) -> Any:
        options = titles if key == "disease" else {each: each for each in _choices(key)}
        if not options:
            return text_input(entry(key), entries[key], placeholder=hint)
        known = {each: each for each in filter(None, [entries[key]])} | dict(options)
        listed = [{"label": title, "value": value} for value, title in known.items()]
        return dcc.Dropdown(
            listed, entries[key] or None, id=entry(key), searchable=False, placeholder=hint
        )

    def group(name: str, title: str, keys: list[str]) -> Any:
        fields = [
            field(
                html.Code(key.removeprefix("tests.")),
                control(key, "as usual"),
                html.Small(_DESCRIPTIONS.get(key, SETTINGS[key].description)),
            )
            for key in keys
        ]
        filled = any(entries[key] for key in keys)
        content = [html.Summary(title), html.Div(fields, className="fields")]
        return html.Details(content, id=name, open=filled)

    assumed = [
        field([label, " ", html.Code(key)], control(key, hint))
        for key, (label, hint) in main.items()
    ]
    reading = [key for key in SETTINGS if key.startswith("tests.")]
    reading.sort(key=lambda key: key.removeprefix("tests.") in DialectOptions.model_fields)
    more = [key for key in SETTINGS if key not in main and key not in reading]
    return html.Details(
        [
            html.Summary("Enter or upload test results"),
            html.Div(
                [_results(run, entries), html.Div(assumed, className="fields")], className="columns"
            ),
            group(GROUPS[1], "More assumptions, and the measures", more),
            group(GROUPS[2], "How to read the results", reading),
            html.Button("Find the likely cases", id="investigate", className="primary"),
            html.Div(id="refusal"),
        ],
        open=opened,
        className="card",
        id=GROUPS[0],
    )


def _choices(key: str) -> list[str]:
    kind = SETTINGS[key].annotation
    for each in (kind, *get_args(kind)):
        if each is bool:
            return ["true", "false"]
        if get_origin(each) is Literal:
            return list(get_args(each))
    return []


def _results(run: Run, entries: Entries) -> Any:
    typed = [
        field("Results", dcc.Textarea(id=entry("text"), value=entries["text"], spellCheck=False)),
        html.P(
            [
                "Cells can be pasted from Excel. Below the heading, one result a line, as in ",
                html.Code(example_line(run, entries["text"]), id="example"),
            ],
            className="note",
        ),
    ]
    chosen = [html.Span(entries["file_name"], id="chosen"), html.Button("Choose a file")]
    uploaded = [
        dcc.Upload([*chosen, " or drop one here"], id="upload", className="drop"),
        html.P(
            f"CSV or Excel of up to {LARGEST_UPLOAD // 2**20} MB, with a {run.one}, a date and "
            "a result in each row. It is saved with the investigation, and used in place of what "
            "is typed.",
            className="note",
        ),
        dcc.Store("file", data=None),
        dcc.Store("largest", data=LARGEST_UPLOAD),
    ]
    ways = [
        {"label": "Type or paste results", "value": "typed"},
        {"label": "Upload a file", "value": "file"},
    ]
    hidden = [
        dcc.Input(id=entry(name), value=entries[name], type="hidden")
        for name in ("file", "file_name", "seen")
    ]
    return html.Div([
        dcc.RadioItems(ways, entries["way"], id=entry("way"), inline=True),
        html.Div(typed, id="typed", hidden=entries["way"] != "typed"),
        html.Div(uploaded, id="uploaded", hidden=entries["way"] == "typed"),
        html.Div(hidden, hidden=True),
    ])  # fmt: skip
