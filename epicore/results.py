"""What all results have in common: a short repr, a table in notebooks, pandas, and chances."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from epicore.errors import EpicoreError

if TYPE_CHECKING:
    import polars as pl

_LONGEST_VALUE = 40
_LONGEST_LIST = 70
_MOST_ITEMS = 5
_MOST_FIELDS = 6


class Result:
    """The base of a dataclass of results. Declare the dataclass with `repr=False`.

    The repr shows the first fields. Override `_summary` if the answer is not among them.
    """

    def to_polars(self) -> pl.DataFrame:
        """The result as one row.

        Returns
        -------
        polars.DataFrame
            A column for each attribute.
        """
        import polars as pl  # not at the top, so that `epicore --help` does without it

        return pl.DataFrame([vars(self)]).cast({pl.Null: pl.Float64})

    def to_pandas(self) -> Any:
        """The table of `to_polars` as a pandas frame.

        Returns
        -------
        pandas.DataFrame
            The same rows and columns.
        """
        try:
            return self.to_polars().to_pandas()
        except ModuleNotFoundError:
            raise EpicoreError("to_pandas needs pandas. Install it, or use to_polars.") from None

    def _summary(self) -> dict[str, object]:
        """The names and values that the repr shows."""
        assert is_dataclass(self)
        return self._pick(
            *(each.name for each in fields(self) if each.repr and each.name[0] != "_")
        )

    def _pick(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        items = list(self._summary().items())
        shown = [f"{name}={_brief(value)}" for name, value in items[:_MOST_FIELDS]]
        return f"{type(self).__name__}({', '.join(shown)}{', …' * (len(items) > _MOST_FIELDS)})"

    def _repr_html_(self) -> str:
        return f"<p><code>{html.escape(repr(self))}</code></p>{self.to_polars()._repr_html_()}"


def _brief(value: Any) -> str:
    if hasattr(value, "shape"):
        if value.shape:
            return f"<{' × '.join(f'{size:,}' for size in value.shape)} values>"
        value = value.item()  # a NumPy scalar
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, tuple | list | dict):
        fits = len(value) <= _MOST_ITEMS and len(text := _listed(value)) <= _LONGEST_LIST
        return text if fits else f"<{len(value):,} items>"
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 2]}…{text[-1]}"


def _listed(items: tuple[Any, ...] | list[Any] | dict[Any, Any]) -> str:
    if isinstance(items, dict):
        return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in items.items()) + "}"
    text = ", ".join(map(_brief, items))
    return f"[{text}]" if isinstance(items, list) else f"({text}{',' * (len(items) == 1)})"


def spell_chance(row: Mapping[str, Any]) -> str:
    """A row of `outbreak_chances`. None or all of the simulated outbreaks is no certainty."""
    if row["chance"] == 0:
        return f"under {100 * row['chance_high']:.2g}%"
    if row["chance"] > 0.99:
        return f"over {min(math.floor(100 * row['chance_low']), 99)}%"
    return f"{100 * row['chance']:.2g}%"
