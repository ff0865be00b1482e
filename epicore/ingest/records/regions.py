"""Regions from columns of the contact files, or from part of the identifier."""

import re

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.diagnostics import IN_PERIOD, Notes
from epicore.ingest.results import REGIONS
from epicore.ingest.values.identifiers import doubt_spellings
from epicore.network.codes import distinct_text

_STATES = "SH HH NI HB NW HE RP BW BY SL BE BB MV SN ST TH"
_HITIER = re.compile(r"^(?:276|DE ?)?(0[1-9]|1[0-6])(?: ?[0-9]){10}$")
_CPH = re.compile(r"^([0-9]{2}|[0-9](?=/))[/ -]?[0-9]{3}[/ -]?[0-9]{4}(?:[/-][0-9]{1,2})?$")


def find_regions(
    rows: pl.DataFrame, records: pl.DataFrame, scheme: str | None, notes: Notes
) -> pl.DataFrame:
    """node, region: each node of the records that has one, in order."""
    ends = [end for end in ("source", "target") if f"{end}_region" in rows.columns]
    if not scheme and not ends:
        return REGIONS.to_frame()
    nodes = distinct_text(records["source"], records["target"]).sort()
    if scheme:
        found = [(node, region) for node in nodes if (region := _region(node, scheme))]
        regions = pl.DataFrame(found, REGIONS, orient="row")
        if not found:
            raise InputError(
                f"region_from_id = {scheme!r} fits none of the identifiers, such as {nodes[0]!r}. "
                'Set it to "hitier", "cph" or a regular expression with one group.'
            )
    else:
        regions = _from_columns(rows.filter(IN_PERIOD), ends, nodes, notes)
    lacking = nodes.filter(~nodes.is_in(regions["node"].implode()))
    if len(lacking):
        facts = {"by_scheme": bool(scheme), "count": len(lacking), "example": lacking[0]}
        notes.flag("no_region", Finding("no_region_in_contacts", None, **facts))
    return regions


def _region(node: str, scheme: str) -> str | None:
    if scheme == "hitier":
        return _STATES.split()[int(match[1]) - 1] if (match := _HITIER.match(node)) else None
    if scheme == "cph":
        return match[1].zfill(2) if (match := _CPH.match(node)) else None
    return match[1] if (match := re.search(scheme, node)) else None


def _from_columns(
    rows: pl.DataFrame, ends: list[str], nodes: pl.Series, notes: Notes
) -> pl.DataFrame:
    stated = (
        pl.concat(rows.select(node=end, region=f"{end}_region").unique() for end in ends)
        .cast(pl.String)
        .drop_nulls()
        .filter(pl.col("node").is_in(nodes.implode()))
        .unique()
        .sort("node", "region")
    )
    doubt_spellings(None, stated["region"].sort(), notes)
    torn = pl.col("node").is_duplicated()
    conflicts = stated.filter(torn).group_by("node", maintain_order=True).agg("region")
    if conflicts.height:
        named = "; ".join(
            f"{node!r} in {' and '.join(map(repr, regions[:4]))}"
            for node, regions in conflicts.head(5).iter_rows()
        )
        named += "; and others" * (conflicts.height > 5)
        finding = Finding("region_conflict", count=conflicts.height, examples=named)
        notes.flag("region_conflict", finding)
    return stated.filter(~torn)
