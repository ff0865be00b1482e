"""What went into the run: the data's quality, and provenance."""

import json

import polars as pl

from epicore.report.blocks import Section, Table, filled, for_appendix
from epicore.report.source import Source
from epicore.report.text import Row, counted

_MOST_REASONS = 30
_COUNTS = ("read", "used", "rejected", "filtered", "duplicate")


def quality_section(source: Source) -> Section:
    files = source.view("data_quality")
    details = for_appendix([_files(files), _rejections(source), _notes(source)])
    return Section("Data quality", "", filled([_findings(files), *details]))


def _files(files: pl.DataFrame) -> Table:
    def covers(row: Row) -> str:
        if row["first_time"] is not None:
            return f"{row['first_time']:%Y-%m-%d} to {row['last_time']:%Y-%m-%d}"
        return "" if row["first_step"] is None else f"steps {row['first_step']}–{row['last_step']}"

    return Table.of(
        "Rows of each file",
        f"Rejected: {files['rows_rejected'].sum():,} of "
        f"{counted(int(files['rows_read'].sum()), 'row')} read.",
        files,
        {"File": "{file}", "Holds": "{role}"},
        {**{name.capitalize(): f"{{rows_{name}:,}}" for name in _COUNTS}, "Covers": covers},
    )


def _findings(files: pl.DataFrame) -> Table:
    finding = pl.coalesce("findings", "flags", pl.format("A copy of {}.", "copy_of"))
    rows = files.select("file", finding).drop_nulls().rows()
    reading = "Missing or repeated records shift the thresholds, so check these first."
    return Table("What looks wrong", reading, ["File", "Finding"], rows, text_columns=2)


def _rejections(source: Source) -> Table:
    reasons = source.query("report_rejections")
    cut = f"The {_MOST_REASONS} commonest of {reasons.height:,} reasons. "
    return Table.of(
        "Why rows were rejected",
        f"{cut if reasons.height > _MOST_REASONS else ''}The view rejected_rows lists the rows.",
        reasons.head(_MOST_REASONS),
        {"File": "{file}", "Reason": "{reason}"},
        {"Rows": "{rows:,}", "First line": "{first_line}"},
    )


def _notes(source: Source) -> Table:
    notes = source.view("notes").sort(pl.col("level") != "warning", maintain_order=True)
    rows = [
        [level, message if region is None else f"{source.names.region(region)}: {message}"]
        for level, region, message in notes.select("level", "region", "message").rows()
        if message is not None
    ]
    reading = "Everything that the run had to say."
    return Table("Warnings and notes", reading, ["Kind", "Message"], rows, text_columns=2)


def provenance_section(source: Source) -> Section:
    run = source.run
    period = counted(run["period"], "step")
    if source.clock.has_dates:
        period += (
            f", which begin from {source.clock.spell(0)} to {source.clock.spell(run['period'] - 1)}"
        )
    facts = {
        "Run": run["run_id"],
        "Started": f"{run['started_at']:%Y-%m-%d %H:%M:%S} UTC",
        "Finished": f"{run['finished_at']:%Y-%m-%d %H:%M:%S} UTC",
        "Contacts": "directed" if run["directed"] else "undirected",
        "Period": period,
        "Step": run["step_seconds"] and source.duration(1),
        "Weighting": source.setting("model", "weighting"),
        "Smallest core": source.setting("model", "min_nodes"),
        "Simulations per β": source.setting("monte_carlo", "runs"),
        "Seed": run["seed"],
        "Software": ", ".join(f"{k} {v}" for k, v in json.loads(run["versions"]).items()),
    }
    settings = Table(
        "This run",
        "The view latest_run holds the study's settings.",
        ["Setting", "Value"],
        [[name, str(value)] for name, value in facts.items() if value is not None],
        text_columns=2,
    )
    inputs = Table.of(
        "Input files",
        "A file with the same checksum has the same content.",
        source.view("input_files").sort("role", "file"),
        {"File": "{file}", "SHA-256": "{sha256}"},
        {"Bytes": "{bytes:,}"},
    )
    return Section("Provenance", "", for_appendix(filled([settings, inputs])))
