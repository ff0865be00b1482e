"""The briefing's vocabulary: holdings or people, odds, dates, and no terms of the methods."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import polars as pl

from epicore.network.clock import Clock
from epicore.report.source import Source
from epicore.report.text import Row, listed, shortened

WHOLE = "all"
JARGON = re.compile(
    r"\b(?:CB|IB|MC|GSCC)\b|[μµβ]|(?i:(?<![a-z])(?:mu|beta|nodes?|cores?|spectral)(?![a-z]))"
)
_SETTING = re.compile(r"\w = |--[a-z]|`|\[\w+\]")
_NODES = re.compile(r"""(?<![\w'"/\\-])(?:node|holding)(s?)(?![\w'"/\\-]|\.\w)""")
_SENTENCE_END = re.compile(r"(?<=\.)\s+(?=[A-Z0-9])")
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip


def odds(chance: float) -> str:
    """A probability as a count, to two digits.

    >>> odds(0.0251), odds(0.25), odds(0.153), odds(0.00008)
    ('1 in 40', '1 in 4', '15 in 100', '1 in 12,000')
    """
    if chance > 0 and (chance <= 0.1 or chance in (0.2, 0.25, 0.5)):
        return f"1 in {about(1 / chance)}"
    return f"{min(round(100 * chance), 99 + (chance == 1))} in 100"


def about(value: float) -> str:
    """Two significant digits."""
    return f"{float(f'{value:.2g}'):,.10g}"


def expected(amount: float) -> str:
    """An expected number of cases, without digits that mean nothing."""
    if 0 < amount < 0.1:
        return "under 0.1"
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"


def span(*ends: str) -> str:
    return " to ".join(dict.fromkeys(ends))


def between(low: str, high: str) -> str:
    return f"at {low}" if low == high else f"between {low} and {high}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def cut(text: str, most: int) -> str:
    """Running text, without its end if it is long."""
    return text if len(text) <= most else f"{text[: most - 1].rstrip()}…"


def month_name(month: int) -> str:
    return _MONTHS[month - 1]


def sentences(text: str) -> list[str]:
    return _SENTENCE_END.split(text)


@dataclass(frozen=True)
class Words:
    """How to speak of one run."""

    source: Source

    @property
    def clock(self) -> Clock:
        return self.source.clock

    @cached_property
    def in_doubt(self) -> bool:
        """Whether the files may have been misread."""
        return self.source.view("doubts").height > 0

    @cached_property
    def standings(self) -> pl.DataFrame:
        return self.source.query("report_standings")

    @cached_property
    def diseases(self) -> dict[str, Row]:
        return {row["disease"]: row for row in self.source.view("diseases").to_dicts()}

    @property
    def people(self) -> bool:
        return self.source.people

    @property
    def one(self) -> str:
        return self.source.one

    @property
    def many(self) -> str:
        return self.source.many

    @property
    def trade(self) -> str:
        return "contacts" if self.people else "trade"

    @property
    def no_cost(self) -> str:
        return "No contact is stopped" if self.people else "No trade is stopped"

    @cached_property
    def carriers(self) -> str:
        """What a probability of transmission is counted in."""
        unit = self.source.beta_unit
        if self.people:
            what = "contacts" if unit == "per contact" else "units of contact"
            return f"{what} with an infected person"
        known = {"per contact": "movements", "per animal moved": "animals moved"}
        return f"{known.get(unit, 'units moved')} from an infected holding"

    def passing(self, chance: float) -> str:
        return f"more than {odds(chance)} {self.carriers} pass the disease on"

    def count(self, amount: float) -> str:
        """Such as "1 holding", "2.5 holdings" or "1,200 people"."""
        text = expected(amount)
        return f"{text} {self.one if text == '1' else self.many}"

    def duration(self, steps: float, at_most: bool = False) -> str:
        """A length of time, in whole units from 10 on. A deadline is `at_most` that long."""
        text, unit = self.clock.duration(steps).split(" ", 1)
        if "." in text:
            scale = 1 if float(text) >= 10 else 10
            text = f"{(math.floor if at_most else round)(float(text) * scale) / scale or text}"
            text = text.removesuffix(".0")
        unit = unit.removesuffix("s").replace("step", "time step")
        return "a year" if (text, unit) == ("365", "day") else f"{text} {unit}{'s' * (text != '1')}"

    def date(self, step: int) -> str:
        if (moment := self.clock.time_at(step)) is None:
            return f"time {self.clock.spell(step)}"
        day = f"{moment.day} {month_name(moment.month)} {moment.year}"
        return f"{day}, {moment:%H:%M}" if isinstance(moment, datetime) else day

    def region(self, region: str) -> str:
        return shortened(self.source.region_name(region), 32)

    def regions(self, regions: Iterable[str], most: int = 5) -> str:
        return listed([self.region(region) for region in regions], most)

    def holdings(self, nodes: Sequence[str]) -> str:
        """A few by name, each with its type and region where they are known."""
        *names, last = (shortened(self.source.describe_holding(node), 70) for node in nodes)
        return f"{', '.join(names)} and {last}" if names else last

    def start_with(self, nodes: Sequence[str]) -> str:
        return f"Start with {self.many if len(nodes) > 1 else self.one} {self.holdings(nodes[:3])}."

    def illness(self, row: Row) -> str:
        """The disease of a row of results: its name, or how long it is infectious."""
        label = row["mu_label"]
        if label in self.diseases:
            return shortened(label, 50)
        if row.get("mu"):
            return f"a disease infectious for {self.duration(1 / row['mu'])}"
        name = "" if JARGON.search(label) else f" ({shortened(label, 30)})"
        return f"a disease whose infectious time differs between {self.many}{name}"

    def case(self, row: Row) -> str:
        """The disease and the region of a row of results."""
        within = "" if row["region"] == WHOLE else f" within {self.region(row['region'])}"
        return self.illness(row) + within

    def cases(self, rows: pl.DataFrame) -> list[pl.DataFrame]:
        """Rows by region and disease: first the whole network, and named diseases before others."""
        named = pl.col("mu_label").is_in(pl.lit(list(self.diseases), pl.List(pl.String)))
        order = pl.col("region") != WHOLE, ~named, -pl.col("mu"), "mu_label", "region"
        return rows.sort(*order, maintain_order=True).partition_by("region", "mu_label")

    def plain(self, text: str | None) -> list[str]:
        """Those sentences of a stored message that can be said without jargon or settings."""
        said = re.sub(r"up to ([\d,]+ others?) in the core alone", r"\1 or more", text or "")
        said = _NODES.sub(lambda word: self.many if word[1] else self.one, said)
        said = self.source.names.in_measure(said)
        said = re.sub(r"of the types? (?=')", "of type ", said)
        return [s for s in sentences(said) if s and not (JARGON.search(s) or _SETTING.search(s))]

    def ran(self, task: str) -> bool:
        """Whether the run has a job of this kind, with or without a result."""
        return task in self.source.view("tasks")["task"]

    @cached_property
    def cautions(self) -> list[str]:
        """What every statement on spread must say of the doubts that follow it."""
        if self.in_doubt:
            return ["In doubt until the reading of the files is settled (see below)."]
        if self.source.view("likely_markets").height:
            return ["It may change once markets are told apart from farms (see below)."]
        return ["Mind the warnings below."] * ("warning" in self.source.view("notes")["level"])
