"""Whether contacts have a direction: what the files say, and what their records suggest."""

from collections.abc import Sequence

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.names import name_parts
from epicore.ingest.diagnostics import Notes
from epicore.ingest.records.contact_file import ContactFile

_FEWEST_PAIRS = 20
_BY_CHANCE = 25  # if chance predicts this many mirrored records, finding none is evidence
_ONE_ORDER = 0.97
_LASTING = 0.3
_FEW = 1 / 3  # of the nodes


def settle_direction(parts: Sequence[ContactFile], given: bool | None, notes: Notes) -> bool:
    """Whether contacts are directed: as given, or else unless every file says they are not."""
    saying = [part for part in parts if part.directed is False]
    if given is False and any("holding" in part.rows for part in parts):
        raise InputError("Departures and arrivals have a direction. Leave out directed = false.")
    if given is not None:
        if contrary := next((part for part in parts if part.directed is (not given)), None):
            finding = Finding(
                "direction_overruled", contrary.name, given=given, where=contrary.says
            )
            notes.doubt("direction", finding, directed=not given)
        return given
    for part in saying:
        notes.add(f"{part.name} says that it is undirected ({part.says}), and was read so.")
    return len(saying) < len([part for part in parts if part.rows.height] or parts)


def doubt_direction(
    rows: pl.DataFrame, parts: Sequence[ContactFile], in_days: bool, notes: Notes
) -> None:
    """Point out records, read as directed by default, that look like contacts listed once."""
    records = rows.select("ticks", "source", "target").unique()
    pairs = records.group_by("source", "target").agg(count=pl.len().cast(pl.Float64))
    if pairs.height < _FEWEST_PAIRS:
        return
    mirror = {"source": "target", "target": "source"}
    mirrored = records.join(records.rename(mirror), on=records.columns, how="semi").height
    if mirrored > 0.5 * records.height:  # both directions are listed, so it makes no difference
        return
    both = pairs.join(pairs.rename(mirror), on=["source", "target"])
    by_chance = float((both["count"] * both["count_right"]).sum()) * _coincidence(records)
    names = [parts[0].headings.get(end, "") for end in mirror]
    if both.height <= (1 - _ONE_ORDER) * pairs.height and _in_one_order(pairs):
        evidence = Finding("direction_one_order")
    elif _are_equals(*names):
        evidence = Finding("direction_equal_partners", source=names[0], target=names[1])
    elif not in_days and not pairs["source"].is_in(pairs["target"].implode()).any():
        evidence = Finding("direction_dead_ends")
    elif not in_days and (few := _few_at_one_end(pairs)):
        evidence = few
    elif mirrored == 0 and by_chance >= _BY_CHANCE:
        evidence = Finding("direction_never_mirrored", by_chance=float(f"{by_chance:.2g}"))
    elif in_days or mirrored > 0.01 * records.height:  # repeated trade also seems to last
        return
    elif _lasting(rows, records) >= _LASTING:
        evidence = Finding("direction_lasting")
    else:
        return
    notes.doubt("direction", evidence, directed=False)


def _coincidence(records: pl.DataFrame) -> float:
    """The chance that two records have one time, and could be each other's mirror image.

    Two records with the same source, or the same target, cannot. So a time at which one node
    addresses many, or many address one, adds nothing.
    """

    def sharing(*columns: str) -> float:
        sizes = records.group_by("ticks", *columns).len()["len"].cast(pl.Float64)
        return float((sizes * (sizes - 1)).sum())

    return (sharing() - sharing("source") - sharing("target")) / records.height**2


def _few_at_one_end(pairs: pl.DataFrame) -> Finding | None:
    """The evidence that one column holds only a few of the nodes, as when loggers record tags."""
    sources, targets = (set(pairs[end].unique().cast(pl.String)) for end in ("source", "target"))
    few, nodes = min(sources, targets, key=len), len(sources | targets)
    if not 1 < len(few) <= _FEW * nodes or len(sources & targets) <= len(few) / 2:
        return None
    return Finding("direction_loggers", few=len(few), nodes=nodes, sources=few is sources)


def _are_equals(one: str, other: str) -> bool:
    """Whether two names differ only as `user_a` and `user_b` do, or `id1` and `id2`."""
    first, second = set(name_parts(one)), set(name_parts(other))
    return bool(first & second) and first ^ second in ({"1", "2"}, {"a", "b"})


def _in_one_order(pairs: pl.DataFrame) -> bool:
    """Whether the source is nearly always the smaller, or the larger, and nodes play both roles."""
    ends = pairs.select("source", "target").cast(pl.String)
    if ends["source"].is_in(ends["target"].implode()).sum() < 0.2 * pairs.height:
        return False
    for kind in (pl.Float64, pl.String):
        source, target = ends.cast(kind, strict=False)
        rising, falling = (source < target).sum(), (source > target).sum()
        if max(rising, falling) >= _ONE_ORDER * pairs.height:
            return True
    return False


def _lasting(rows: pl.DataFrame, records: pl.DataFrame) -> float:
    """The share of records that are spells, or whose pair is there again at the next time."""
    if "until" in rows:
        return rows.filter(pl.col("until") > pl.col("ticks")).height / rows.height
    timed = records.with_columns(ticks=pl.col("ticks").rank("dense").cast(pl.Int64))
    again = timed.join(timed.with_columns(pl.col("ticks") - 1), on=timed.columns, how="semi")
    chance = records.height / timed["ticks"].n_unique() / timed.n_unique(["source", "target"])
    return again.height / records.height - chance
