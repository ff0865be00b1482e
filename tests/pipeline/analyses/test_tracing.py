import csv
import io
import json
from datetime import datetime, timedelta

import duckdb
import pytest

import epicore
from epicore.errors import InputError
from epicore.ingest.results import Clock
from epicore.models.tracing import contact_chains, trace
from epicore.pipeline.tracing_window import tracing_window
from epicore.report.sections.tracing import tracing_section
from epicore.report.source import Source
from epicore.store.sharing.extracts import open_run
from tests.studies import query, write_rows, write_study

BARE = """report.enabled = false
contacts.files = ["raw/*.csv"]
model = { mu = 0.1, min_nodes = 1000 }
"""
TRACING = '[tracing]\nstart = 2023-12-30\nend = 2024-01-12\nholdings = ["001", "044"]\n'
ODD = "o'b [red]"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("traced"), BARE + TRACING)
    return epicore.run_study(study, direct=True).database


@pytest.fixture(scope="module")
def network(database):
    return epicore.read_network(database.parents[2] / "raw/moves.csv")


@pytest.fixture(scope="module")
def numeric(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numeric")
    study = write_study(folder, BARE + "[tracing]\n")
    rows = [("time", "source", "target"), (10, "a", ODD), (10, ODD, "c"), (15, "c", "d")]
    write_rows(folder / "raw/moves.csv", rows)
    return epicore.run_study(study, direct=True).database


def test_the_views_hold_what_python_gives(database, network):
    chains = contact_chains(network, 0, 11).to_polars().rows()
    marked = [(*row, row[0] in ("001", "044")) for row in chains]
    assert query(database, "SELECT * EXCLUDE (entry) FROM contact_chains ORDER BY node") == marked
    rows = trace(network, "044", 0, 11).to_polars()[:, :6].rows()
    stored = query(database, "SELECT * EXCLUDE (time, entry) FROM traces WHERE root = '044'")
    assert rows
    assert sorted(stored) == sorted(rows)
    assert query(database, "SELECT level FROM notes WHERE message LIKE '%cut short%'") == [
        ("warning",)
    ]


@pytest.mark.parametrize(("holding", "same_day"), [("001", True), ("001", False), ("050", True)])
def test_the_macros_agree_with_python(database, network, holding, same_day):
    asked = "($1, '2024-01-03', DATE '2024-01-25', same_day := $2)"
    both = f"FROM trace_backward{asked} UNION ALL FROM trace_forward{asked}"
    expected = []
    for *head, step, path, steps in (
        trace(network, holding, 2, 24, same_day).to_polars()[:, :8].rows()
    ):
        time, *times = (datetime(2024, 1, 1) + timedelta(day) for day in (step, *steps))
        expected.append((*head, step, time, path, steps, times))
    assert max(row[3] for row in expected) > 3
    assert sorted(query(database, both, holding, same_day)) == sorted(expected)


def test_a_macro_traces_each_row_of_a_table(database):
    each = """SELECT root, count(*) FROM contact_chains AS c, trace_forward(c.node, 0, 11)
        GROUP BY root ORDER BY root"""
    chains = "SELECT node, outgoing_chain FROM contact_chains WHERE out_degree > 0 ORDER BY node"
    assert query(database, each) == query(database, chains)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'1', 0, 9", "holding named '1'"),
        ("NULL, 0, 9", "holding named"),
        ("'001', '2025-01-01', '2025-02-01'", "holds no contact"),
        ("'001', 9, 0", "before it starts"),
        ("'001', '01/02/2024', 9", "as dates"),
    ],
)
def test_the_macros_refuse_even_when_only_counted(database, arguments, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        query(database, f"SELECT count(*) FROM trace_forward({arguments})")


@pytest.mark.parametrize(
    ("seconds", "start", "end", "steps"),
    [
        (3600, "2024-01-02", "2024-01-02", (24, 47)),
        (3600, "2024-01-01T05:30", "2024-01-01 07:00:00", (5, 7)),
        (604_800, "2024-01-07", "2024-01-08", (0, 1)),
    ],
)
def test_python_and_sql_put_a_window_on_the_same_steps(database, seconds, start, end, steps):
    origin = datetime(2024, 1, 1)
    window = tracing_window(Clock(100, origin, seconds), start, end)
    assert (window.first, window.last) == steps
    sql = (
        "SELECT all_runs.step_at($1, '00:00:00', $3, $4), all_runs.step_at($2, '23:59:59', $3, $4)"
    )
    assert query(database, sql, start, end, origin, seconds) == [steps]


def test_the_command_writes_every_row(cli, database, network):
    asked = ("trace", "001", "--db", database, "--from", "2024-01-03", "--to", "2024-01-12")
    paths = trace(network, "001", 2, 11).to_polars()["path"].to_list()
    assert [row["path"] for row in json.loads(cli(*asked, "--format", "json")[1])] == paths
    rows = csv.DictReader(io.StringIO(cli(*asked, "--format", "csv")[1]))
    assert [json.loads(row["path"]) for row in rows] == paths


def test_the_command_on_numeric_time(cli, numeric):
    asked = ("trace", "a", "--db", numeric, "--from", 0, "--to", 9)
    _, out, messages = cli(*asked)
    assert "no holding could have infected a." in out
    assert "from 10 until before 16" in out
    assert f"a > {ODD} (step 0) > c (step 0) > d (step 5)" in out
    assert "cut short" in messages
    _, out, _ = cli(*asked, "--no-same-day", "--direction", "forward")
    assert "a could have infected 1 holding (1 directly)" in out
    assert "Backward" not in out


@pytest.mark.parametrize(
    ("holding", "start", "end", "message"),
    [
        ("z'", 0, 5, "holding named 'z''"),
        ("a", 1, 4, "holds no contact"),
        ("a", "2024-01-01", 5, "numeric"),
    ],
)
def test_the_command_refuses_clearly(cli, numeric, holding, start, end, message):
    code, out, messages = cli("trace", holding, "--db", numeric, "--from", start, "--to", end)
    assert code
    assert not out
    assert message in messages


@pytest.mark.parametrize(
    ("setting", "message"), [("holdings = 1", "names '1'"), ("start = 2030-01-01", "no contact")]
)
def test_a_study_is_refused_clearly(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        epicore.run_study(write_study(tmp_path, f"{BARE}[tracing]\n{setting}"), direct=True)


def test_the_report_shows_the_chains_under_pseudonyms(database, network):
    with open_run(database, key=b"sixteen letters!") as connection:
        warning, traced, outgoing, _ = tracing_section(Source(connection, True)).items
        names = connection.execute("SELECT unnest([root, node, via]) FROM traces").fetchall()
    assert warning.tone == "warning"
    assert len(traced.rows) == 2
    assert outgoing.rows[0][4] == str(contact_chains(network, 0, 11).outgoing_chain.max())
    assert {row[0][:2] for row in (*traced.rows, *names)} == {"H-"}


@pytest.fixture(scope="module")
def day_first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day_first")
    tracing = '[tracing]\nstart = 20191102\nend = "03/11/2019"\n'
    study = write_study(folder, f'{BARE}contacts.date_format = "dmy"\n{tracing}')
    rows = [(f"0{day}/11/2019", "a", f"to {day}") for day in range(1, 6)]
    write_rows(folder / "raw/moves.csv", [("date", "source", "target"), *rows])
    return epicore.run_study(study, direct=True).database


def reached(cli, database, *window):
    code, out, messages = cli("trace", "a", "--db", database, *window, "--format", "json")
    assert code == 0, messages
    return [row["step"] for row in json.loads(out)]


@pytest.mark.parametrize(
    "end", ["20191103", "03/11/2019", "3.11.19", "03112019", "03/11/2019 8:00", "2"]
)
def test_the_command_takes_dates_as_the_reader_does(cli, day_first, end):
    assert reached(cli, day_first, "--from", 1, "--to", end) == [1, 2]


def test_a_study_and_the_macros_take_such_dates_too(day_first):
    assert query(day_first, "SELECT first_step, last_step FROM tracing_window") == [(1, 2)]
    assert query(day_first, "SELECT step FROM trace_forward('a', 1, 20191103)") == [(1,), (2,)]


def test_eight_digits_end_the_window_on_their_date(cli, database, network):
    asked = ("trace", "001", "--db", database, "--format", "csv", "--from", 0, "--to")
    assert cli(*asked, "20240112")[1] == cli(*asked, 11)[1]


def test_the_default_window_is_all_records(cli, database):
    asked = ("trace", "001", "--db", database, "--format", "csv")
    assert cli(*asked) == cli(*asked, "--from", 0, "--to", 59)


@pytest.mark.parametrize(("digits", "step"), [("20191101", 20_191_101), ("20240102", 86_400)])
def test_a_step_of_eight_digits_stays_one_unless_it_names_a_recorded_day(database, digits, step):
    clock = Clock(30_000_000, datetime(2024, 1, 1), 1)
    assert tracing_window(clock, digits, None).first == step
    sql = "SELECT all_runs.bound_at($1, '00:00:00', $2, 1, $3)"
    assert query(database, sql, digits, clock.start_time, clock.period) == [(step,)]


def test_tracing_may_be_given_twice(tmp_path, network, cli):
    windows = [("001", 0, 9), ("044", 20, 29)]
    text = "".join(
        f'[[tracing]]\nholdings = "{h}"\nstart = {a}\nend = {b}\n' for h, a, b in windows
    )
    database = epicore.run_study(write_study(tmp_path, BARE + text), direct=True).database
    stored = """
        SELECT node, first_step, last_step, outgoing_chain,
            (SELECT count(*) FROM traces t WHERE t.entry = c.entry AND direction = 'forward')
        FROM contact_chains c JOIN tracing_window USING (entry) WHERE traced ORDER BY entry"""
    reached = [len(trace(network, *window).forward) for window in windows]
    assert query(database, stored) == [(*w, n, n) for w, n in zip(windows, reached, strict=True)]
    with open_run(database) as connection:
        items = tracing_section(Source(connection, False)).items
    traced = [item.rows for item in items if item.title.startswith("Traced")]
    assert [[row[0] for row in rows] for rows in traced] == [["001"], ["044"]]


def test_a_traced_name_is_no_formula_in_csv(tmp_path, cli):
    study = write_study(tmp_path, BARE)
    write_rows(
        tmp_path / "raw/moves.csv", [("date", "source", "target"), ("2024-01-01", "a", "=1+1")]
    )
    database = epicore.run_study(study, direct=True).database
    [row] = csv.DictReader(io.StringIO(cli("trace", "a", "--db", database, "--format", "csv")[1]))
    assert (row["node"], row["time"]) == ("'=1+1", "2024-01-01 00:00:00")
    assert json.loads(row["path"]) == ["a", "=1+1"]
