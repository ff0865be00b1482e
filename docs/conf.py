"""How Sphinx builds the manual. The site works from disk and requests nothing from outside."""

import re
import sys
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.addnodes import desc_signature, pending_xref
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import epicore

sys.path.insert(0, str(Path(__file__).parent))

project = "epicore"
release = epicore.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
extensions += ["references"]

myst_heading_anchors = 3
default_role = "literal"
highlight_language = "none"
smartquotes = False  # they would turn --force into a dash

autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_member_order = "groupwise"
autosummary_generate = False
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"epicore {release}"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a page that is opened from disk may not fetch other pages
html_math_renderer = "mathml"  # the default, MathJax, is loaded from the web


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the index's headings and links, so that the index stays Markdown."""
    if page != "index":
        return
    for part in source[0].split("\n## ")[1:]:
        links = re.findall(r"\[([^]]+)\]\(([^)]+)\.md\)", part)
        entries = "".join(f"{title} <{target}>\n" for title, target in links)
        source[0] += (
            f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{entries}```\n"
        )


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Link code such as `epicore.threshold` to its entry in the reference, if it has one."""
    for code in list(tree.findall(nodes.literal)):
        name = code.astext()
        linked = isinstance(code.parent, pending_xref | nodes.reference | desc_signature)
        if re.fullmatch(r"epicore(\.\w+)+", name) and not linked:
            link = pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=name)
            code.parent.replace(code, link)


def write_mathml(writer: HTML5Translator, formula: nodes.math | nodes.math_block) -> None:
    for part in formula.astext().split("\n\n"):
        writer.body.append(tex2mathml(part, as_block=isinstance(formula, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", link_names)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
