"""A damaged, cut or missing file in anything that is kept costs time and nothing else.

Prefect's history has its tests in flows/test_history.py, and kernels in test_compiling.py.
"""

import random
import shutil

import duckdb
import pytest

import epicore
from epicore.report import page
from epicore.report.blocks import Panel
from epicore.report.figures.style import new_axes
from tests.damage import DAMAGES, damage
from tests.studies import DATABASE, DISEASE, UNSIMULATED, queries, query, write_study

RESULTS = ("thresholds", "verdicts", "origin_sizes", "contacts", "nodes", "input_files", "notes")
SMALL = UNSIMULATED.replace('["1/28", 0.01]', "0.01")


def titled():
    axes = new_axes((1, 1))
    axes.set_title("Title")
    return axes.figure


def run(study):
    return epicore.run_study(study, direct=True)


def shown(database):
    return queries(database, (f"FROM {view} ORDER BY ALL" for view in RESULTS))


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("kept"), SMALL + DISEASE)
    return study, shown(run(study).database)


@pytest.fixture
def study(original, tmp_path):
    return shutil.copytree(original[0].parent, tmp_path / "copy") / "study.toml"


@pytest.mark.parametrize("how", [*DAMAGES, "swapped"])
def test_finished_jobs_and_parsed_files(original, study, how):
    work, rng = study.parent / f"{DATABASE}.work", random.Random(1)
    for cache in ("tasks", "files"):
        paths = sorted(files_in(work / cache))
        assert len(paths) > 1
        if how == "swapped":
            contents = [path.read_bytes() for path in paths]
            for path, content in zip(paths, contents[1:] + contents[:1], strict=True):
                path.write_bytes(content)
        else:
            for path in paths:
                damage(path, how, rng)
    study.write_text(f'name = "again"\n{study.read_text()}')
    database = run(study).database
    assert shown(database) == original[1]
    assert query(database, "SELECT count_if(reused) FROM tasks") == [(0,)]


def test_one_missing_file_of_a_job_loses_no_table(original, study):
    paths = sorted(files_in(study.parent / f"{DATABASE}.work" / "tasks"))
    for path in {path.parent: path for path in paths}.values():  # the last in each folder
        path.unlink()
    study.write_text(f'name = "again"\n{study.read_text()}')
    database = run(study).database
    assert shown(database) == original[1]
    assert query(database, "SELECT count_if(reused) > 0 FROM tasks") == [(True,)]


@pytest.fixture(scope="module")
def reported(finished, tmp_path_factory):
    """A study with a report of one figure, whose briefing is worked out only once."""
    study = shutil.copytree(finished.parents[2], tmp_path_factory.mktemp("reported") / "study")
    study /= "study.toml"
    study.write_text(study.read_text().replace("enabled = false", 'figures = ["pdf", "png"]'))
    panels = [Panel("one", "One", "Reading.", titled)]
    briefings, briefing = [], page.briefing

    def first_briefing(source):
        briefings[:] = briefings or [briefing(source)]
        return briefings[0]

    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(page, "section_makers", list)
        patched.setattr(page, "briefing", first_briefing)
        patched.setattr(page, "picture", lambda _: panels[0])
        run(study)
        yield study


@pytest.mark.parametrize("how", DAMAGES)
def test_the_report_its_figures_and_what_is_noted_of_them(reported, tmp_path, how):
    published = shutil.copytree(reported.parent, tmp_path / "copy") / "study.toml"
    folder, rng = (published.parent / DATABASE).parent, random.Random(2)

    def report():
        return {
            path: content for path, content in files_in(folder).items() if ".report." in str(path)
        }

    before = report()
    assert len(before) == 4
    for paths in (
        ["*.html"],
        ["*.figures/*.png"],
        ["*.figures/*.pdf", "*.figures/.*"],
        ["*.work/report.json", "*.figures/*.png"],
    ):
        for path in [path for pattern in paths for path in folder.glob(pattern)]:
            damage(path, how, rng)
        assert not run(published).changed
        assert report() == before, paths


@pytest.fixture(scope="module")
def written_late(original, tmp_path_factory):
    """The folder of a study whose analyst saved a table into the file that a run had replaced."""
    folder = shutil.copytree(original[0].parent, tmp_path_factory.mktemp("late") / "study")
    study = folder / "study.toml"
    with duckdb.connect(folder / DATABASE) as connection:
        study.write_text(f'name = "again"\n{study.read_text()}')
        run(study)
        connection.execute("CREATE TABLE mine AS SELECT 7")
    return folder


@pytest.mark.parametrize("how", DAMAGES)
def test_locks_notes_and_the_digests_of_an_analysts_tables(
    original, written_late, tmp_path, cli, how
):
    study = shutil.copytree(written_late, tmp_path / "copy") / "study.toml"
    database, rng = study.parent / DATABASE, random.Random(4)
    (study.parent / "raw" / "empty.csv").touch()
    assert cli("run", study, "--direct")[0] == 2
    (study.parent / "raw" / "empty.csv").unlink()
    for path in sorted(study.parent.glob(f"{DATABASE}.work/*")):
        if path.is_file() and path.suffix != ".duckdb":
            damage(path, how, rng)
    assert cli("status", study)[0] == 0
    run(study)
    assert (query(database, "FROM mine"), shown(database)) == ([(7,)], original[1])


@pytest.mark.parametrize("how", ["cut", "emptied", "overwritten"])
def test_a_damaged_replaced_database_is_set_aside(written_late, tmp_path, cli, how):
    study = shutil.copytree(written_late, tmp_path / "copy") / "study.toml"
    database = study.parent / DATABASE
    [kept] = database.parent.rglob("replaced-*.duckdb")
    damage(kept, how, random.Random(5))
    status, _, messages = cli("run", study, "--direct")
    [rescued] = database.parent.rglob("rescued-*.duckdb")
    assert (status, f"It is kept as {rescued}" in messages, kept.exists()) == (0, True, False)
