"""An outbreak: from test results to probabilities, likely chains and a visiting list."""

import secrets
from typing import Any

import polars as pl
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update

from epicore.errors import InputError
from epicore.explorer import parts
from epicore.explorer.charts import BLUE, INK, RED
from epicore.explorer.context import Context
from epicore.explorer.enquiry import Enquiry, Finding, stored_finding
from epicore.explorer.maps import Dots, Links
from epicore.explorer.parts import Query, card, columns, notice
from epicore.explorer.run import Run
from epicore.explorer.tables import FACTS, Column
from epicore.explorer.views.outbreak_form import form, settings_of, usual_entries
from epicore.report.blocks import Statement
from epicore.report.outbreak_answers import Answers
from epicore.report.text import percent

_KEPT = 20
_WORTH_DRAWING = 0.005
_SCALE = [[0, "#f6dfae"], [0.3, "#e8a04a"], [1, RED]]


def page(context: Context, query: Query) -> list[Any]:
    run, key = context.run, parts.first(query, "results")
    entries = usual_entries(run) | (
        context.enquiries[key][1] if key and key in context.enquiries else {}
    )
    titles = {case.label: case.name for case in context.cases(run).values()}
    opened = key is None and run.view("investigation").is_empty()
    return [
        html.H1("Who is infected, and whom to visit?"),
        form(run, entries, titles, opened),
        dcc.Input(id=parts.param("outbreak", "results"), value=key, type="hidden"),
        parts.slot("finding"),
    ]


def connect(app: Dash, context: Context) -> None:
    results, way = parts.param("outbreak", "results"), {"entry": "way"}
    parts.in_browser(
        app,
        "showWay",
        Output("typed", "hidden"),
        Output("uploaded", "hidden"),
        Input(way, "value"),
    )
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

    @app.callback(
        Output(results, "value"),
        Output("refusal", "children"),
        Input("investigate", "n_clicks"),
        State({"entry": ALL}, "value"),
        State("file", "data"),
        prevent_initial_call=True,
    )
    def submit(_: int, values: list[Any], upload: dict[str, Any] | None) -> tuple[Any, Any]:
        names = [state["id"]["entry"] for state in ctx.states_list[0]]
        entries = dict(zip(names, values, strict=True))
        settings = settings_of(context.run, entries)
        try:
            if entries["way"] == "file":
                enquiry = Enquiry.of_upload(upload, settings)
            else:
                enquiry = Enquiry.of_text(entries["text"] or "", settings)
        except InputError as error:
            return no_update, notice(str(error), "error")
        # What is typed may be a real identifier, which is never sent back among pseudonyms.
        context.enquiries[key := secrets.token_hex(8)] = enquiry, {} if context.run.key else entries
        if len(context.enquiries) > _KEPT:
            context.enquiries.popitem(last=False)
        return key, None

    @app.callback(*parts.filling("finding"), Input(results, "value"))
    def finding(asked: int, key: str | None) -> tuple[Any, int]:
        run = context.run
        if not key:
            stored = stored_finding(run)
            return stored and _shown(
                context, run, stored, "From the study's own test results."
            ), asked
        if key not in context.enquiries:
            return notice("These results are no longer kept. Enter them again.", "error"), asked
        enquiry, _ = context.enquiries[key]
        task = context.work.ask(
            "Investigating",
            (run.version, key),
            lambda progress: enquiry.answer(run, progress, context.tell),
        )
        if not task.done:
            return parts.waiting(task, asked)
        origin = f"From the results that were {'typed' if enquiry.typed else 'uploaded'}."
        return _shown(context, run, task.result, origin), asked


def _shown(context: Context, run: Run, finding: Finding, origin: str) -> list[Any]:
    answers = finding.answers
    overview, *said = (block for block in answers.blocks(0) if isinstance(block, Statement))
    cautions = [text for block in said if block.tone == "warning" for text in block.sentences]
    shown = [
        notice([origin, *overview.sentences], "answer", overview.title),
        notice([*finding.warnings, *cautions], "warning", "Take care"),
    ]
    if answers.inferred:
        shown += _findings(context, run, answers)
    others = [notice(b.sentences, "", b.title) for b in said if b.tone != "warning"]
    return [*shown, *others, notice(finding.notes, "", "How the results were read")]


def _findings(context: Context, run: Run, answers: Answers) -> list[Any]:
    views, one = answers.views, run.one.capitalize()

    def table(name: str, title: str, note: str, rows: pl.DataFrame, *headings: Column) -> Any:
        for column, step in (("when", "step"), ("tested", "tested_step")):
            if step in rows:
                rows = rows.with_columns(run.when(rows[step]).alias(column))
        shown = context.tables.show(run, name, rows, headings, answers.caution)
        return card(answers.title(title), shown, note=note)

    visits = views["visiting_list"].sort("rank")
    reasons = pl.Series([answers.reason(row) for row in visits.to_dicts()], dtype=pl.String)
    ahead = run.clock.duration(answers.head["horizon_steps"])
    sources = views["infection_sources"].sort("step", "node")
    sources = sources.with_columns(
        pl.when(pl.col("source").is_not_null()).then(pl.col("probability", "step"))
    )
    drawn, remark = _map(context, run, answers)
    where = card(
        answers.title("Who is infected"), parts.graph("outbreak", drawn, "map"), note=remark
    )
    return [
        columns(
            where,
            html.Div([
                table(
                    "chains", "Likely chains",
                    f"The likeliest {run.move} into each positive, and the chance that it brought "
                    "the infection. Without one, it is likelier an origin or had another route.",
                    sources,
                    Column("node", "Positive", "holding"), Column("source", "From", "holding"),
                    Column("probability", "Chance", "share"), Column("when", run.time_name),
                ),
                table(
                    "origins", "Where it came in", "",
                    run.facts(views["probable_origins"].sort(-pl.col("probability"), "node")),
                    Column("node", one, "holding"), Column("probability", "Chance", "share"),
                    Column("when", run.time_name), *FACTS,
                ),
            ], className="stack"),
        ),
        table(
            "visits", "Whom to visit",
            f"By the onward infections within {ahead} that a visit can be expected to prevent.",
            visits.with_columns(reason=reasons),
            Column("rank", "No.", "number"), Column("node", one, "holding"),
            Column("infected", "Infected", "share"), Column("infectious", "Infectious", "share"),
            Column("prevented", "Prevents", "number"), *FACTS,
            Column("reason", "Reason"), Column("tested", "Negative on"),
        ),
        table(
            "forecast", f"New cases in the next {ahead}",
            f"{answers.head['future_trade']} Low and high bound the 90% interval.",
            views["forecast_scenarios"].sort("rank"),
            Column("scenario", "Measure"), Column("new_cases", "New cases", "number"),
            Column("cases_low", "Low", "number"), Column("cases_high", "High", "number"),
            Column("prevented", "Prevented", "number"), Column("trade_lost", "Trade lost", "share"),
        ),
    ]  # fmt: skip


def _map(context: Context, run: Run, answers: Answers) -> tuple[dict[str, Any], str]:
    risk = answers.views["infection_risk"].sort(-pl.col("infected"), "node")
    words = pl.Series(
        [f"infected: {percent(chance)}" for chance in risk["infected"]], dtype=pl.String
    )
    risk = run.described(risk.with_columns(words=words), pl.col("words"))
    infected, positive = pl.col("infected"), pl.col("result").eq_missing("positive")
    likely = risk.filter(~positive, infected >= _WORTH_DRAWING)
    bar = {
        "title": {"text": "Infected"},
        "tickformat": ".0%",
        "thickness": 10,
        "len": 0.5,
        "outlinewidth": 0,
    }
    scale = {"colorscale": _SCALE, "cmin": 0, "cmax": 1, "colorbar": bar}
    kinds = [
        Dots(
            "not found so far",
            likely.with_columns(color=infected, size=6 + 9 * infected.sqrt()),
            scale,
        ),
        Dots(
            "tested negative",
            risk.filter(result="negative"),
            {"color": BLUE, "symbol": "circle-open", "size": 10, "line": {"width": 1.5}},
        ),
        Dots(
            "tested positive", risk.filter(positive), {"color": INK, "symbol": "square", "size": 9}
        ),
    ]
    chains = answers.views["infection_sources"].drop_nulls("source").select("source", target="node")
    senders = risk.filter(
        pl.col("node").is_in(chains["source"].to_list()), ~positive, infected < _WORTH_DRAWING
    )
    kinds.insert(0, Dots("other senders", senders, {"color": _SCALE[0][1], "size": 6}))
    drawn, remark = context.atlas(run).holdings(
        kinds, [Links(chains, INK, f"likeliest {run.move}")]
    )
    return (
        drawn,
        f"Untested {run.many} are drawn from a chance of {percent(_WORTH_DRAWING)}. {remark}",
    )
