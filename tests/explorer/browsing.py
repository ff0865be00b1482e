"""Using the explorer in Chromium. Any outside request or complaint of the browser fails a test."""

import csv
import io
import subprocess
from contextlib import contextmanager

import polars as pl
import pytest

from tests.studies import command, query

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@contextmanager
def explorer(database, *flags):
    """The address that the command prints."""
    line = command("explore", "--db", database, "--no-browser", *flags)
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@contextmanager
def visit(browser, address, width=1300):
    base, faults = address.partition("/?")[0], []
    with browser.new_context(viewport={"width": width, "height": 900}, base_url=base) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        own = f"{base}/", "data:", f"blob:{base}/"
        context.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.goto(address)
        expect(page.locator("h1")).to_be_visible()
        yield page
        assert not faults


def one(database, sql, *parameters):
    [(value,)] = query(database, sql, *parameters)
    return value


def tile(page, name):
    return expect(page.locator(f"#tile-{name} strong"))


def cell(page, table, column, row=0):
    return expect(page.locator(f"#table-{table} [row-index='{row}'] [col-id='{column}']"))


def downloaded(page, table, form="CSV"):
    with page.expect_download() as arriving:
        page.locator(f"#table-{table}").get_by_role("link", name=form).click()
    content = arriving.value.path().read_bytes()
    if form == "CSV":
        return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    return pl.read_excel(content).to_dicts()


def choose(page, label, option):
    page.locator("label", has_text=label).locator("button").click()
    page.get_by_role("option", name=option).click()


def upload(page, name, content):
    page.get_by_text("Upload a file", exact=True).click()
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator("#chosen")).to_have_text(name)
    investigate(page)


def investigate(page):
    page.get_by_role("button", name="Find the likely cases").click()


def open_form(page):
    if page.locator("#form").get_attribute("open") is None:
        page.get_by_text("Enter or upload test results").click()
