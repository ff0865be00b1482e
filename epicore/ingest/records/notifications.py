"""Notifications of departures and arrivals, which are paired into movements.

An animal's notifications are put in order, and a departure pairs with an arrival that directly
follows it in time. Those with one time stamp form a moment, whose order follows from the holdings:
the animal leaves its origin, arrives at and leaves a stop, and arrives at its end. A moment with
two origins, stops or ends has no such order, unless it is a trip there and back.
"""

import polars as pl

from epicore.errors import InputError
from epicore.findings import Finding
from epicore.ingest.columns.layouts import ENDS, event_kind
from epicore.ingest.diagnostics import UNPAIRED, USABLE, Notes, Reason, first_reason
from epicore.ingest.options import ContactOptions
from epicore.ingest.records.axis import DAY, Axis
from epicore.ingest.records.filters import translate
from epicore.ingest.step import parse_transit
from epicore.network.codes import IDENTIFIER

_ORIGIN, _STOP_IN, _STOP_OUT, _END = range(4)
_ARRIVAL, _TICKS, _HOLDING = pl.col("is_arrival"), pl.col("ticks"), pl.col("holding")


def read_notifications(rows: pl.DataFrame, options: ContactOptions) -> pl.DataFrame:
    """One row for each date: a departure without a target yet, or an arrival without a source."""
    if "event" in rows.columns:
        kind = translate(rows["event"], lambda value: event_kind(value, options), pl.String)
        checks = {Reason.OTHER_EVENT: kind == "other_event", Reason.BAD_EVENT: kind.is_null()}
        rows = rows.with_columns(
            first_reason(checks),
            departure=pl.when(kind.ne_missing("arrival")).then("time"),
            arrival=pl.when(kind == "arrival").then("time"),
        )
    sides = [side for side in ENDS if side in rows.columns]
    nameless = pl.col("holding").is_null() | pl.col("animal").is_null()
    rows = rows.with_columns(first_reason({Reason.MISSING_ID: nameless}))
    undated = pl.all_horizontal(pl.col(sides).is_null())
    nobody = pl.lit(None, IDENTIFIER)
    return pl.concat(
        rows.filter(pl.col(side).is_not_null() | (undated & (side == sides[0]))).with_columns(
            ticks=side,
            source=nobody if side == "arrival" else "holding",
            target="holding" if side == "arrival" else nobody,
            amount=1.0,
            is_arrival=side == "arrival",
        )
        for side in sides
    )


def _transit_ticks(setting: str | float | None, axis: Axis) -> int:
    """The longest transit. With dates, a plain number is in days."""
    transit = parse_transit("3d" if setting is None else setting)
    ticks = axis.ticks_in(transit)
    if ticks is None and not axis.dated:
        raise InputError(
            "The notifications have numeric time, whose unit is unknown. Set max_transit to the "
            "longest time from a departure to its arrival, as a plain number in that unit, or "
            "set time_unit."
        )
    return min(int(transit.length * DAY if ticks is None else ticks), 10**38)


def pair_up(rows: pl.DataFrame, axis: Axis, options: ContactOptions, notes: Notes) -> pl.DataFrame:
    """Give both notifications of a movement its source, its target and the departure's time."""
    transit = _transit_ticks(options.max_transit, axis)
    notes.add(
        "Departures and arrivals were paired on the animal. Each pair is a movement of one "
        "animal, at the time of its departure."
    )
    events = (
        rows.with_row_index()
        .filter(USABLE, _HOLDING.is_not_null())
        .select("index", "animal", "ticks", "holding", "is_arrival")
    )
    in_reach = (_TICKS - _TICKS.shift() <= pl.lit(transit, pl.Int128)) & ~_changes("track")
    events = _in_order(_in_moments(events), in_reach)
    clear = ~pl.col("unordered")
    closes = (_ARRIVAL & clear & (~_ARRIVAL & clear).shift() & in_reach).fill_null(False)
    events = events.with_columns(closes=closes).with_columns(
        opens=pl.col("closes").shift(-1, fill_value=False)
    )
    outcome = events.select(
        "index",
        "unordered",
        partner=pl.when("closes").then(_HOLDING.shift()).when("opens").then(_HOLDING.shift(-1)),
        departed=pl.when("closes").then(_TICKS.shift()),
    )
    partner, notified = pl.col("partner"), _HOLDING.is_not_null()
    checks = {
        Reason.UNORDERED: pl.col("unordered"),
        Reason.NO_DEPARTURE: notified & partner.is_null() & _ARRIVAL,
        Reason.NO_ARRIVAL: notified & partner.is_null(),
        Reason.SELF_LOOP: partner == _HOLDING,
    }
    return (
        rows.with_row_index()
        .join(outcome, on="index", how="left", maintain_order="left")
        .with_columns(
            first_reason(checks),
            ticks=pl.coalesce("departed", "ticks"),
            source=pl.coalesce("source", partner),
            target=pl.coalesce("target", partner),
        )
        .select(rows.columns)
    )


def _changes(*columns: str) -> pl.Expr:
    return pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)


def _in_moments(events: pl.DataFrame) -> pl.DataFrame:
    """Number the tracks, and the moments within them.

    A track is the history of one animal. The n-th repeat of a notification goes on a track of
    its own, so that repeats pair with each other.
    """
    within = ["ticks", "holding", "is_arrival"]
    position = pl.int_range(pl.len())
    events = events.sort("animal", *within, "index").with_columns(
        nth=position - pl.when(_changes("animal", *within)).then(position).forward_fill()
    )
    if (events["nth"] > 0).any():
        events = events.sort("animal", "nth", *within)
    return events.with_columns(
        track=_changes("animal", "nth").cum_sum(),
        moment=_changes("animal", "nth", "ticks").cum_sum(),
    )


def _in_order(events: pl.DataFrame, in_reach: pl.Expr) -> pl.DataFrame:
    """Sort each moment's notifications, and mark those that have no order as `unordered`."""
    again = ~_changes("moment", "holding")
    place = pl.col("place")
    events = events.with_columns(
        place=pl.when(again)
        .then(_STOP_IN)
        .when(again.shift(-1, fill_value=False))
        .then(_STOP_OUT)
        .when(_ARRIVAL)
        .then(_END)
        .otherwise(_ORIGIN)
    )
    origins, stops, ends = pl.col("origins"), pl.col("stops"), pl.col("ends")
    two_stops = (stops == 2) & (origins + ends == 0)
    in_transit = ((ends == 0) & ~two_stops).shift(fill_value=False) & in_reach
    moments = (
        events.group_by("moment")
        .agg(
            pl.col("track", "ticks").first(),
            origins=(place == _ORIGIN).sum(),
            stops=(place == _STOP_IN).sum(),
            ends=(place == _END).sum(),
        )
        .sort("moment")
        .with_columns(round_trip=two_stops & ~in_transit)
        .with_columns(
            unordered=(pl.max_horizontal(origins, stops, ends) > 1) & ~pl.col("round_trip")
        )
    )
    # Either holding can be taken as the start of a round trip, as both give the same movements.
    home = pl.col("round_trip") & _HOLDING.eq(
        pl.when(_changes("moment")).then(_HOLDING).forward_fill()
    )
    return (
        events.hstack(moments.select("round_trip", "unordered")[events["moment"] - 1])
        .with_columns(place=pl.when(~home).then(place).when(_ARRIVAL).then(_END).otherwise(_ORIGIN))
        .sort("moment", "place")
    )


def one_row_a_line(name: str, rows: pl.DataFrame, notes: Notes) -> pl.DataFrame:
    """The lines of one file, for its account. Notifications that gave no movement are flagged."""
    counts = {why: int((rows["reason"] == why.value).sum()) for why in UNPAIRED}
    if total := sum(counts.values()):
        causes = "; ".join(f"{why}: {count:,}" for why, count in counts.items() if count)
        finding = Finding("unpaired", name, notifications=total, counts=counts, causes=causes)
        notes.flag("unpaired", finding)
    if rows["line"].n_unique() < rows.height:  # a line is used if either of its two dates is
        rows = rows.sort("line", "reason").unique("line", keep="first", maintain_order=True)
    return rows
