"""The overview: where a disease can spread at a chosen β, and how that has changed."""

import math
from typing import Any

import polars as pl
from dash import Dash, Input, Output, dcc, html

from epicore.errors import InputError
from epicore.explorer import charts, parts
from epicore.explorer.cases import Case
from epicore.explorer.charts import BLUE, GREY, ORANGE, RED, text
from epicore.explorer.context import Context
from epicore.explorer.maps import Dots
from epicore.explorer.parts import NOT_SAFE, Query, card, columns, notice, tile
from epicore.explorer.run import Run
from epicore.explorer.tables import FACTS, Column
from epicore.models.parameters import probability
from epicore.models.verdicts import spell_chance
from epicore.network.cores import FEWEST_IN_A_CORE
from epicore.report.text import amount, number

ABOVE, BELOW, NONE, SKIPPED = "above threshold", "below threshold", "no threshold", "not analysed"
_STRONG = {ABOVE: RED, BELOW: BLUE, NONE: ORANGE, SKIPPED: GREY}
_PALE = {ABOVE: "#e39a8c", BELOW: "#a9cde2", NONE: "#ecdcb4", SKIPPED: "#d3d9de"}
_LARGE_NETWORK = 2000
"""From this size a large outbreak is one of 100 holdings, and below it one of 10."""
_DISEASE, _BETA = parts.param("overview", "disease"), parts.param("overview", "beta")


def page(context: Context, query: Query) -> list[Any]:
    case = context.case(parts.first(query, "disease"))
    cases = context.cases(case.run)
    usual = (
        case.disease.beta[-1] if case.disease else amount(1.5 * (case.whole["beta_crit"] or 0.1))
    )
    beta = parts.first(query, "beta") or min(1, float(usual))
    found = [value for each in cases.values() for value in each.thresholds["beta_crit"] if value]
    lowest = min(-2, math.floor(math.log10(min(found, default=1) / 2)))
    slider = dcc.Slider(
        lowest,
        0,
        0.01,
        marks={power: f"{10.0**power:g}" for power in range(lowest, 1)},
        allow_direct_input=False,
        id="beta-slider",
    )
    controls = [
        parts.disease_field("overview", cases, case),
        html.Div(
            [html.Span(f"β, the chance of passing it on {case.run.beta_unit}"), slider],
            className="field slider",
        ),
        parts.field("β", parts.text_input(_BETA, beta, debounce=True), size="small"),
    ]
    return [
        html.H1("Where can it spread?"),
        html.Div(id="verdict"),
        html.Div(controls, className="card controls"),
        html.Div(
            [html.Div(id="standing", className="tiles"), parts.slot("chance")], className="row"
        ),
        html.Div(id="regions", className="stack"),
        columns(parts.slot("ranking"), html.Div(id="history")),
    ]


def connect(app: Dash, context: Context) -> None:
    disease, typed = Input(_DISEASE, "value"), Input(_BETA, "value")
    parts.in_browser(
        app,
        "slide",
        Output(_BETA, "value"),
        Output("beta-slider", "value"),
        typed,
        Input("beta-slider", "value"),
    )

    @app.callback(Output("verdict", "children"), Output("history", "children"), disease)
    def about_disease(key: str) -> tuple[Any, Any]:
        case = context.case(key)
        return _verdict(case), _history(context, case)

    @app.callback(Output("standing", "children"), Output("regions", "children"), disease, typed)
    def at_beta(key: str, given: str) -> tuple[Any, Any]:
        if (beta := _beta(given)) is None:
            return notice("β must be above 0 and at most 1, as in 0.05.", "error"), None
        case = context.case(key)
        rows = _standings(case, beta)
        return _tiles(case, rows, beta), _regions(context, case, rows, beta)

    @app.callback(*parts.filling("chance"), disease, typed)
    def chance(asked: int, key: str, given: str) -> tuple[Any, int]:
        if (beta := _beta(given)) is None:
            return None, asked
        case = context.case(key)
        if (rows := case.stored_chances(beta)) is not None:
            return _chance(case, rows, beta, None), asked
        task = context.work.ask(
            "Simulating outbreaks at this β",
            (case.run.version, case.key, beta),
            lambda _: case.chances(beta),
        )
        if task.error:
            return tile(
                case.run, "chance", "Chance of a large outbreak", "unknown", task.error
            ), asked
        if task.done:
            return _chance(case, task.result, beta, case.caveat), asked
        return parts.waiting(task, asked)

    @app.callback(*parts.filling("ranking"), disease)
    def ranking(asked: int, key: str) -> tuple[Any, int]:
        case = context.case(key)
        task = context.shares(case)
        return (
            (_ranking(context, case, task.result), asked)
            if task.done
            else parts.waiting(task, asked)
        )


def _beta(given: str | None) -> float | None:
    try:
        return probability("β", (given or "").strip().replace(",", "."), zero=False)
    except InputError:
        return None


def _verdict(case: Case) -> Any:
    verdicts = case.run.view("verdicts")
    rows = verdicts.filter(disease=case.label, markets=case.markets, region="all")
    if rows.is_empty():
        return None
    title = f"{case.title}: {rows['verdict'][0]}{' (in doubt)' * case.run.in_doubt}"
    return notice(
        rows["summary"][0]
        .replace("holding and", f"{case.run.one} and")
        .replace("holdings", case.run.many),
        "answer",
        title,
    )


def _standings(case: Case, beta: float) -> pl.DataFrame:
    """The thresholds, with each region's `name`, its `standing` at β, and a `remark`."""
    run, rows = case.run, case.thresholds.to_dicts()
    for row in rows:
        found, remarks = row["beta_crit"], []
        if found is None:
            standing = NONE if row["analysed"] else SKIPPED
            remarks = [NOT_SAFE if row["analysed"] else "Too small to analyse.", row["outlook"]]
        else:
            standing = ABOVE if beta > found else BELOW
            if row["circle"] < FEWEST_IN_A_CORE:
                remarks = [f"This rests on a circle of only {run.count(row['circle'])}."]
        if row["understated"]:
            remarks.insert(0, f"This understates the risk: a smaller group of {run.many} has more.")
        name = run.names.region(row["region"])
        row |= {
            "name": name,
            "standing": standing,
            "color": _STRONG[standing],
            "remark": " ".join(filter(None, remarks)) or None,
            "label": text(name, standing, found and f"threshold {number(found)}"),
        }
    return pl.DataFrame(rows, infer_schema_length=None).cast({"beta_crit": pl.Float64})


def _tiles(case: Case, rows: pl.DataFrame, beta: float) -> list[Any]:
    run, whole = case.run, rows.filter(region="all").row(0, named=True)
    value, note = whole["standing"], whole["remark"] or ""
    if found := whole["beta_crit"]:
        follows = "can keep multiplying" if beta > found else "do not keep multiplying"
        value, note = (
            number(found),
            f"β is {amount(beta / found)} times that, so cases {follows}. {note}",
        )
    tone = {ABOVE: "danger", BELOW: ""}.get(whole["standing"], "unsure")
    shown = [tile(run, "threshold", "Threshold of the whole network", value, note, tone)]
    if (regions := rows.filter(pl.col("region") != "all")).height:
        above, without, skipped = ((regions["standing"] == s).sum() for s in (ABOVE, NONE, SKIPPED))
        notes = ["By the contacts within each region alone."]
        if without:
            notes.append(f"In {without:,} there is no threshold, which does not mean safe.")
        if skipped:
            notes.append(f"Too small to analyse: {skipped:,}.")
        value, tone = f"{above:,} of {regions.height:,}", "danger" * bool(above)
        shown.append(tile(run, "regions", "Regions above threshold", value, " ".join(notes), tone))
    return shown


def _chance(case: Case, rows: pl.DataFrame, beta: float, caveat: str | None) -> Any:
    run, title = case.run, "Chance of a large outbreak"
    sizes = {row["reaches"].split()[0]: row for row in rows.to_dicts() if row["chance_high"] > 0}
    if not sizes:
        return tile(run, "chance", title, "unknown", f"The network has fewer than 10 {run.many}.")
    large = "100" if run.network.n_nodes >= _LARGE_NETWORK else "10"
    main = sizes.pop(large)
    interval = " to ".join(
        f"{amount(float(f'{100 * main[end]:.2g}'))}%" for end in ("chance_low", "chance_high")
    )
    note = (
        f"That one introduction reaches {large} {run.many} within "
        f"{run.clock.duration(main['horizon_steps'])}, from {main['runs']:,} simulations at β = "
        f"{beta:g} (95% interval {interval})."
    )
    others = [f"For {size}: {spell_chance(row)}." for size, row in sizes.items()]
    return tile(run, "chance", title, spell_chance(main), " ".join([note, *others, caveat or ""]))


def _regions(context: Context, case: Case, rows: pl.DataFrame, beta: float) -> list[Any]:
    run, found, divided = case.run, rows.drop_nulls("beta_crit"), rows.height > 1
    ranked = notice(NOT_SAFE, "warning", "No threshold was found")
    if found.height:
        plausible = case.disease.beta if case.disease else []
        drawn = charts.thresholds(found, run.beta_unit, plausible, beta)
        ranked = parts.graph("ranking", drawn, "map" if divided else "low")
    headings = [
        Column("name", "Region"),
        Column("beta_crit", "Threshold", "number"),
        Column("standing", f"At β = {beta:g}"),
        Column("holdings", run.many.capitalize(), "number"),
        Column("remark", "Remark"),
    ]
    table = context.tables.show(run, "regions", rows, headings)
    note = "Above a threshold, cases can keep multiplying."
    if not divided:
        threshold = card("The threshold", ranked, table, note=f"{note} The study has no regions.")
        return [columns(_map(context, run, rows), html.Div(threshold))]
    lowest = card("Most at risk first", ranked, note=f"The lowest thresholds. {note}")
    return [columns(_map(context, run, rows), lowest), card("Regions", table)]


def _map(context: Context, run: Run, rows: pl.DataFrame) -> Any:
    atlas, regions = context.atlas(run), rows.filter(pl.col("region") != "all")
    if {area[0] for area in atlas.areas} & set(regions["region"]):
        note = "A region below its own threshold can still be infected from outside."
        return card("Map", parts.graph("map", atlas.regions(regions, _PALE), "map"), note=note)
    sample = atlas.sample.join(
        regions.select("region", "standing"), on="region", how="left", maintain_order="left"
    ).with_columns(pl.col("standing").fill_null(SKIPPED if regions.height else rows["standing"][0]))
    drawn, remark = atlas.holdings([
        Dots(standing, sample.filter(standing=standing), {"color": color, "size": 9})
        for standing, color in _STRONG.items()
    ])  # fmt: skip
    whose = "their region's" if regions.height else "the whole network's"
    note = f"The {atlas.sample_name}, by {whose} standing. {remark}"
    return card("Map" if atlas.located else "Network", parts.graph("map", drawn, "map"), note=note)


def _ranking(context: Context, case: Case, shares: pl.DataFrame) -> Any:
    run = case.run
    title = f"The {run.many} that carry the risk"
    if shares.is_empty():
        return card(
            title, notice(["Without a threshold there are no shares.", NOT_SAFE], "warning")
        )
    headings = [Column("node", run.one.capitalize(), "holding"), Column("share", "Share", "share")]
    table = context.tables.show(run, "shares", run.facts(shares), [*headings, *FACTS])
    note = f"Each one's share of the spread at the whole network's threshold. {case.caveat or ''}"
    return card(title, table, note=note)


def _history(context: Context, case: Case) -> Any:
    run = case.run
    rows = run.view("threshold_history").filter(mu_label=case.label, model="cb")
    whole = rows.filter(region="all").sort("run_id")
    note = "The whole network's threshold; lower means more risk."
    if run.background.markets:
        note += " Markets are taken as farms here."
    drawn = None
    if whole.height > 1 and whole["beta_crit"].count():
        drawn = parts.graph("history", charts.history(whole, run.beta_unit))
    elif run.head["run_id"] == 1:
        note = "This is the first run. Each refresh adds its thresholds here."
    rows = rows.sort(-pl.col("run_id"), pl.col("region") != "all", "region").with_columns(
        pl.col("region").replace("all", run.names.region("all")),
        pl.col("finished_at").dt.date(),
        status=pl.when(pl.col("status") != "found").then(pl.col("status").str.replace("_", " ")),
    )
    headings = [
        Column("run_id", "Run", "number"),
        Column("region", "Region"),
        Column("beta_crit", "Threshold", "number"),
        Column("change", "Change", "share"),
        Column("status", "Remark"),
        Column("finished_at", "Date"),
    ]
    return card("History", drawn, context.tables.show(run, "history", rows, headings), note=note)
