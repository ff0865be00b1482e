"""One holding: its partners, its movements, its share of the risk, and traces from it."""

from typing import Any

import polars as pl
from dash import Dash, Input, State, dcc, html

from epicore.explorer import charts, widgets
from epicore.explorer.charts import BLUE, INK, ORANGE
from epicore.explorer.context import Context
from epicore.explorer.maps import Dots, Links
from epicore.explorer.run import ShownRun
from epicore.explorer.tables import FACTS, Column, in_natural_order
from epicore.explorer.widgets import NOT_SAFE, Query, card, columns, first, notice, tile
from epicore.models.tracing import Trace, trace
from epicore.pipeline.investigation.assumptions import about
from epicore.pipeline.tracing_window import TracingWindow, spell_steps, tracing_window
from epicore.report.text import percent

_DISEASE, _FROM, _TO, _CHAIN = (
    widgets.param("holding", n) for n in ("disease", "from", "to", "chain")
)
_USUAL_DAYS = 28
_PARTNERS = {"Sent": "Sent to", "Received": "Received from", "Met": "Met"}
ONLY_PSEUDONYMS = " Only pseudonyms can be found."


def page(context: Context, query: Query) -> list[Any]:
    case = context.case(first(query, "disease"))
    run, node = case.run, first(query, "id")
    if not node:
        return _choice(context, run)
    remarks, idle = [], run.graph.idle
    if node not in run.network and node not in idle["node"]:
        if (matches := matching(run, node.strip())).height != 1:
            return _choice(context, run, matches)
        node = matches["node"].item()
        remarks.append(f"This is the only {run.one} whose identifier contains the text.")
    if node not in run.network:
        facts = ", ".join(filter(None, idle.filter(node=node).select("type", "region").row(0)))
        remarks.append(f"It is in the table of {run.many}, but the run has no {run.move} of it.")
        return [html.Div([html.H1(node), html.P(facts, className="note")]), notice(remarks)]
    moves = run.query("explorer_movements", node=run.network.index(node))
    moves = moves.with_columns(when=run.when(moves["step"]))
    sides = [
        ("Sent", ORANGE, moves.filter("sent")),
        ("Received", BLUE, moves.filter(~pl.col("sent"))),
    ]
    if not run.graph.directed:
        sides = [("Met", BLUE, moves)]
    span = run.when(pl.Series([0, run.clock.period - 1])).to_list()
    totals = [
        (name, color, rows.group_by("when").agg(pl.sum("weight")).sort("when"))
        for name, color, rows in sides
    ]
    timeline = charts.timeline(totals, run.weight_name, span, run.clock.has_dates)
    partners, remark = _map(context, run, node, sides)
    heading = [
        html.Div([html.H1(node), html.P(_itself(run, node).rows["label"][0], className="note")]),
        widgets.disease_field("holding", context.cases(run), case),
    ]
    counts = [_side(run, name, rows) for name, _, rows in sides]
    return [
        dcc.Store("holding", data=node),
        html.Div(heading, className="heading"),
        notice(remarks),
        html.Div([widgets.tiles(*counts), widgets.slot("share")], className="row"),
        columns(
            card("Partners", widgets.graph("partners", partners, "map"), note=remark),
            card(f"{run.moves.capitalize()} over time", widgets.graph("timeline", timeline, "map")),
        ),
        card(run.moves.capitalize(), _movements(context, run, moves), note=_merging(run)),
        _window(run, query, last=next(iter(moves["step"]), run.clock.period - 1)),
        widgets.slot("traces"),
    ]


def connect(app: Dash, context: Context) -> None:
    holding = State("holding", "data")

    @widgets.fills(app, "share", Input(_DISEASE, "value"), holding)
    def share(key: str, node: str) -> Any:
        case = context.case(key)
        run, shares = case.run, context.shares(case).value()
        value: str = "0%"
        note: list[Any] = ["It is on no circle of contacts that sets the threshold. It can still "
                           "be infected and pass it on."]  # fmt: skip
        if shares.is_empty():
            value, note = "unknown", [f"There is no threshold to share out. {NOT_SAFE}"]
        elif (own := shares.filter(node=node)).height:
            value = percent(own["share"][0])
            closing = "What if it were closed?" if run.graph.directed else "What if isolated?"
            note = [
                f"Number {own['rank'][0]:,} of the {run.count(shares.height)} with a share. ",
                html.A(closing, href=widgets.address("/what-if", disease=case.label, close=node)),
            ]
        return tile(run, "share", "Share of the risk", value, [*note, " ", case.caveat])

    @widgets.fills(app, "traces", *(Input(each, "value") for each in (_FROM, _TO, _CHAIN)), holding)
    def traces(start: str | None, end: str | None, chain: str, node: str) -> Any:
        run, same_step = context.run, chain != "no"
        start, end = ((bound or "").strip() or None for bound in (start, end))
        window = tracing_window(run.clock, start, end, run.background.date_format)
        task = context.work.ask(
            "Tracing",
            (run.version, node, window, same_step),
            lambda _: _rows(trace(run.network, node, window.first, window.last, same_step)),
        )
        return _traces(context, run, node, window, task.value())


def matching(run: ShownRun, text: str) -> pl.DataFrame:
    """The holdings whose identifier contains the text. Those without contacts come last."""
    traded = run.query("explorer_search", text=text, most=run.network.n_nodes)
    found = pl.col("node").str.to_lowercase().str.contains(text.lower(), literal=True)
    return pl.concat([traded, run.graph.idle.filter(found).select(traded.columns)])


def _choice(context: Context, run: ShownRun, matches: pl.DataFrame | None = None) -> list[Any]:
    """The page without a holding. What was searched for is not repeated: it may be a real name."""
    headings = [Column("node", run.one.capitalize(), "holding"), *FACTS]
    title = html.H1(f"Look up a {run.one}")
    if matches is not None and matches.height:
        table = context.tables.show(run, "matches", matches, headings)
        return [title, card(f"{run.count(matches.height)} match", table)]
    headings += [Column("partners", "Links", "number"), Column("weight", run.weight_name, "number")]
    missing = f"No {run.one} of the latest run matches." + ONLY_PSEUDONYMS * bool(run.key)
    hint = (
        f"Type any part of an identifier into the box at the top, to search among "
        f"{run.count(run.network.n_nodes)}."
    )
    busiest = context.tables.show(run, "busiest", run.busiest, headings)
    error = notice([missing] * (matches is not None), "error")
    return [title, error, card(f"The busiest {run.many}", busiest, note=hint)]


def _side(run: ShownRun, name: str, rows: pl.DataFrame) -> Any:
    note = f"{rows.height:,} {run.move if rows.height == 1 else run.moves}"
    if run.weight_name == "Animals":
        total = rows["weight"].sum()
        note += f" with {total:,.0f} animal{'s' * (total != 1)}"
    note += f" in all. {_merging(run)}"
    return tile(run, name.lower(), _PARTNERS[name], run.count(rows["node"].n_unique()), note)


def _merging(run: ShownRun) -> str:
    return f"All records of one pair within {run.clock.duration(1)} count as one {run.move}."


def _map(
    context: Context, run: ShownRun, node: str, sides: list[tuple[str, str, pl.DataFrame]]
) -> tuple[charts.Figure, str]:
    kinds, links, weight = [], [], pl.col("weight")
    words = pl.format(f"{run.weight_name.lower()}: {{}}", weight.round(2))
    for (name, color, rows), symbol in zip(sides, ("circle", "diamond"), strict=False):
        each = rows.group_by("node").agg(weight.sum()).sort(-weight, "node")
        size = 5 + (9 if each.height < 200 else 5) * (weight / weight.max()).sqrt()
        each = run.described(each, words.str.strip_suffix(".0")).with_columns(size=size)
        kinds.append(Dots(_PARTNERS[name].lower(), each, {"color": color, "symbol": symbol}))
        links.append(Links(each.select(source=pl.lit(node), target="node"), color))
    return context.atlas(run).holdings([*kinds, _itself(run, node)], links)


def _itself(run: ShownRun, node: str) -> Dots:
    rows = run.described(pl.DataFrame({"node": [node]}))
    return Dots(f"this {run.one}", rows, {"color": INK, "size": 17, "symbol": "star"})


def _movements(context: Context, run: ShownRun, moves: pl.DataFrame) -> Any:
    way = pl.when("sent").then(pl.lit("sent to")).otherwise(pl.lit("received from"))
    headings = [
        Column("when", run.time_name),
        *[Column("way", "Direction")] * run.graph.directed,
        Column("node", "Partner", "holding"),
        *FACTS,
        Column("weight", run.weight_name, "number"),
    ]
    return context.tables.show(run, "movements", moves.with_columns(way=way), headings)


def _window(run: ShownRun, query: Query, last: int) -> Any:
    """By default the four weeks up to the holding's last movement. An empty end is open."""
    clock = run.clock
    spell = clock.spell if clock.has_dates else str
    start = max(0, last - about(clock, _USUAL_DAYS) + 1)
    unit, kind = "" if clock.has_dates else " step", "date" if clock.in_days else "text"
    if not query.keys() & {"from", "to"}:
        query = {**query, "from": [spell(start)], "to": [spell(last)]}
    fields = [
        widgets.field(
            name.capitalize() + unit,
            widgets.text_input(control, first(query, name), type=kind, debounce=kind == "text"),
        )
        for name, control in (("from", _FROM), ("to", _TO))
    ]
    options = {"yes": "can follow each other", "no": "cannot"}
    chosen = "no" if first(query, "chain") == "no" else "yes"
    chain = dcc.Dropdown(options, chosen, id=_CHAIN, clearable=False, searchable=False)
    within = f"{run.moves.capitalize()} within {clock.duration(1)}"
    fields.append(widgets.field(within, chain, size="large"))
    note = "The chains of contacts into it and out of it: what is possible, not what is likely."
    return card("Traces", html.Div(fields, className="controls"), note=note)


def _rows(found: Trace) -> pl.DataFrame:
    """As `Trace.to_polars`, with each path as one text. Its lists take seconds for a hub."""
    rows = [
        (way, each.node, each.path[beside], " → ".join(each.path), each.moves, each.step)
        for way, beside, reached in (
            ("backward", 1, found.backward),
            ("forward", -2, found.forward),
        )
        for each in reached
    ]
    texts = dict.fromkeys(("direction", "node", "via", "chain"), pl.String)
    return pl.DataFrame(rows, {**texts, "moves": pl.Int32, "step": pl.Int32}, orient="row")


def _traces(
    context: Context, run: ShownRun, node: str, window: TracingWindow, rows: pl.DataFrame
) -> Any:
    rows = run.described(
        rows.sort("moves", in_natural_order("node")), pl.format(f"{run.moves} away: {{}}", "moves")
    )
    rows = rows.with_columns(when=run.when(rows["step"]))
    kinds, links, tables = [], [], []
    for way, color, words, moment in (
        ("backward", BLUE, "could have infected it", "Latest departure"),
        ("forward", ORANGE, "could have been infected by it", "Earliest arrival"),
    ):
        own = rows.filter(direction=way)
        marker: dict[str, Any] = {"color": color, "size": 8 if own.height < 200 else 5}
        if way == "backward":  # rings, since a holding can be in both traces
            marker |= {"symbol": "circle-open", "size": marker["size"] + 4, "line": {"width": 1.5}}
        kinds.append(Dots(words, own, marker))
        links.append(Links(own.select(source="via", target="node"), color))
        headings = [
            Column("node", run.one.capitalize(), "holding"),
            Column("moves", run.moves.capitalize(), "number"),
            Column("when", moment + " (step)" * (not run.clock.has_dates)),
            *FACTS,
            Column("chain", "A shortest chain"),
        ]
        direct = f", {(own['moves'] == 1).sum():,} directly" * bool(own.height)
        title = f"{way.capitalize()}: {run.count(own.height)} {words}{direct}"
        tables.append(card(title, context.tables.show(run, way, own, headings)))
    drawn, remark = context.atlas(run).holdings([*kinds, _itself(run, node)], links)
    note = f"Covers {spell_steps(run.clock, window.first, window.last)}. {remark}"
    return [
        notice(window.warnings, "warning"),
        columns(
            card("Chains of contacts", widgets.graph("traces", drawn, "map"), note=note),
            html.Div(tables, className="stack"),
        ),
    ]
