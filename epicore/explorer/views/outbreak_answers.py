"""An outbreak's answers: the command's sentences, and its tables with links and a map."""

from typing import Any

import polars as pl
from dash import html

from epicore.explorer import parts
from epicore.explorer.charts import BLUE, INK, RED
from epicore.explorer.context import Context
from epicore.explorer.enquiry import Outcome
from epicore.explorer.maps import Dots, Links
from epicore.explorer.parts import NOTICES, card, columns, notice
from epicore.explorer.run import Run
from epicore.explorer.tables import FACTS, Column
from epicore.report.blocks import Statement
from epicore.report.outbreak_answers import Answers
from epicore.report.text import percent

_WORTH_DRAWING = 0.005
_SCALE = [[0, "#f6dfae"], [0.3, "#e8a04a"], [1, RED]]


def shown(context: Context, run: Run, outcome: Outcome, origin: str) -> list[Any]:
    answers = outcome.answers
    overview, *said = (block for block in answers.blocks(0) if isinstance(block, Statement))
    cautions = [text for block in said if block.tone == "warning" for text in block.sentences]
    return [
        notice([origin, *overview.sentences], NOTICES[answers.tone], overview.title),
        notice(cautions, "warning", "Take care"),
        *(
            notice(block.sentences, "answer", block.title)
            for block in said
            if block.tone == "answer"
        ),
        html.Div(html.Button("Download this investigation (Excel)", id="download")),
        *(_tables(context, run, answers) if answers.inferred else []),
        *(notice(block.sentences, "", block.title) for block in said if block.tone == "plain"),
        notice(outcome.remarks, "", "How the results were read"),
    ]


def _tables(context: Context, run: Run, answers: Answers) -> list[Any]:
    views, one = answers.views, run.one.capitalize()

    def table(name: str, title: str, note: str, rows: pl.DataFrame, *headings: Column) -> Any:
        for column, step in (("when", "step"), ("tested", "tested_step")):
            if step in rows:
                rows = rows.with_columns(run.when(rows[step]).alias(column))
        shown = context.tables.show(run, name, rows, headings, answers.caution)
        return card(answers.title(title), shown, note=note)

    visits = answers.visiting
    reasons = pl.Series([answers.reason(row) for row in visits.to_dicts()], dtype=pl.String)
    ahead = answers.horizon
    found = (
        views["test_results"].filter(result="positive").group_by("node").agg(found=pl.min("step"))
    )
    sources = views["infection_sources"].join(found, on="node").sort("found", "node")
    sources = sources.with_columns(
        pl.when(pl.col("source").is_not_null()).then(pl.col("probability", "step")),
        found=run.when(sources["found"]),
    )
    regions = views["undetected_cases"].sort("infected", descending=True)
    divided = regions["region"].is_not_null().any()
    drawn, remark = _map(context, run, answers)
    where = card(
        answers.title("Who is infected"), parts.graph("outbreak", drawn, "map"), note=remark
    )
    return [
        columns(
            where,
            html.Div([
                table(
                    "origins", "Where it came in", "",
                    run.facts(views["probable_origins"].sort(-pl.col("probability"), "node")),
                    Column("node", one, "holding"), Column("probability", "Chance", "share"),
                    Column("when", run.time_name), *FACTS,
                ),
                table(
                    "undetected", "Undetected cases by region",
                    f"The expected number of infected {run.many} that have no positive result.",
                    regions.with_columns(pl.col("region").fill_null("no region")),
                    Column("region", "Region"), Column("infected", "Infected", "number"),
                    Column("infectious", "Infectious now", "number"),
                ) if divided else None,
            ], className="stack"),
        ),
        table(
            "chains", "Likely chains",
            f"The likeliest {run.move} into each positive, with the chances that it brought the "
            f"infection, that any {run.move} from its sender did, that none did (an origin, or "
            f"another route), and that the {run.one} was truly infected.",
            sources,
            Column("node", "Positive", "holding"), Column("found", "Positive on"),
            Column("source", "From", "holding"), Column("when", run.time_name),
            Column("probability", run.move.capitalize(), "share"),
            Column("source_probability", "Sender", "share"),
            Column("outside", f"No {run.move}", "share"), Column("infected", "Infected", "share"),
        ),
        table(
            "visits", "Whom to visit",
            f"By the onward infections within {ahead} that a visit can be expected to prevent.",
            visits.with_columns(reason=reasons),
            Column("rank", "No.", "number"), Column("node", one, "holding"),
            Column("infected", "Infected", "share"), Column("infectious", "Infectious", "share"),
            Column("prevented", "Prevents", "number"), *FACTS,
            Column("reason", "Reason"), Column("tested", "Negative on"),
        ) if visits.height else None,
        table(
            "forecast", f"New cases in the next {ahead}",
            f"{answers.head['future_trade']} Stopped trade is not made up for later. Low and high "
            "bound the 90% interval.",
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
