"""A first study file, as commented TOML."""

import re
from collections.abc import Mapping
from textwrap import wrap
from typing import Any

from pydantic import BaseModel

from epicore.ingest.options import ContactOptions, NodeOptions

_ESCAPED = re.compile(r'["\\\x00-\x1f\x7f-\x9f]')


def study_text(
    name: str, contacts: Mapping[str, Any], nodes: Mapping[str, Any] | None, mu: list[str] | None
) -> str:
    """The study with these settings of [contacts] and [nodes]. Without `mu`, one is assumed."""
    lines = [
        "# Written by `epicore init`. Check it, then start it with `epicore run`.",
        "# Paths start at the folder of this file.",
        f"name = {toml_value(name)}",
        *_section("contacts", ContactOptions, contacts),
    ]
    if nodes is not None:
        lines += _section("nodes", NodeOptions, nodes)
    lines += ["", "[model]", "# The probability that an infected node recovers in one step."]
    if not mu:
        lines.append("# An ASSUMPTION, not from your data: infection lasts 28 steps on average.")
    lines.append(f"mu = {toml_value(mu or ['1/28'])}")
    return "\n".join(lines) + "\n"


def toml_value(value: object) -> str:
    r"""A setting as TOML.

    >>> print(toml_value(['a "b"', 2, True, {"x y": "c\\d"}]))
    ["a \"b\"", 2, true, { "x y" = "c\\d" }]
    """
    if isinstance(value, bool | int | float):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Mapping):
        pairs = (f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return f'"{_ESCAPED.sub(_escape, str(value))}"'


def _escape(found: re.Match[str]) -> str:
    return "\\" + found[0] if found[0] in '"\\' else f"\\u{ord(found[0]):04X}"


def _section(title: str, model: type[BaseModel], settings: Mapping[str, Any]) -> list[str]:
    lines = ["", f"[{title}]"]
    for key, value in settings.items():
        lines += [f"# {line}" for line in wrap(model.model_fields[key].description or "", 96)]
        lines.append(f"{key} = {toml_value(value)}")
    return lines
