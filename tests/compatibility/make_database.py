"""Has the installed epicore write a database, and packs it with its study and its inputs.

    python make_database.py format-14.tar.xz

Use the Python of the release that the archive stands for. The data is synthetic.
"""

import os
import random
import sys
import tarfile
import tempfile
from datetime import date, timedelta
from pathlib import Path

import duckdb

import epicore
from epicore.store.schema import newest_version

STUDY = """name = "Synthetic valley"
synthetic = true
database = "valley.duckdb"
report.enabled = false
contacts.files = "week-*.csv"
nodes = { file = "holdings.csv", id = "holding", region = "state", type = "type", x = "x", y = "y" }
model = { mu = "1/28", min_nodes = 5 }
monte_carlo.runs = 100
trajectories = { beta = 0.2, origin = "001", nodes = "002", steps = 30, points = 4, runs = 50 }
node_risk = { beta = 0.2, origin = "001", runs = 50 }
final_sizes = { beta = [0.02, 0.2], runs = 50 }
vulnerability.beta = [0.02, 0.2]
limits = {}
spectral_radius.beta = 0.05
critical_mu.beta = 0.05
sensitivity.links = 5
closures = { budget = 2, runs = 50 }
scenarios = { name = "no traders", close = { type = "trader" }, beta = 0.1, runs = 50 }
rolling = { regions = "all", length = "7d" }
tracing.holdings = "001"
"""
SINCE_FORMAT_14 = """\
diseases = { name = "fever", infectious = "20d", stages = 2, latent = "2d", beta = [0.01, 0.2], runs = 100 }
markets.type = "trader"
outbreak = { tests = "tests.csv", beta = 0.05, introduced_from = 2024-01-01, horizon = "7d", runs = 100 }
sentinels = { budget = 2, runs = 400, exclude = "003" }
"""  # noqa: E501
TESTS = """holding,date,result
001,2024-01-10,positive
007,2024-01-12,negative
012,2024-01-13,positive
Hof Lindenau,2024-01-13,negative
"""
MISSPELT = Path("week-0-late.csv")  # puts the first run in doubt
ANALYST = """
CREATE TABLE visits (node VARCHAR PRIMARY KEY, remark VARCHAR DEFAULT 'not yet');
INSERT INTO visits VALUES ('001', 'Stall geprüft'), ('002', DEFAULT);
CREATE VIEW visited AS SELECT node, region, remark FROM visits JOIN nodes USING (node);
CREATE MACRO percent(share, digits := 1) AS round(100 * share::DOUBLE, digits);
"""


def write_week(week):
    draw, lines = random.Random(week), ["date,source,target,animals", "never,001,002,1"]
    for day in sorted(draw.choices(range(7 * week, 7 * week + 7), k=120)):
        source, target = draw.sample(range(20), 2)
        when = date(2024, 1, 1) + timedelta(day)
        lines.append(f"{when},{source:03},{target:03},{draw.randint(1, 5)}")
    Path(f"week-{week}.csv").write_text("\n".join(lines) + "\n")


def write_holdings():
    lines = ["holding,state,type,x,y"]
    for i in range(20):
        state, kind = "east" if i < 10 else "west", "farm" if i % 5 else "trader"
        lines.append(f"{i:03},{state},{kind},{9 + i / 10},{50 + i % 4}")
    Path("holdings.csv").write_text("\n".join(lines) + "\n")


def add_an_outbreak_and_caveats():
    """Notes name a holding without a region, a tested one that is unknown, and a misspelt one."""
    Path("study.toml").write_text(STUDY + SINCE_FORMAT_14)
    Path("tests.csv").write_text(TESTS)
    MISSPELT.write_text("date,source,target,animals\n2024-01-04,HOF ERLENGRUND,006,1\n")
    with Path("week-0.csv").open("a") as week:
        week.write("2024-01-03,004,Hof Erlengrund,2\n2024-01-05,Hof Erlengrund,011,2\n")


def pack(archive):
    with tarfile.open(archive, "w:xz", preset=9) as packed:
        for path in sorted(filter(Path.is_file, Path().iterdir())):
            entry = tarfile.TarInfo(path.name)
            entry.size = path.stat().st_size
            with path.open("rb") as file:
                packed.addfile(entry, file)


def main(archive):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("study.toml").write_text(STUDY)
        write_holdings()
        write_week(0)
        if newest_version() >= 14:
            add_an_outbreak_and_caveats()
        for week in (1, 2):
            write_week(week)
            database = epicore.run_study("study.toml", direct=True).database
            MISSPELT.unlink(missing_ok=True)
        with duckdb.connect(database) as connection:
            connection.execute(ANALYST)
        assert os.fsencode(folder) not in database.read_bytes()
        pack(archive)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
