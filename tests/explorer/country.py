"""A small study with places, a disease, an outbreak, and names that would do harm as markup."""

from tests.studies import holdings, movements, write_movements, write_rows

MARKUP, FORMULA = "FARM-<img src=x onerror=alert(1)>&amp;", "=1+FARM-2"
NORTH = "<b>north</b>"
STUDY = """report.enabled = false
contacts.files = ["raw/*.csv"]
nodes = { file = "holdings.csv", id = "holding", region = "state", type = "type", x = "x", y = "y" }
model.mu = ["28d", "1d"]
monte_carlo.runs = 0
sensitivity.mu = "28d"

[[diseases]]
name = "fever"
infectious = "20d"
beta = [0.01, 0.2]
horizon = "60d"
runs = 200

[outbreak]
tests = "tests.csv"
beta = 0.02
sensitivity = 0.9
introduced_from = 2024-02-01
introduced_to = 2024-02-03
runs = 100
"""
RESULTS = "holding,date,result\nFARM-003,2024-02-20,positive\nFARM-008,2024-02-21,negative\n"
KEY = b"a key of sixteen or more letters"
OWN_SETTINGS = """origins = ["FARM-003", "FARM-000"]
noticed = 0.2
[[outbreak.scenarios]]
name = "a closure"
close = { node = ["FARM-048"] }
"""


def name(node):
    return {"001": MARKUP, "002": FORMULA}.get(node, f"FARM-{node}")


def write_moves(path, **options):
    rows = [(day, name(a), name(b), animals) for day, a, b, animals in movements(**options)]
    write_movements(path, rows)


def write_country(folder):
    write_moves(folder / "raw" / "moves.csv")
    rows = [
        (name(node), NORTH if state == "north" else state, kind, i % 5 + i // 40 * 5, i % 40 // 5)
        for i, (node, state, kind) in enumerate(holdings())
    ]
    write_rows(folder / "holdings.csv", [("holding", "state", "type", "x", "y"), *rows])
    (folder / "tests.csv").write_text(RESULTS, "utf-8")
    (folder / "study.toml").write_text(STUDY, "utf-8")
    return folder / "study.toml"


def write_elaborate(folder):
    """Its outbreak has two kinds of test, and settings that name holdings."""
    study = write_country(folder)
    text = study.read_text("utf-8").replace("= 0.9", "= { virus = 0.9, antibody = 0.8 }")
    text = text.replace("runs = 200", "runs = 200\nmonte_carlo = false")
    study.write_text(text + OWN_SETTINGS, "utf-8")
    study.with_name("tests.csv").write_text(
        "holding,date,result,test,specificity,culled\n"
        "FARM-003,2024-02-20,positive,PCR,0.999,yes\n"
        "FARM-008,2024-02-21,negative,ELISA,0.98,no\nFARM-009,,,,,yes\n"
    )
    with study.with_name("holdings.csv").open("a") as table:
        table.write("FARM-IDLE,south,farm,1,1\n")
    return study
