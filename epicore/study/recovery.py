"""An infectious time or recovery probability in a study, which may differ between nodes."""

from typing import Any

from pydantic import model_validator

from epicore.study.base import Section
from epicore.study.probabilities import Recovery, Written, parse_recovery


class Mu(Section):
    """One choice of recovery probabilities. For each node the first of these that applies:
    `node`, the node table's column, `type`, `region`, `default`.
    """

    name: str
    default: Recovery | None = None
    region: dict[str, Recovery] = {}
    type: dict[str, Recovery] = {}
    node: dict[str, Recovery] = {}
    from_table: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {"name": "mixed", **given}
        if given == "nodes":
            return {"name": "nodes", "from_table": True}
        written = parse_recovery(given)
        return {"name": written.text, "default": written}

    @property
    def uniform(self) -> float | None:
        """The probability, if one per step is the same for every node by definition."""
        return None if self.single is None or self.single.seconds else self.single.value

    @property
    def single(self) -> Written | None:
        """What is given, if it is the same for every node by definition."""
        return None if self.region or self.type or self.node or self.from_table else self.default

    @property
    def written(self) -> list[Written]:
        """All that is given, apart from the node table."""
        by_name = (value for each in (self.region, self.type, self.node) for value in each.values())
        return [*filter(None, [self.default]), *by_name]
