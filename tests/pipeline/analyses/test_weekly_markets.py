import epicore
from tests.studies import query, write_movements, write_study

STUDY = """report.enabled = false
contacts = { files = "raw/*.csv", step = "1w" }
model.mu = "28d"
monte_carlo.runs = 0
markets.node = "M"
"""


def test_weekly_records_take_the_default_stay(tmp_path):
    study = write_study(tmp_path, STUDY)
    moves = [("2024-01-01", "a", "M", 5), ("2024-01-08", "M", "b", 3), ("2024-01-15", "M", "c", 2)]
    write_movements(tmp_path / "raw" / "moves.csv", moves)
    database = epicore.run_study(study, direct=True).database
    assert query(database, "SELECT mixed, unmatched_arrivals FROM market_flows") == [(3, 2)]
