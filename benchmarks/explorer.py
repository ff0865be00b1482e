"""The explorer on the full-size demo, in a real browser."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter

import psutil

from benchmarks.timing import Row
from epicore.store.connections import open_database

_EPICORE = [sys.executable, "-m", "epicore"]
_HOLDINGS = """
(SELECT node FROM node_statistics ORDER BY total_degree DESC, node LIMIT 1)
UNION ALL (SELECT node FROM nodes ORDER BY md5(node) LIMIT 8)
"""
# From the key that opens the page until its heading, map and table are there, and then all of it.
_OPEN = """async (node) => {
    const until = async (there) => { while (!there()) await new Promise(requestAnimationFrame); };
    const has = (...parts) => parts.every((part) => document.querySelector(part));
    const start = performance.now();
    const enter = new KeyboardEvent("keydown", { key: "Enter", bubbles: true });
    document.querySelector("#search").dispatchEvent(enter);
    await until(() => document.querySelector("h1").textContent === node
        && has("#figure-partners .point", "#table-movements .ag-cell a"));
    const drawn = performance.now();
    await until(() => has("#tile-share", "#figure-traces .point"));
    return [(drawn - start) / 1000, (performance.now() - start) / 1000];
}"""


def holding_page() -> Iterator[Row]:
    """A holding's page among 183,454. DEMO may name the folder of `epicore demo --scale 1`."""
    if (chromium := shutil.which("chromium")) is None:
        print("  skipped: chromium is not on PATH")
        return
    with tempfile.TemporaryDirectory() as scratch:
        if (folder := os.environ.get("DEMO")) is None:
            demo = [*_EPICORE, "demo", folder := scratch, "--scale", "1", "--direct"]
            subprocess.run(demo, check=True, capture_output=True)
        database = Path(folder) / "data/processed/epicore.duckdb"
        with open_database(database) as connection:
            busiest, first, *others = connection.sql(_HOLDINGS).pl()["node"]
        command = [*_EPICORE, "explore", "--db", database, "--no-browser"]
        with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                _, hub, *usual = _timings(chromium, server, [first, busiest, *others])
            finally:
                server.terminate()
    parts = "search", "page drawn", "share and traces too", "the server's CPU time for all that"
    for name, times in (
        (f"median of {len(usual)} holdings", map(median, zip(*usual, strict=True))),
        ("the busiest holding", hub),
    ):
        for part, seconds in zip(parts, times, strict=True):
            yield Row(f"{name}, {part}", seconds, 1, at_most=1)


def _timings(chromium: str, server: psutil.Popen, nodes: list[str]) -> Iterator[list[float]]:
    """The first holding also loads the scripts, and has the shares of the risk computed."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = driver.chromium.launch(executable_path=chromium, args=quiet).new_page()
        page.goto(server.stdout.readline().strip().replace("/?", "/holding?"))
        page.wait_for_selector("h1")
        for node in nodes:
            page.wait_for_timeout(500)
            start, used = perf_counter(), sum(server.cpu_times()[:2])
            page.fill("#search", node)
            page.locator("#matches a", has_text=node).wait_for()
            searched, shown = perf_counter() - start, page.evaluate(_OPEN, node)
            yield [searched, *shown, sum(server.cpu_times()[:2]) - used]
