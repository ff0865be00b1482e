import subprocess
import sys

import pytest

import epicore
from epicore.ingest import read_contacts
from epicore.study.loading import load_study

MOVES = "Date;From;To;Head\n2023-01-02;007;7;2\n2023-01-05;7;007;1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "moves.csv").write_text(MOVES)
    return tmp_path


def test_it_shows_what_it_understood_and_writes_a_study_that_runs(cli, folder):
    (folder / "farms.csv").write_text("code,area\n007,north\n7,north\n")
    status, output, _ = cli(
        "init", "mov*.csv", "--output", "studies/a.toml", "--nodes", "farms.csv",
        "--set", "nodes.id=code", "--set", "nodes.region=area",
    )  # fmt: skip
    assert status == 0
    for fact in ("delimited text", "'Head'", "2 used", "2 nodes", "2023-01-02 to 2023-01-05"):
        assert fact in output
    study = load_study("studies/a.toml")
    assert (study.contacts.files, study.contacts.weight) == (["../mov*.csv"], "Head")
    assert (study.nodes.file, study.nodes.region) == ("../farms.csv", "area")
    assert "ASSUMPTION" in study.path.read_text()
    study.path.write_text(f"report.enabled = false\n{study.path.read_text()}")
    assert epicore.run_study(study.path, direct=True).database.exists()


def test_names_and_flags_survive_the_study_file(cli, folder):
    name = 'a "b" \\ é\nc'
    (folder / "[1] ü.csv").write_text('t,i,j,"a ""b"" \\ é\nc"\n0,a,b,2\n40,b,c,3\n', "utf-8")
    flags = "--weight", name, "--undirected", "--step", "20", "--mu", "0.1", "--set", "decimal=,"
    assert cli("init", "[1] ü.csv", *flags)[0] == 0
    study = load_study("study.toml")
    assert (study.contacts.weight, study.contacts.decimal) == (name, ",")
    assert (study.contacts.directed, study.model.mu[0].uniform) == (False, 0.1)
    assert read_contacts(study.contacts, folder).records["step"].to_list() == [0, 2]


def test_columns_that_differ_between_files_are_not_written(cli, folder):
    (folder / "more.csv").write_text("date,source,target,animals\n2023-01-03,a,b,1\n")
    assert cli("init", "moves.csv", "more.csv")[0] == 0
    assert load_study("study.toml").contacts.source is None


def test_nothing_is_overwritten_unasked(cli, folder):
    (folder / "study.toml").write_text("mine")
    assert cli("init", "moves.csv")[0] == 2
    assert cli("init", "moves.csv", "--output", "moves.csv", "--force")[0] == 2
    assert [(folder / name).read_text() for name in ("study.toml", "moves.csv")] == ["mine", MOVES]
    assert cli("init", "moves.csv", "--force")[0] == 0
    assert load_study("study.toml").contacts.files == ["moves.csv"]


def test_an_ambiguous_file_gives_no_study(cli, folder):
    (folder / "moves.csv").write_text("date,from,to\n01/02/2023,a,b\n")
    status, _, messages = cli("init", "moves.csv")
    assert (status, "date_format" in messages, (folder / "study.toml").exists()) == (2, True, False)


def test_it_imports_neither_prefect_nor_numba():
    program = (
        "import sys; from epicore.cli.commands.init import init; init(['moves.csv']); "
        "print({'prefect', 'numba', 'polars'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.endswith("{'polars'}\n")


def test_a_doubted_column_is_left_for_the_user_to_confirm(cli, folder):
    rows = (f"{n},{'PQ'[n % 2]},{n % 5},{'PQ'[n % 3 % 2]},{(n + 1) % 5}\n" for n in range(30))
    (folder / "pens.csv").write_text("day,pen1,tag1,pen2,tag2\n" + "".join(rows))
    assert cli("init", "pens.csv")[0] == 0
    study = load_study("study.toml")
    assert '# source = "pen1+tag1"' in study.path.read_text()
    assert "identifier" in [d.kind for d in read_contacts(study.contacts, folder).reading.doubts]
