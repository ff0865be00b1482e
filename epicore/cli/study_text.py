"""A first study file, as commented TOML."""

import re
from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any

from pydantic import BaseModel

from epicore.ingest.options import ContactOptions, NodeOptions
from epicore.network.reading import Doubt
from epicore.pipeline.progress import printable

_ESCAPED = re.compile(r'["\\\x00-\x1f\x7f-\x9f]')
_OPTIONAL = """
# For a verdict on a disease, put in its values. Those below are illustrative.
# [[diseases]]
# name = "Example fever"
# latent = "5d"
# infectious = "28d"
# beta = [0.005, 0.05]  # the chance of transmission per unit of weight, from low to high
# source = "illustrative values"

# To see the results with animals passing through markets too, name the markets.
# [markets]
# node = ["M1", "M2"]  # or type = "market", if [nodes] gives types
# stay = "3d"  # the longest that an animal stays at one
"""


def study_text(
    name: str,
    contacts: Mapping[str, Any],
    nodes: Mapping[str, Any] | None,
    mu: list[str] | None,
    remarks: Sequence[str] = (),
    doubts: Sequence[Doubt] = (),
) -> str:
    """The study with these settings of [contacts] and [nodes], and `remarks` above `mu`."""
    lines = [
        "# Written by `epicore init`. Check it, then start it with `epicore run`.",
        "# Paths start at the folder of this file.",
        f"name = {toml_value(name)}",
        *_section("contacts", ContactOptions, contacts),
    ]
    for doubt in doubts:
        lines += _comment(f"IN DOUBT: {doubt.message}")
        lines += [f"# {key} = {toml_value(value)}" for key, value in doubt.settings.items()]
    if nodes is not None:
        lines += _section("nodes", NodeOptions, nodes)
    about = 'The mean infectious time, such as "28d", or a recovery probability per step.'
    lines += ["", "[model]", *_comment(" ".join([about, *remarks]))]
    lines.append(f"mu = {toml_value(mu or ['28d'])}")
    return "\n".join([*lines, _OPTIONAL])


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


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in wrap(printable(text), 96)]


def _escape(found: re.Match[str]) -> str:
    return "\\" + found[0] if found[0] in '"\\' else f"\\u{ord(found[0]):04X}"


def _section(title: str, model: type[BaseModel], settings: Mapping[str, Any]) -> list[str]:
    lines = ["", f"[{title}]"]
    for key, value in settings.items():
        lines += _comment(model.model_fields[key].description or "")
        lines.append(f"{key} = {toml_value(value)}")
    return lines
