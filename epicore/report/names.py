"""What regions and holdings are called in the report."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from epicore.report.text import region_name


@dataclass(frozen=True)
class Names:
    """From the names that a run knows for its regions, and the rows of the view `nodes`."""

    given: Mapping[str, str]
    nodes: pl.DataFrame

    @cached_property
    def regions(self) -> dict[str, str]:
        """The known names by region. One that could mean two regions is followed by the code."""
        codes = {*self.given, *self.nodes["region"].drop_nulls().unique(), "all"}
        uses = Counter(self.given.get(code, region_name(code)) for code in codes)
        return {
            code: name if uses[name] == 1 else f"{name} ({code})"
            for code, name in self.given.items()
        }

    def region(self, region: str | None) -> str:
        """Its name if that is known, and else its code."""
        return "no region" if region is None else self.regions.get(region, region_name(region))

    def with_code(self, region: str) -> str:
        """Such as "Bavaria (BY)". Commands, views and the run's notes know only the code."""
        name, code = self.region(region), f" ({region})"
        return name if name == region_name(region) else name.removesuffix(code) + code

    def holding(self, node: str) -> str:
        """The identifier with what is known of type and region, as in "17 (trader, Bavaria)"."""
        facts = ", ".join(filter(None, self.cells([node])[0][1:]))
        return f"{node} ({facts})" if facts else node

    @cached_property
    def facts(self) -> list[str]:
        """Of the headings Type and Region, those that the data can fill."""
        return [name.capitalize() for name in ("type", "region") if self.nodes[name].count()]

    def cells(self, nodes: Iterable[str]) -> list[list[str]]:
        """For each holding, its identifier and its `facts`."""
        wanted = pl.DataFrame({"node": list(nodes)}, {"node": pl.String})
        if wanted.height == 1:  # as most are, and joining all nodes for each takes a second
            place = self.nodes["node"].index_of(wanted.item())
            known = self.nodes.slice(place or 0, int(place is not None))
        else:
            known = self.nodes.filter(pl.col("node").is_in(wanted["node"].implode()))
        rows = wanted.join(known, on="node", how="left", maintain_order="left")
        named = rows.with_columns(pl.col("region").replace(self.regions))
        shown = named.select("node", *map(str.lower, self.facts))
        return [list(row) for row in shown.fill_null("").rows()]
