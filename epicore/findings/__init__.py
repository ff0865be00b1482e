"""Caveats as values, and the catalogue that words them.

The catalogue is the TOML files of this folder. Each table is a code, with these keys:

level   "doubt" if the answer cannot be trusted until it is settled, "warning" if a person should
        look, and "info" if it only says what was done.
text    The sentence for the analyst, with the setting that settles it.
plain   The sentence for the briefing, if `text` is too technical for it. It may also use `{one}`
        and `{many}`, such as "holding" and "holdings". An empty one leaves the finding out there.
shared  The values of text, and "subject", that cannot name a holding. Pseudonymised output
        withholds all other text. Numbers are always shared, so never pass an identifier as one.

A sentence is a format string over the values and the subject, with three more specifications:

{rows:count row}         "1 row" or "2,000 rows"
{rows:was|were}          the first for 1 or True, and the second otherwise
{nodes:some of {total}}  "'a', 'b' and 7 more" for a list; without "of", the list is all there is
"""

import json
import tomllib
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from string import Formatter
from typing import Any, Literal, Self

Level = Literal["doubt", "warning", "info"]

_WITHHELD_VALUE = "(withheld)"
_MOST_NAMED = 5


class Finding(str):
    """A caveat, made where the fact is known. As text it is the catalogue's sentence.

    Code asks for `code`, `level` and `values`, and never looks at the sentence. Values are what
    JSON can hold. The `subject` is the file, scenario or plan concerned. It leads the sentence,
    unless the catalogue gives it a place.
    """

    code: str
    subject: str | None
    values: Mapping[str, Any]

    def __new__(cls, code: str, subject: str | None = None, **values: Any) -> Self:
        values = json.loads(json.dumps(values, default=_as_json))
        finding = super().__new__(cls, _worded(catalogue()[code]["text"], subject, values))
        finding.code, finding.subject, finding.values = code, subject, values
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Finding, **self.values), (self.code, self.subject)

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> Self:
        """The finding that `row` gave."""
        return cls(row["code"], row["subject"], **json.loads(row["facts"]))

    def row(self) -> dict[str, Any]:
        """The columns that store it beside its sentence."""
        facts = json.dumps(self.values, ensure_ascii=False)
        doubt = self.level == "doubt"
        return {"code": self.code, "subject": self.subject, "facts": facts, "doubt": doubt}

    @property
    def level(self) -> Level:
        level: Level = catalogue()[self.code]["level"]
        return level

    def about(self, subject: str | None) -> "Finding":
        """The same finding about this subject."""
        return Finding(self.code, subject, **self.values)

    def plain(self, one: str = "holding", many: str = "holdings") -> str:
        """The sentence for a reader who is no analyst. It is empty if they need none."""
        entry = catalogue()[self.code]
        sentence = entry.get("plain", entry["text"])
        return sentence and _worded(
            sentence, self.subject, {**self.values, "one": one, "many": many}
        )

    def shareable(self) -> "Finding":
        """The finding without any text that could name a holding."""
        shared = catalogue()[self.code].get("shared", ())

        def kept(name: str, value: Any) -> Any:
            harmless = name in shared or not value or isinstance(value, int | float)
            return value if harmless else _WITHHELD_VALUE

        values = {name: kept(name, value) for name, value in self.values.items()}
        return Finding(self.code, kept("subject", self.subject), **values)


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """The entry of every code."""
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {
        code: entry
        for file in files
        for code, entry in tomllib.loads(file.read_text("utf-8")).items()
    }


def _worded(sentence: str, subject: str | None, values: Mapping[str, Any]) -> str:
    text = _Wording().vformat(sentence, (), {**values, "subject": subject})
    return f"{subject}: {text}" if subject and "{subject" not in sentence else text


def _as_json(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's, and paths and dates as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


class _Wording(Formatter):
    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return value if value == _WITHHELD_VALUE else super().convert_field(value, conversion)

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            first, _, second = format_spec.partition("|")
            return first if value == 1 else second
        if value is None or value == _WITHHELD_VALUE:
            return value or ""
        kind, _, rest = format_spec.partition(" ")
        if kind == "count":
            return f"{value:,} {rest}{'s' * (value != 1)}"
        if kind == "some":
            named = value[:_MOST_NAMED]
            more = int(rest.removeprefix("of ") or len(value)) - len(named)
            return ", ".join(map(repr, named)) + f" and {more:,} more" * (more > 0)
        return format(value, format_spec)
