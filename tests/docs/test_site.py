"""The built manual holds the references, and can be read and searched from disk."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from epicore.cli import app
from tests.test_docstrings import MODULES, PUBLIC

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    source = shutil.copytree(Path(__file__).parents[2] / "docs", folder / "docs")
    with (source / "methods" / "models.md").open("a", encoding="utf-8") as page:
        page.write("\n{math}`\\rho(P) = 1`\n")  # a formula must not call for MathJax
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", source, folder / "site"], check=True)
    return folder / "site"


def test_every_public_name_and_command_has_an_entry(site):
    entries = "".join(page.read_text("utf-8") for page in site.glob("reference/api/*.html"))
    for name in PUBLIC:
        short = name.rpartition(".")[2]
        forms = [name, *(f"{module}.{short}" for module in MODULES)]
        assert any(f'id="{form}"' in entries for form in forms), name
    commands = (site / "reference" / "commands.html").read_text("utf-8")
    assert [name for name in get_command(app).commands if f'"epicore-{name}"' not in commands] == []


def test_it_is_read_and_searched_without_an_outside_request(site, browser):
    outside, errors = [], []

    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    with browser.new_page() as page:
        page.route(lambda url: not url.startswith("file:"), refuse)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))
        for file in sorted(site.rglob("*.html")):
            page.goto(file.as_uri())
        page.fill("input.sidebar-search", "standstill")
        page.keyboard.press("Enter")
        page.wait_for_selector('ul.search a[href*="how-to/measures.html"]')
        page.wait_for_selector('ul.search a[href*="#epicore.Standstill"]')
    assert outside == errors == []
