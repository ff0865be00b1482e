"""SQL statements that give the small study the results that a test needs."""

import shutil
from contextlib import contextmanager

from epicore.report.source import Source
from epicore.store.connections import open_writable

COORDINATES = """UPDATE all_runs.whole_nodes SET
    x = if(node_index = 3, NULL, 8 + node_index % 7 * 0.3),
    y = if(node_index = 4, 0, if(region = 'north', 52, 50) + node_index % 5 * 0.3)"""
SECOND_RUN = ";".join(
    f"INSERT INTO all_runs.{table} SELECT * REPLACE (2 AS run_id) FROM all_runs.{table}"
    for table in ("runs", "thresholds", "lowest_thresholds", "region_networks")
)


def found(region, model, beta, low="NULL", high="NULL"):
    numbers = f"status = 'found', beta_crit = {beta}, beta_low = {low}, beta_high = {high}"
    where = f"""region = '{region}' AND model = '{model}'
        AND run_id = (SELECT max(run_id) FROM runs)"""
    return f"""UPDATE all_runs.thresholds SET reason = NULL, {numbers} WHERE {where};
        UPDATE all_runs.lowest_thresholds SET {numbers} WHERE {where}"""


def absent(status, where="true"):
    numbers = f"status = '{status}', beta_crit = NULL, beta_low = NULL, beta_high = NULL"
    return f"""UPDATE all_runs.thresholds SET reason = 'why', {numbers} WHERE {where};
        UPDATE all_runs.lowest_thresholds SET {numbers}
        WHERE status <> 'too_small_to_analyse' AND {where}"""


CLEAR = (
    found("south", "mc", 0.02, 0.018, 0.022),
    found("south", "cb", 0.01),
    found("north", "mc", 0.04, 0.03, 0.05),
    found("north", "cb", 0.015),
)


NOTHING_ANALYSED = (
    "DELETE FROM all_runs.thresholds",
    "DELETE FROM all_runs.region_networks WHERE region <> 'isle'",
    "UPDATE all_runs.region_networks SET region = 'all'",
    "DELETE FROM all_runs.lowest_thresholds WHERE region <> 'isle'",
    "UPDATE all_runs.lowest_thresholds SET region = 'all'",
)


def private_copy(database, tmp_path_factory):
    return open_writable(shutil.copy(database, tmp_path_factory.mktemp("copy") / "copy.duckdb"))


@contextmanager
def editing(connection):
    """Gives the source after some statements. They are rolled back, so tests can share a copy."""

    def edit(*statements):
        for statement in statements:
            connection.execute(statement)
        return Source(connection)

    connection.begin()
    try:
        yield edit
    finally:
        connection.rollback()
