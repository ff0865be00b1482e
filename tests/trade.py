"""Synthetic trade in the shapes that make outputs disagree, and what each output says of it."""

import html
import re
from datetime import date, timedelta

import numpy as np
import polars as pl

from epicore.report.briefing import answer_rows
from epicore.report.source import Source
from epicore.store.sharing.extracts import open_run
from tests.studies import DATABASE, write_movements, write_rows

HEAD = """contacts.files = ["moves.csv"]
report.enabled = false
monte_carlo.runs = 0
"""
NODES = 'nodes = { file = "holdings.csv", id = "holding", region = "state", type = "type" }\n'


def day(number):
    return date(2024, 1, 1) + timedelta(int(number))


def circle(prefix="F", farms=40, pairs=200, moves=1500, seed=1, days=100):
    """Farms that trade over random pairs, and are joined in a ring."""
    rng = np.random.default_rng(seed)
    links = [(i, (i + 1) % farms) for i in range(farms)]
    links += [tuple(rng.choice(farms, 2, replace=False)) for _ in range(pairs - farms)]
    chosen = links + [links[i] for i in rng.integers(len(links), size=moves - len(links))]
    return [(day(rng.integers(days)), f"{prefix}{a:02}", f"{prefix}{b:02}", 1) for a, b in chosen]


def fairs(prefix="F", farms=40, count=30, seed=2, head=10):
    """Markets that are each open for one day, with 8 sellers and 8 buyers."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(count):
        when, visitors = day(3 * number + 1), rng.choice(farms, 16, replace=False)
        rows += [(when, f"{prefix}{farm:02}", f"M{number}", head) for farm in visitors[:8]]
        rows += [(when, f"M{number}", f"{prefix}{farm:02}", head) for farm in visitors[8:]]
    return rows


def disease(beta, infectious="28d", name="fever"):
    return (
        f"\n[[diseases]]\nname = '{name}'\ninfectious = '{infectious}'\nbeta = {beta}\n"
        "runs = 100\nhorizon = '30d'\n"
    )


def write(folder, rows, text, regions=None, head=HEAD):
    """A holding's first letter gives its region, and is M for a market."""
    write_movements(folder / "moves.csv", rows)
    nodes = sorted({node for row in rows for node in row[1:3]})
    table = [(n, (regions or {}).get(n[0]), "market" if n[0] == "M" else "farm") for n in nodes]
    write_rows(folder / "holdings.csv", [("holding", "state", "type"), *table])
    (folder / "study.toml").write_text(head + NODES + text, "utf-8")
    return folder / "study.toml"


def flat(text):
    return " ".join(text.split())


def terminal(cli, study, *flags):
    code, output, messages = cli("run", "--direct", study, *flags)
    assert code == 0, messages
    return flat(output)


def sheets(cli, study):
    path = study.with_name("results.xlsx")
    path.unlink(missing_ok=True)
    assert cli("export", study, "--format", "xlsx", "-o", path)[0] == 0
    return pl.read_excel(path, sheet_id=0)


def answers(study):
    """The rows of the workbook's first sheet, as running text."""
    with open_run(database_of(study)) as connection:
        rows = answer_rows(Source(connection)).rows()
    return flat(" ".join(cell for row in rows for cell in row if cell))


def briefing_text(path):
    """With the picture's alternative text."""
    [markup] = re.findall(r"<article.*</article>", path.read_text("utf-8"), re.DOTALL)
    words = re.sub(r"<[^>]*>", " ", markup) + " ".join(re.findall(r'alt="([^"]*)"', markup))
    return flat(html.unescape(words))


def database_of(study):
    return study.parent / DATABASE
