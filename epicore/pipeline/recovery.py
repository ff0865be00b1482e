"""The study's recovery probabilities, laid out along the graph's nodes."""

from dataclasses import dataclass

import polars as pl

from epicore.errors import InputError
from epicore.network.arrays import Floats, Ints
from epicore.network.clock import Clock
from epicore.network.labels import name_some
from epicore.study.sections import Mu


@dataclass(frozen=True, eq=False)
class Recovery:
    label: str
    values: float | Floats

    def at(self, positions: Ints) -> float | Floats:
        return self.values if isinstance(self.values, float) else self.values[positions]

    @property
    def columns(self) -> dict[str, float | str | None]:
        """How result rows name it. `mu` is null where it differs between nodes."""
        return {
            "mu": self.values if isinstance(self.values, float) else None,
            "mu_label": self.label,
        }


def lay_out(mu: Mu, nodes: pl.DataFrame, clock: Clock | None = None) -> Recovery:
    """Raises `InputError` for a name that no node has, and for nodes left without a value."""
    clock = clock or Clock(period=1)
    if mu.single is not None:
        return Recovery(mu.name, mu.single.per_step(clock))

    def by(column: str) -> pl.Expr:
        given = {name: written.per_step(clock) for name, written in getattr(mu, column).items()}
        if unknown := sorted(set(given) - set(nodes[column])):
            raise InputError(
                f"model.mu {mu.name!r} names a {column} that is not in the network: "
                f"{name_some(unknown)}. Check its spelling."
            )
        return pl.col(column).replace_strict(given, default=None, return_dtype=pl.Float64)

    from_table = pl.col("mu") if mu.from_table else pl.lit(None)
    default = pl.lit(mu.default.per_step(clock) if mu.default else None, pl.Float64)
    values = nodes.select(
        pl.coalesce(by("node"), from_table, by("type"), by("region"), default)
    ).to_series()
    if mu.from_table and nodes["mu"].null_count() == nodes.height:
        raise InputError(
            f"model.mu {mu.name!r} takes its values from the node table, which gives none. "
            "Name their column with mu under [nodes]."
        )
    if missing := nodes["node"].filter(values.is_null()).to_list():
        raise InputError(
            f"model.mu {mu.name!r} gives no value for {name_some(missing)}. "
            'Give each node one, or add a default, as in { from_table = true, default = "28d" }.'
        )
    return Recovery(mu.name, values.to_numpy())
