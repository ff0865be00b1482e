"""A Sphinx extension that makes the Python and command references from the code."""

import inspect
import re
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from sphinx.application import Sphinx
from typer.main import get_command

import epicore.cli

MODULES = ("epicore", "epicore.ingest", "epicore.network.synthetic", "epicore.flows")
# A name goes on the page of the innermost of these packages that holds its definition.
TOPICS = {
    "epicore.ingest": "Reading files",
    "epicore.network": "Networks",
    "epicore.models.disease": "Diseases and markets",
    "epicore.models.verdicts": "Diseases and markets",
    "epicore.models.markets": "Diseases and markets",
    "epicore.models.spectral": "Thresholds",
    "epicore.models.outbreaks": "Outbreaks",
    "epicore.models.investigation": "An outbreak under way",
    "epicore.models.control": "Control measures",
    "epicore.models.tracing": "Tracing",
    "epicore.models.surveillance": "Sentinels",
    "epicore.report": "Figures",
    "epicore.pipeline": "Studies",
    "epicore.flows": "Prefect flow",
    "epicore.network.synthetic": "Synthetic data",
    "epicore": "Errors and warnings",
}


def public_names() -> dict[str, dict[str, Any]]:
    """For each topic, its objects by name. One that two modules export is listed for the first."""
    topics: dict[str, dict[str, Any]] = {title: {} for title in TOPICS.values()}
    for module in map(import_module, MODULES):
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            home = max(filter(_plain(value).__module__.startswith, TOPICS), key=len)
            if value not in (listed := topics[TOPICS[home]]).values():
                listed[f"{module.__name__}.{name}"] = value
    return {
        title: dict(sorted(listed.items(), key=lambda pair: inspect.isclass(pair[1])))
        for title, listed in topics.items()
        if listed
    }


def _plain(value: Any) -> Any:
    """The function inside a Prefect flow, or else the value itself."""
    return getattr(value, "fn", value)


def _page(title: str) -> str:
    return title.lower().replace(" ", "-")


def _entry(name: str, value: Any) -> str:
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, BaseModel):
        fields = "".join(
            f"   ``{key}``\n      {' '.join((field.description or '').split())}\n"
            for key, field in value.model_fields.items()
        )
        return f".. autoclass:: {name}(**settings)\n\n{fields}"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members: tuple\n"


def write_python_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, "reference", "api")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for title, listed in public_names().items():
        entries = "\n".join(_entry(name, value) for name, value in listed.items())
        text = f"{title}\n{'=' * len(title)}\n\n{entries}"
        (folder / f"{_page(title)}.rst").write_text(text, "utf-8")


def python_index() -> str:
    topics = public_names()
    lines = ["```{toctree}", ":hidden:", "", *(f"api/{_page(title)}" for title in topics), "```"]
    lines += ["", "## Every public name"]
    for title, listed in topics.items():
        lines += ["", f"### {title}", "", "```{eval-rst}", ".. autosummary::", "   :nosignatures:"]
        lines += ["", *(f"   ~{name}" for name in listed), "```"]
    return "\n".join(lines)


def _escaped(text: str) -> str:
    return re.sub(r"([\\*_<\[|])", r"\\\1", text)


def command_reference() -> str:
    group: Any = get_command(epicore.cli.app)
    lines = []
    for name, command in group.commands.items():
        context = group.context_class(command, info_name=f"epicore {name}")
        usage = " ".join([context.info_name, *command.collect_usage_pieces(context)])
        lines += [f"## epicore {name}", "", _escaped(command.help), "", "```text", usage, "```"]
        lines += ["", "| argument or option | meaning |", "|---|---|"]
        for form, meaning in filter(None, (p.get_help_record(context) for p in command.params)):
            lines.append("| `{}` | {} |".format(form.replace("|", r"\|"), _escaped(meaning)))
        lines.append("")
    return "\n".join(lines)


def extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    makers = {"reference/python": python_index, "reference/commands": command_reference}
    if page in makers:
        source[0] += f"\n{makers[page]()}\n"


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_python_pages)
    app.connect("source-read", extend_page)
