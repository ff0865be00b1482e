"""What regions and holdings are called in the report."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from epicore.report.blocks import Columns

_UNNAMED = {"all": "Whole network"}
_NO_NODES = pl.DataFrame(schema=dict.fromkeys(("node", "type", "region"), pl.String))


@dataclass(frozen=True)
class Names:
    """From the names that a run knows for its regions, and the rows of the view `nodes`."""

    given: Mapping[str, str] = field(default_factory=dict)
    nodes: pl.DataFrame = field(default_factory=_NO_NODES.clone)

    @cached_property
    def regions(self) -> dict[str, str]:
        """The known names by region. One that could mean two regions is followed by the code."""
        codes = {*self.given, *self.nodes["region"].drop_nulls().unique(), "all"}
        uses = Counter(self.given.get(code, _UNNAMED.get(code, code)) for code in codes)
        return {
            code: name if uses[name] == 1 else f"{name} ({code})"
            for code, name in self.given.items()
        }

    def region(self, region: str | None) -> str:
        """Its name if that is known, and else its code."""
        if region is None:
            return "no region"
        return self.regions.get(region, _UNNAMED.get(region, region))

    def with_code(self, region: str) -> str:
        """Such as "Bavaria (BY)". Commands, views and the run's notes know only the code."""
        name, code = self.region(region), f" ({region})"
        return name if name == _UNNAMED.get(region, region) else name.removesuffix(code) + code

    def holding(self, node: str) -> str:
        """The identifier with what is known of type and region, as in "17 (trader, Bavaria)"."""
        facts = ", ".join(filter(None, self._facts(node).values()))
        return f"{node} ({facts})" if facts else node

    def columns(self, heading: str) -> Columns:
        """For a table of rows with a `node`: its identifier, and the facts that the data has."""
        known = [fact for fact in ("Type", "Region") if self.nodes[fact.lower()].count()]
        facts = {fact: lambda row, fact=fact: self._facts(row["node"])[fact] for fact in known}
        return {heading.capitalize(): "{node}", **facts}

    def _facts(self, node: str) -> dict[str, str]:
        place = self.nodes["node"].index_of(node)
        kind, region = ("", "") if place is None else self.nodes[place]["type", "region"].row(0)
        return {"Type": kind or "", "Region": self.regions.get(region, region or "")}
