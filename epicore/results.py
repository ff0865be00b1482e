"""What all results have in common: a short repr, a table in notebooks, and pandas."""

from __future__ import annotations

import html
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from epicore.errors import EpicoreError

if TYPE_CHECKING:
    import polars as pl

_LONGEST_VALUE = 40
_MOST_FIELDS = 6


class Result:
    """The base of a dataclass with `to_polars`. Declare the dataclass with `repr=False`."""

    def to_polars(self) -> pl.DataFrame:
        raise NotImplementedError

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

    def __repr__(self) -> str:
        assert is_dataclass(self)
        names = [each.name for each in fields(self) if each.repr and each.name[0] != "_"]
        shown = [f"{name}={_brief(getattr(self, name))}" for name in names[:_MOST_FIELDS]]
        return f"{type(self).__name__}({', '.join(shown)}{', …' * (len(names) > _MOST_FIELDS)})"

    def _repr_html_(self) -> str:
        return f"<p><code>{html.escape(repr(self))}</code></p>{self.to_polars()._repr_html_()}"


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if hasattr(value, "shape") and value.shape:
        return f"<{' × '.join(f'{size:,}' for size in value.shape)} values>"
    if isinstance(value, tuple | list | dict) and (len(value) > 5 or len(repr(value)) > 40):
        return f"<{len(value):,} items>"
    text = repr(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 2]}…{text[-1]}"
