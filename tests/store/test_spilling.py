"""The setting `memory`, and the batches that keep the graph's memory low."""

import stat
import sys

import polars as pl
import pytest

import epicore
from epicore.store import graph
from epicore.store.connections import open_memory
from epicore.store.spilling import limited_memory
from epicore.study.loading import load_study
from tests.networks import random_network
from tests.studies import STUDY


def test_rows_spill_to_a_private_folder_that_is_removed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (work := tmp_path / "work").mkdir()
    (work / "epicore-spill-of-a-killed-run").mkdir()
    with limited_memory("20MB", work), open_memory() as connection:
        connection.execute("SET threads = 1")
        connection.execute("CREATE TABLE t AS SELECT hash(range) FROM range(4_000_000)")
        [folder] = work.iterdir()
        assert any(path.is_file() for path in folder.rglob("*"))
        assert sys.platform == "win32" or stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert list(tmp_path.rglob("*")) == [work]


def test_a_limit_that_is_too_small_is_named(published, cli):
    published.write_text('memory = "0.01MB"\n' + STUDY)
    with pytest.raises(epicore.InputError, match=r'memory = "0.01MB" \(--memory\) is too little'):
        epicore.run_study(published, direct=True, force=True)
    status, out, _ = cli("run", published, "--direct", "--memory", "1GB")
    assert (status, "Nothing has changed" in out) == (0, True)


@pytest.mark.parametrize("size", ["2", '"2"', '"0GB"', '"-1GB"', '"80%"', '"lots"'])
def test_a_size_needs_its_unit(study, cli, size):
    assert "such as" in cli("run", study, "--memory", size.strip('"'))[2]
    study.write_text(f"memory = {size}\n{STUDY}")
    with pytest.raises(epicore.InputError, match=r"memory = .* cannot be used: give a size"):
        load_study(study)


def test_one_files_thresholds_are_the_same_under_a_limit(study, cli):
    arguments = "threshold", study.parent / "raw/moves.csv", "--mu", "28d", "--format", "json"
    assert cli(*arguments, "--memory", "200MB") == cli(*arguments)
    assert "is too little" in cli(*arguments, "--memory", "0.01MB")[2]


@pytest.mark.parametrize("directed", [True, False])
def test_batches_of_steps_give_the_same_graph(monkeypatch, directed):
    records = pl.concat([random_network(seed).to_polars() for seed in (1, 2, 1)])
    records = records.cast({"source": str, "target": str})
    whole = graph.build_graph(records, None, 99, directed)
    monkeypatch.setattr(graph, "_BATCH", records.height // 4)
    monkeypatch.setattr(graph, "_EVERY", 2)
    batched = graph.build_graph(records, None, 99, directed)
    assert batched.fingerprint == whole.fingerprint
    assert batched.edges.equals(whole.edges)
