"""What regions and holdings are called in the report."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from epicore.report.blocks import Table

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
        facts = ", ".join(filter(None, self.cells(node)[1:]))
        return f"{node} ({facts})" if facts else node

    @cached_property
    def facts(self) -> list[str]:
        """Of the headings Type and Region, those that the data can fill."""
        return [name.capitalize() for name in ("type", "region") if self.nodes[name].count()]

    def cells(self, node: str) -> list[str]:
        """A holding's identifier and its `facts`."""
        place = self.nodes["node"].index_of(node)
        kind, region = (None, None) if place is None else self.nodes[place]["type", "region"].row(0)
        known = {"Type": kind, "Region": region and self.regions.get(region, region)}
        return [node, *(known[fact] or "" for fact in self.facts)]

    def table(
        self, title: str, reading: str, kind: str, nodes: Iterable[str], **columns: Iterable[str]
    ) -> Table:
        """A row for each holding, with its `facts` and then the columns under their headings."""
        words = [kind.capitalize(), *self.facts]
        rows = zip(map(self.cells, nodes), *columns.values(), strict=True)
        cells = [[*holding, *numbers] for holding, *numbers in rows]
        return Table(title, reading, [*words, *columns], cells, len(words))
