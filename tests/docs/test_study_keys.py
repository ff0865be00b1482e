"""The manual names every key of the study file."""

import re
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from epicore.study.sections import Study

DOCS = Path(__file__).parents[2] / "docs"


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys(field.annotation)
    for part in get_args(annotation):
        yield from keys(part)


def test_every_key_stands_as_code_on_some_page():
    pages = [*DOCS.glob("how-to/*.md"), DOCS / "reference/study.md", DOCS / "reference/records.md"]
    text = "".join(page.read_text("utf-8") for page in pages)
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL))
    assert {"exempt_to", "default_kind"} <= set(keys(Study))
    assert set(keys(Study)) - set(re.findall(r"\w+", code)) == set()
