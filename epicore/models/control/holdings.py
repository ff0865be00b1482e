"""Choosing the holdings that a measure applies to, and counting them in words that name none."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from epicore.errors import InputError
from epicore.models.parameters import check_names
from epicore.network.arrays import Bools
from epicore.network.labels import name_some

if TYPE_CHECKING:  # reading a study imports this module, and must not wait for SciPy
    from epicore.network.temporal import TemporalNetwork

Names = Hashable | Iterable[Hashable]
"""One name, or several."""


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """A choice of holdings for a measure: by `node`, or else by `type`, `region` or both.

    Parameters
    ----------
    node : label or iterable of labels, optional
        The holdings themselves.
    type, region : name or iterable of names, optional
        Their types and regions. If both are given, a holding must match both.
    """

    node: Names = ()
    type: Names = ()
    region: Names = ()


@dataclass(frozen=True, eq=False)
class Register:
    """A network with the type and region of each holding, by label.

    A holding that only `types` or `regions` knows is one without contacts.
    """

    network: TemporalNetwork
    types: Any = None
    regions: Any = None
    """Each a mapping or a pandas series. None becomes an empty mapping."""
    names: Mapping[Any, str] = field(default_factory=dict)
    """What regions are called in the words for a measure."""
    people: bool = False
    """Whether those words speak of people, and not of holdings."""

    def __post_init__(self) -> None:
        for name in ("types", "regions"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, {})
            check_names(name, getattr(self, name))

    def having(self, kind: Literal["type", "region"], names: Names) -> Bools:
        """A mask of the nodes whose type or region is one of the names."""
        facts = self.types if kind == "type" else self.regions
        values = [facts.get(node) for node in self.network.nodes.tolist()]
        wanted, known = set(several(names)), set(facts.values()) - {None}
        if unknown := sorted(wanted - known, key=str):
            choice = name_some(sorted(known, key=str), 20)
            raise InputError(
                f"No holding of the network has the {kind} {name_some(unknown)}. "
                + (f"The {kind}s are {choice}." if known else f"No {kind}s are given.")
            )
        return np.array([value in wanted for value in values], dtype=bool)

    def select(self, holdings: Holdings | None) -> Bools:
        """A mask over the nodes. None stands for all."""
        chosen = np.ones(self.network.n_nodes, dtype=bool)
        if holdings is None:
            return chosen
        if not isinstance(holdings, Holdings):
            raise InputError(f"Choose holdings as in Holdings(node='001'), not by {holdings!r}.")
        given: Any = holdings.node
        nodes = [given] if given in self.network else several(given)
        types, regions = several(holdings.type), several(holdings.region)
        if bool(nodes) == bool(types or regions):
            raise InputError("Choose holdings either by node, or by type, region or both.")
        if nodes:
            idle = self.idle(holdings)
            trading = [self.network.index(node) for node in nodes if node not in idle]
            return np.isin(np.arange(len(chosen)), trading)
        if types:
            chosen &= self.having("type", types)
        if regions:
            chosen &= self.having("region", regions)
        if not chosen.any() and not self.idle(holdings):
            raise InputError(f"No holding of type {name_some(types)} is in {name_some(regions)}.")
        return chosen

    def idle(self, holdings: Holdings) -> set[Any]:
        """Those of the holdings that have no contacts."""
        known = {*self.types.keys(), *self.regions.keys()} - set(self.network.nodes.tolist())
        nodes, types, regions = map(several, (holdings.node, holdings.type, holdings.region))
        if nodes:
            return known & set(nodes)
        return {
            node
            for node in known
            if (not types or self.types.get(node) in types)
            and (not regions or self.regions.get(node) in regions)
        }

    def counted(self, holdings: Holdings | None) -> str:
        """A phrase such as "the 12 holdings of the type 'market'"."""
        one, many = ("person", "people") if self.people else ("holding", "holdings")
        if holdings is None:
            return f"any {one}"
        count = int(self.select(holdings).sum()) + len(self.idle(holdings))
        choices = ("of", "type", holdings.type), ("in", "region", holdings.region)
        facts = [f"{by} {self.named(kind, names)}" for by, kind, names in choices if several(names)]
        if not facts:
            return f"{count:,} chosen {one if count == 1 else many}"
        return f"the {f'only {one}' if count == 1 else f'{count:,} {many}'} {' '.join(facts)}"

    def named(self, kind: str, names: Names) -> str:
        """A phrase such as "the regions Bavaria and Hesse"."""
        known = self.names if kind == "region" else {}
        *first, last = (known.get(name, f"'{name}'") for name in dict.fromkeys(several(names)))
        return f"the {kind}s {', '.join(first)} and {last}" if first else f"the {kind} {last}"


def several(names: Names) -> list[Any]:
    """One name or several, as a list."""
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, Hashable) for name in listed):
        raise InputError(f"Give one name or a flat list of names, not {names!r}.")
    return listed
