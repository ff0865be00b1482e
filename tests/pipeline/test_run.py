import hashlib
import json
import shutil

import duckdb
import numpy as np
import pytest

import epicore
from epicore.store.graph import build_graph
from tests.networks import clique, random_network
from tests.studies import DATABASE, STUDY, holdings, query, region_core, write_rows, write_study


def test_thresholds_are_those_of_each_regions_core(finished):
    rows = query(
        finished, "SELECT region, mu, model, beta_crit FROM thresholds WHERE model <> 'mc'"
    )
    assert {row[:3] for row in rows} == {
        (region, mu, model)
        for region in ("all", "north", "south")
        for mu in (1 / 28, 0.01)
        for model in ("ib", "cb")
    }
    for region, mu, model, beta in rows:
        assert beta == epicore.threshold(region_core(finished.parents[2], region), mu, model).beta


def test_small_regions_are_listed_and_nodes_without_one_reported(finished):
    core = region_core(finished.parents[2], "isle")
    assert query(
        finished, "SELECT region, nodes, edges, contacts FROM region_networks WHERE NOT analysed"
    ) == [("isle", core.n_nodes, core.n_edges, core.n_contacts)]
    [(message,)] = query(finished, "SELECT message FROM notes WHERE level = 'warning'")
    assert message.startswith("5 of 90 nodes have no region")


def test_sweeps_sum_up_the_stored_distributions(finished):
    rows = query(
        finished,
        """SELECT runs, sum(outbreaks), mean_size, sum(size * outbreaks) / runs
           FROM sweeps JOIN outbreak_sizes USING (region, mu, beta)
           GROUP BY region, mu, beta, runs, mean_size""",
    )
    assert len(rows) > 60
    for runs, outbreaks, mean, recomputed in rows:
        assert outbreaks == runs <= 500
        assert mean == pytest.approx(recomputed)
    inside = "SELECT count(*) FROM thresholds WHERE beta_crit BETWEEN beta_low AND beta_high"
    assert query(finished, inside) == [(6,)]


def test_graph_views_show_the_users_identifiers(finished):
    network = epicore.read_network(finished.parents[2] / "raw" / "moves.csv")
    stored = query(finished, "SELECT step, source, target, weight FROM contacts ORDER BY ALL")
    assert stored == network.to_polars().rows()
    assert query(finished, "SELECT min(node), count(*) FROM nodes") == [("000", 90)]
    assert query(finished, "SELECT count(*), sum(contacts) FROM edges") == [
        (network.n_edges, network.n_contacts)
    ]
    assert query(finished, "SELECT min(time)::DATE::TEXT FROM contacts") == [("2024-01-01",)]


@pytest.mark.parametrize("seed", range(6))
def test_the_graph_from_sql_equals_the_one_from_arrays(seed):
    records = random_network(seed).to_polars().cast({"source": str, "target": str})
    records, directed = records.vstack(records.head(3)), seed % 2 == 0
    labels = np.array(sorted({*records["source"], *records["target"]}), dtype=object)
    ends = (np.searchsorted(labels, records[end].to_numpy()) for end in ("source", "target"))
    expected = epicore.TemporalNetwork.from_positions(
        labels, records["step"].to_numpy(), *ends, records["weight"].to_numpy(), 9, directed
    ).to_polars()
    built = build_graph(records, None, 9, directed).network.to_polars()
    assert built.drop("weight").equals(expected.drop("weight"))
    assert built["weight"].to_list() == pytest.approx(expected["weight"].to_list())


def test_provenance_is_enough_to_repeat_a_sweep(finished):
    [(study, seed, hashes, versions)] = query(
        finished, "SELECT study, seed, input_hashes, versions FROM runs"
    )
    folder, study = finished.parents[2], json.loads(study)
    digest = hashlib.sha256((folder / "raw" / "moves.csv").read_bytes()).hexdigest()
    assert json.loads(hashes)["raw/moves.csv"] == digest
    assert json.loads(versions)["epicore"] == epicore.__version__
    how = {key: study["monte_carlo"][key] for key in ("runs", "random_start")}
    again = epicore.sweep(region_core(folder, "north"), 0.01, seed=seed, label="north", **how)
    assert query(
        finished,
        "SELECT beta_crit FROM thresholds WHERE (region, mu, model) = ('north', 0.01, 'mc')",
    ) == [(again.beta,)]


def test_every_row_is_used_or_set_aside_and_every_run_is_kept(study):
    study.write_text(STUDY.replace("500", "0"))
    epicore.run_study(study, direct=True)
    moves = study.parent / "raw" / "moves.csv"
    lines = len(moves.read_text().splitlines())
    with moves.open("a") as file:
        file.write("2024-02-30,001,002,1\n2024-02-01,001,001,1\n2024-02-01,001,002,90\n")
    run = epicore.run_study(study, direct=True)
    assert query(run.database, "SELECT file, line, text FROM rejected_rows ORDER BY line") == [
        ("raw/moves.csv", lines + 1, "2024-02-30,001,002,1"),
        ("raw/moves.csv", lines + 2, "2024-02-01,001,001,1"),
    ]
    assert query(
        run.database,
        "SELECT rows_read, rows_used, rows_rejected FROM input_files WHERE role = 'contacts'",
    ) == [(lines + 2, lines, 2)]
    counts = (
        "SELECT (SELECT count(*) FROM thresholds), count(*), max(run_id) FROM all_runs.thresholds"
    )
    assert query(run.database, counts) == [(12, 24, 2)]
    assert query(run.database, "FROM sweeps") == []


def test_mu_by_node_type_and_region(tmp_path):
    table = '{name = "mixed", default = 0.02, region = {north = 0.05}, type = {trader = "1/7"}, node = {"010" = 0.5}}'  # noqa: E501
    study = write_study(tmp_path, STUDY.replace("500", "0").replace('"1/28", 0.01', table))
    database = epicore.run_study(study, direct=True).database
    mu = {f"{i:03}": 0.02 for i in range(90)} | {f"{i:03}": 0.05 for i in range(40)}
    mu |= {node: 1 / 7 for node, _, kind in holdings() if kind == "trader"} | {"010": 0.5}
    for region in ("all", "south"):
        beta = epicore.threshold(region_core(tmp_path, region), mu).beta
        assert query(
            database,
            "SELECT mu, mu_label, beta_crit FROM thresholds WHERE model = 'cb' AND region = ?",
            region,
        ) == [(None, "mixed", beta)]


def test_a_smaller_component_at_more_risk_is_pointed_out(tmp_path, cli):
    rows = clique(range(30), [0]) + clique(range(100, 127), [0, 1, 2])
    write_rows(tmp_path / "contacts.csv", rows)
    (tmp_path / "s.toml").write_text(
        "contacts.files = 'contacts.csv'\nmodel.mu = 0.1\nmonte_carlo.runs = 0\n"
        "report.enabled = false"
    )
    for arguments in (
        ("run", tmp_path / "s.toml", "--direct"),
        ("threshold", tmp_path / "contacts.csv", "--mu", "0.1"),
    ):
        assert "smaller strongly connected component has a lower CB" in cli(*arguments)[2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("raw/*.csv", "gone.csv", "No file matches 'gone.csv'"),
        ("raw/*.csv", "empty.csv", "empty"),
        ("[nodes]", "time = 'when'\n[nodes]", "when"),
        ("runs =", "run =", "unknown key monte_carlo.run. Did you mean runs?"),
        ("[model]", "[modle]", "unknown key modle. Did you mean model?"),
        ("0.01]", "28]", 'write "1/28"'),
        ("0.01]", "0]", "above 0"),
        ("0.01]", '"1/0"]', "a fraction such as"),
        ("0.01]", '"1/28"]', "each value once"),
        ("0.01]", "1/120]", "not valid TOML"),
        ("0.01]", "{default = 0.1, type = {dealer = 0.2}}]", "'dealer'"),
        ("0.01]", "{region = {north = 0.2}}]", "no value for '040'"),
        ("0.01]", '"nodes"]', "gives none"),
        ("runs = 500", "beta = [0.1, 2]", "monte_carlo.beta = 2"),
        ('mu = ["1/28", 0.01]', "", "model.mu is missing"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(study, finished, cli, old, new, message):
    database = study.parent / DATABASE
    database.parent.mkdir(parents=True)
    shutil.copy(finished, database)
    (study.parent / "empty.csv").touch()
    study.write_text(STUDY.replace(old, new))
    status, output, messages = cli("run", study, "--direct")
    assert (status, output, messages.count("Error:")) == (2, "", 1)
    assert message in messages
    assert database.read_bytes() == finished.read_bytes()


def test_a_newer_database_or_another_file_is_refused_untouched(study, finished, cli):
    database = study.parent / DATABASE
    database.parent.mkdir(parents=True)
    shutil.copy(finished, database)
    with duckdb.connect(database) as connection:
        connection.execute("INSERT INTO all_runs.migrations VALUES (999, now())")
    for content, message in ((database.read_bytes(), "version 999"), (b"text" * 9000, "DuckDB")):
        database.write_bytes(content)
        for arguments in (("run", study, "--direct"), ("sql", "FROM runs", "--db", database)):
            status, _, messages = cli(*arguments)
            assert (status, message in messages) == (2, True)
        assert database.read_bytes() == content
