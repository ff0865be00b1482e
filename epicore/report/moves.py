"""What changed since the previous run."""

from collections.abc import Iterator

import polars as pl

from epicore.report.panels import Statement
from epicore.report.phrases import Row, listed, region_name, shortened, value_or_status
from epicore.report.source import Source
from epicore.store.moves import Moves, moves_of

_MOST = 3


def moves_statement(source: Source) -> Statement:
    moves = moves_of(source.connection, source.run)
    if moves is None:
        return Statement("Since the previous run", ["There is no earlier run to compare with."])
    previous = moves.previous
    title = f"Since the previous run (run {previous['run_id']}, {previous['finished_at']:%Y-%m-%d})"
    return Statement(title, list(_sentences(moves)))


def _sentences(moves: Moves) -> Iterator[str]:
    if moves.moved.is_empty():
        yield moves.why_none
    else:
        # One line for a region: by MC or CB where those moved, and there its largest change.
        ordered = moves.moved.sort(pl.col("model") == "ib", maintain_order=True)
        regions = ordered.unique("region", keep="first", maintain_order=True)
        yield from map(_move, regions.head(_MOST).to_dicts())
        if regions.height > _MOST:
            names = [region_name(region) for region in regions["region"][_MOST:]]
            yield f"Also moved: {listed(names)}. The view threshold_history has every change."
    now, before = (set(moves.rows.drop_nulls(s)["region"]) for s in ("status", "previous_status"))
    for words, regions_only in (("Newly", now - before), ("No longer", before - now)):
        if regions_only:
            yield f"{words} analysed: {listed([region_name(r) for r in sorted(regions_only)])}."


def _move(move: Row) -> str:
    before = value_or_status(move["previous_beta"], move["previous_status"])
    now = value_or_status(move["beta"], move["status"])
    name = shortened(region_name(move["region"]), 60)
    where = f"{name} ({move['model'].upper()}, μ = {move['mu_label']})"
    if (change := move["change"]) is None:
        return f"{where}: was {before}, now {now}."
    verb, risk = ("fell", "more") if change < 0 else ("rose", "less")
    return f"{where}: {verb} by {abs(change):.1%}, from {before} to {now}, so {risk} risk."
