"""The links and paths that the README and the manual give lead somewhere."""

import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def parse(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def inline(page):
    return [child for token in parse(page) for child in token.children or ()]


def links(page):
    targets = (token.attrs.get("href") or token.attrs.get("src") for token in inline(page))
    return [target for target in targets if target and "://" not in target]


def anchors(page):
    tokens = parse(page)
    titles = [tokens[i + 1].content for i, each in enumerate(tokens) if each.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@each_page
def test_relative_links_and_their_anchors_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []


def test_a_missing_page_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `[model]` keys\n\n[a](#the-model-keys) [b](page.md#no) ![c](no.png)")
    assert [resolves(page, link) for link in links(page)] == [True, False, False]


@each_page
def test_the_source_files_that_a_page_names_exist(page):
    code = [token.content for token in inline(page) if token.type == "code_inline"]
    folders = "epicore|flows|sql|tests|docs|examples|benchmarks"
    named = [text for text in code if re.fullmatch(rf"({folders})/[\w./-]*", text)]
    to_be_written = re.findall(r"^`(\S+)`\n\n```", page.read_text("utf-8"), re.MULTILINE)
    assert [
        path for path in named if path not in to_be_written and not (ROOT / path).exists()
    ] == []


def test_the_index_leads_to_every_page():
    index = ROOT / "docs" / "index.md"
    assert {index.parent / link for link in links(index)} == set(PAGES[1:]) - {index}
