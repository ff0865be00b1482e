"""The report's comparison of each scenario with the baseline."""

import polars as pl

from epicore.report.blocks import Columns, Section, Statement, Table
from epicore.report.source import Source
from epicore.report.text import Row, number, shortened, value_or_status, with_error

_FEWEST_ERRORS = 2
_SCENARIO: Columns = {"Scenario": lambda row: shortened(row["scenario"], 80)}


def scenarios_section(source: Source) -> Section:
    order = (pl.col("region") != "all", "region", "mu_label", "scenario")
    thresholds = source.view("scenario_thresholds").sort(*order, "model")
    sizes = source.view("scenario_sizes").sort(*order, "beta")
    by_case = sizes.partition_by("region", "mu_label", as_dict=True)
    standings, tables = source.view("measure_standings").drop_nulls("scenario"), []
    for case, rows in thresholds.partition_by("region", "mu_label", as_dict=True).items():
        own = standings.filter(region=case[0], mu_label=case[1])
        left = own["circle"] < (source.setting("model", "min_nodes") or 0)
        if own["milder_markets"].count() or (left & own["beta_crit"].is_not_null()).any():
            tables.append(_deciding_table(source, own))
        tables.append(_threshold_table(source, rows))
        if case in by_case:
            tables.append(_size_table(source, by_case[case]))
    return Section(
        "What would the measures change?",
        "Each scenario edits the recorded contacts or the time to detection. It assumes that "
        "everyone complies and that no lost trade finds another route or day.",
        [*_descriptions(source, thresholds["scenario"]), *tables],
    )


def _descriptions(source: Source, compared: pl.Series) -> list[Statement]:
    described = source.view("scenarios").sort("scenario")
    if described.is_empty() and len(compared):
        advice = (
            "This run was stored without descriptions of its scenarios; run the study again to get "
            "them. A standstill here is a permanent rule after every arrival, not a one-off stop."
        )
        return [Statement("The scenarios", [advice])]
    return [
        Statement(shortened(row["scenario"], 80), [row["description"]])
        for row in described.to_dicts()
    ]


def _deciding_table(source: Source, rows: pl.DataFrame) -> Table:
    return Table.of(
        f"The thresholds that decide: {source.case_title(rows.row(0, named=True))}",
        "By CB, under the graver reading of any markets. What a measure leaves of a circle still "
        "counts here, however small.",
        rows,
        {**_SCENARIO, "Markets": "{markets}"},
        {
            "Baseline": lambda row: value_or_status(row["baseline_beta"], "none"),
            "With measures": lambda row: value_or_status(row["beta_crit"], "none"),
            "Ratio": _ratio,
        },
    )


def _ratio(row: Row) -> str:
    return "–" if row["threshold_ratio"] is None else f"× {number(row['threshold_ratio'])}"


def _threshold_table(source: Source, rows: pl.DataFrame) -> Table:
    reasons = [
        f"{shortened(row['scenario'], 80)}, {row['model'].upper()}: {row['reason'].rstrip('.')}."
        for row in rows.drop_nulls("reason").to_dicts()
    ]
    reading = "A higher threshold means less risk. Each is the lowest among the circles that count."
    reading += " Markets are taken as farms." * source.has_markets
    return Table.of(
        f"Thresholds: {source.case_title(rows.row(0, named=True))}",
        " ".join([reading, *reasons]),
        rows,
        {**_SCENARIO, "Model": lambda row: row["model"].upper()},
        {
            "Baseline": lambda row: value_or_status(row["baseline_beta"], row["baseline_status"]),
            "With measures": _threshold,
            "Ratio": _ratio,
            f"{source.many.capitalize()} in the circle": "{nodes:,}",
        },
    )


def _threshold(row: Row) -> str:
    text = value_or_status(row["beta_crit"], row["status"])
    if row["beta_low"] is None:
        return text
    return f"{text} (95%: {number(row['beta_low'])}–{number(row['beta_high'])})"


def _size_table(source: Source, rows: pl.DataFrame) -> Table:
    first = rows.row(0, named=True)
    return Table.of(
        f"Outbreak size: {source.case_title(first)}",
        f"Mean number of {source.many} infected, ± one standard error. With and without the "
        f"measures, an outbreak starts at any of the {first['nodes']:,} in the baseline's circles "
        f"and is counted among them; one that starts at a closed {source.one} has size 1.",
        rows,
        _SCENARIO,
        {
            "β": "{beta:g}",
            "Baseline": lambda row: with_error(row["baseline_size"], row["baseline_error"]),
            "With measures": lambda row: with_error(row["mean_size"], row["mean_error"]),
            "Change": lambda row: _change(row["size_change"], row["change_error"]),
        },
    )


def _change(change: float, error: float) -> str:
    if change == error == 0:
        return "none"
    doubt = " (within noise)" if abs(change) < _FEWEST_ERRORS * error else ""
    return with_error(change, error) + doubt
