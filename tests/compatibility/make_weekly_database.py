"""Has the installed epicore refresh a study eight times, and packs the database as it then is.

    python make_weekly_database.py format-7-weekly.tar.xz

Use the Python of the release that the archive stands for. The data is synthetic.
"""

import json
import os
import random
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import duckdb

import epicore

STUDY = """name = "Synthetic valley"
synthetic = true
database = "valley.duckdb"
report = { enabled = false, boundaries = "outlines.geojson" }
contacts.files = "week-*.csv"
nodes = { file = "holdings.csv", id = "holding", region = "state", type = "type", x = "x", y = "y" }
model = { mu = "1/28", min_nodes = 5 }
monte_carlo.runs = 0
"""


def write_week(week, rows=60):
    """Later weeks have more holdings, and weights have digits that depend on the order of a sum."""
    draw, lines = random.Random(week), ["date,source,target,animals", f"week {week},001,002,1"]
    for _ in range(rows):
        source, target = draw.sample(range(0, 20, 1 if week > 2 else 2), 2)
        when = date(2024, 1, 1) + timedelta(7 * week + draw.randrange(7))
        lines.append(f"{when},{source:03},{target:03},{draw.randint(1, 50) / 10}")
    Path(f"week-{week}.csv").write_text("\n".join(lines) + "\n")


def write_outlines():
    features = [
        {
            "type": "Feature",
            "properties": {"state": state},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, 50], [x + 1, 50], [x, 53], [x, 50]]],
            },
        }
        for x, state in ((9, "east"), (10, "west"))
    ]
    collection = {"type": "FeatureCollection", "features": features}
    Path("outlines.geojson").write_text(json.dumps(collection))


def reclassify():
    holdings = Path("holdings.csv")
    holdings.write_text(holdings.read_text().replace("002,east,farm", "002,west,trader"))


CHANGES = [
    lambda: write_week(1),
    lambda: write_week(2),
    lambda: write_week(3),
    lambda: write_week(0),  # a late file moves the start
    lambda: write_week(2, rows=50),  # a correction
    lambda: write_week(2),  # and back to the graph of the fourth run
    reclassify,
    lambda: (write_week(4), Path("week-0.csv").unlink()),
]


def main(archive):
    from make_database import ANALYST, pack, write_holdings  # found only beside a script

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("study.toml").write_text(STUDY)
        write_holdings()
        write_outlines()
        for change in CHANGES:
            change()
            database = epicore.run_study("study.toml", direct=True).database
        with duckdb.connect(database) as connection:
            connection.execute(ANALYST)
        assert os.fsencode(folder) not in database.read_bytes()
        pack(archive)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
