"""The study file's keys for control measures, made from the fields of the measures' classes."""

from collections.abc import Hashable, Sequence
from dataclasses import MISSING, fields
from typing import TYPE_CHECKING, Annotated, Any, Self, get_type_hints

from pydantic import BeforeValidator, Field, create_model, model_validator

from epicore.models import parameters
from epicore.models.control import holdings
from epicore.models.control.holdings import Holdings
from epicore.models.control.measures import Measure
from epicore.network import clock
from epicore.network.moments import parse_moment
from epicore.study.base import Moment, Name, Names, Span, StudySection
from epicore.study.probabilities import OneOrMore, Probability, Recovery


class Selection(StudySection):
    """Holdings by `node`, or else by `type`, `region` or both."""

    node: Names = Field(default=[], min_length=1)
    type: Names = Field(default=[], min_length=1)
    region: Names = Field(default=[], min_length=1)


# How the study file writes a measure's field of each type. Pydantic reads other types as they are.
_WRITTEN_AS: dict[Any, Any] = {
    Holdings | None: Selection | None,
    holdings.Names: Names,
    Sequence[tuple[Hashable, Hashable]]: list[tuple[Name, Name]],
    parameters.Probability: Probability,
    parameters.Recovery: Recovery,
    clock.Span: Span,
    clock.Moment: Moment,
}


def _key_for(kind: Any) -> tuple[Any, Any]:
    """The type and default of a measure's key. Its `holdings` are chosen in its own table."""
    types = get_type_hints(kind)
    keys: dict[str, Any] = {}
    for each in (each for each in fields(kind) if each.name != "holdings"):
        constraints = dict(each.metadata)
        key = constraints.pop("key", each.name)
        if each.default is not MISSING:
            constraints["default"] = [] if each.default == () else each.default
        keys[key] = _WRITTEN_AS.get(types[each.name], types[each.name]), Field(**constraints)
    base = Selection if "holdings" in types else StudySection
    name = f"{kind.__name__}Keys"
    # Pickle looks the class up by its name when a job takes a section to another process.
    table: Any = create_model(name, __base__=base, __module__=__name__, **keys)
    globals()[name] = table
    table = Annotated[table if kind.repeats else table | None, BeforeValidator(kind._as_table)]
    return (Annotated[list[table], OneOrMore], []) if kind.repeats else (table, None)


def _measure(kind: Any, table: dict[str, Any], date_format: str | None) -> Any:
    types, values = get_type_hints(kind), {}
    chosen = {key: table.get(key) for key in Selection.model_fields}
    table = table | {"holdings": chosen if any(chosen.values()) else None}
    for each in fields(kind):
        value = table[each.metadata.get("key", each.name)]
        if value and types[each.name] in (Holdings, Holdings | None):
            value = Holdings(**value)
        elif types[each.name] == clock.Moment:
            value = parse_moment(value, date_format) or value
        values[each.name] = value
    return kind(**values)


_KINDS = Measure.__subclasses__()
if TYPE_CHECKING:

    class _MeasureKeys(StudySection):
        name: str
else:
    _keys = {kind.key: _key_for(kind) for kind in _KINDS}
    _MeasureKeys = create_model(
        "Keys", __base__=StudySection, name=(str, Field(min_length=1)), **_keys
    )


class Measures(_MeasureKeys):
    """Measures that are taken together, with a key for each kind."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not any(getattr(self, kind.key) for kind in _KINDS):
            *keys, last = (kind.key for kind in _KINDS)
            raise ValueError(f"give a measure: {', '.join(keys)} or {last}")
        return self

    def measures(self, date_format: str | None = None) -> list[Measure]:
        """In the order in which they act. Their names and dates are checked when they do.

        `date_format` is that of the contacts, and says whether 01/02/2024 has the day first.
        """
        tables = self.model_dump()
        return [
            _measure(kind, table, date_format)
            for kind in sorted(_KINDS, key=lambda kind: kind.acts_last)
            for table in parameters.one_or_more(tables[kind.key] or ())
        ]
