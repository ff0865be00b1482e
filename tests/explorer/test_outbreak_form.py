"""From the outbreak's form to its answers, and keeping the form."""

import stat
import sys

import pytest
from polars.testing import assert_frame_equal

from epicore.errors import InputError
from epicore.explorer.entries import as_a_file, example_line, masked, settings_of, usual_entries
from epicore.explorer.inference import answer_form
from epicore.explorer.investigations import Investigation, Investigations
from epicore.pipeline.progress import Progress
from tests.explorer.country import FORMULA, KEY, MARKUP, RESULTS

NEW = "", 0


def answered(run, tell=print, upload=None, **changes):
    return answer_form(run, usual_entries(run) | changes, upload, Progress(), tell)


def test_the_form_as_it_opens_gives_the_studys_outbreak(run):
    assert ("FARM" in str(usual_entries(run))) == (not run.key)
    views = answered(run).views
    for name, columns in (
        ("visiting_list", ["rank", "node", "infected", "prevented"]),
        ("forecast_scenarios", ["rank", "scenario", "new_cases"]),
    ):
        both = [rows.select(columns).sort("rank") for rows in (views[name], run.view(name))]
        assert both[0].height >= 5
        assert_frame_equal(*both, check_dtypes=False)


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_the_example_line_is_accepted_below_any_heading(run, separator):
    text = usual_entries(run)["text"]
    assert text.startswith("holding,date,result,test,specificity,culled\n")
    line = example_line(run, text).replace(",", separator)
    assert answered(run, text=text + line).head["positives"] == 2


def test_a_holding_without_contacts_is_typed_as_it_is_shown(run):
    [idle], text = run.graph.idle["node"], usual_entries(run)["text"]
    assert (idle == "FARM-IDLE") == (not run.key)
    answers = answered(run, text=f"{text}{idle},2024-02-25,negative,virus")
    assert idle in answers.views["test_results"]["node"]


def test_a_line_that_lacks_its_date_is_not_filled_up():
    assert (
        as_a_file("holding,date,result,test\nA,positive")
        == "holding,date,result,test\nA,positive\n"
    )


def test_a_bad_upload_is_located_and_quoted_only_without_pseudonyms(run):
    told, upload = [], f"{RESULTS}FARM-X,2024-02-22,pos\n".encode()
    with pytest.raises(InputError, match=r"line 4(?s:.*)skip_unknown") as raised:
        answered(run, told.append, upload, file_name="lab.csv")
    assert ("FARM-X" in str(raised.value)) == (not run.key)
    assert ("FARM-X" in "".join(told)) == bool(run.key)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("noticed", "0,25", 0.25),
        ("other_routes", "other_routes = 2", 2),
        ("sensitivity", "95%", "95%"),
        ("sensitivity", "{ virus = 0.9, antibody = 0.8 }", {"virus": 0.9, "antibody": 0.8}),
        ("origins", "007, 012", ["007", "012"]),
        ("origins", '["a, b"]', ["a, b"]),
        ("restricted", "false", False),
        ("tests.keep", "Untersuchung auf = BVD, BVDV", {"Untersuchung auf": ["BVD", "BVDV"]}),
        ("tests.keep", 'keep = { "a" = "b" }', {"a": "b"}),
        ("tests.kind", 'kind = "none"', "none"),
        ("tests.date", "Entnommen am", "Entnommen am"),
        ("tests.date_format", "%d/%m/%Y", "%d/%m/%Y"),
        ("tests.positive", "1, reaktiv", ["1", "reaktiv"]),
    ],
)
def test_a_setting_is_typed_as_in_a_study_or_more_simply(key, typed, value):
    assert settings_of({key: typed}) == {key: value}


def test_real_identifiers_are_taken_out_of_what_is_typed_among_pseudonyms(shown_run):
    run = shown_run(KEY)
    usual = usual_entries(run)
    assert masked(run, usual) == usual
    known = run.graph.nodes["node"][0]
    lines = [f"{name},2024-02-25,positive" for name in (MARKUP, FORMULA, "farm-idle", "F 3", "12")]
    typed = {
        "name": "FARM-003_and_Farm-008",
        "origins": f"{known}, FARM-010",
        "text": "\n".join(["holding,date,result", *lines, f"{known},2024-02-25,+,near FARM-003"]),
    }
    kept = masked(run, typed)
    assert "farm" not in str(kept).lower()
    assert kept["origins"] == f"{known}, (withheld)"
    assert kept["text"].splitlines()[4:] == [
        *["(withheld),2024-02-25,positive"] * 2,
        f"{known},2024-02-25,+,near (withheld)",
    ]


@pytest.fixture
def store(tmp_path):
    (tmp_path / "a.duckdb").touch()
    return Investigations(tmp_path / "a.duckdb", None)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
@pytest.mark.parametrize(
    ("database", "file", "folder"),
    [(0o600, 0o600, 0o700), (0o440, 0o640, 0o750), (0o664, 0o664, 0o775)],
)
def test_its_files_are_as_confidential_as_the_database(store, database, file, folder):
    store.database.chmod(database)
    store.save(saved := Investigation(entries={"name": "../nul"}), NEW)
    store.keep_upload(saved.key, b"results")
    assert stat.S_IMODE(store.folder.stat().st_mode) == folder
    assert [stat.S_IMODE(path.stat().st_mode) for path in store.folder.iterdir()] == [file] * 2
    assert "nul" not in str([path.name for path in store.folder.iterdir()])


def test_those_with_real_identifiers_are_not_opened_among_pseudonyms(store):
    store.save(saved := Investigation(entries={"text": RESULTS}), NEW)
    other = Investigations(store.database, KEY)
    assert (other.listed(), other.get(saved.key), other.others()) == (([], []), None, 1)


def test_a_change_that_arrives_late_does_not_replace_a_newer_one(store):
    store.save(newer := Investigation(entries={"text": "ab"}, revision=("page", 2)), NEW)
    store.save(Investigation(key=newer.key, entries={"text": "a"}, revision=("page", 1)), NEW)
    assert store.get(newer.key).entries == {"text": "ab"}


def test_a_damaged_file_is_named_and_the_others_open(store):
    store.save(damaged := Investigation(entries={}), NEW)
    digest = store.keep_upload(damaged.key, b"results")
    for path in store.folder.iterdir():
        path.write_bytes(path.read_bytes()[:-3])
    store.save(sound := Investigation(entries={}), NEW)
    found, [fault] = store.listed()
    assert (found, f"{damaged.key}.json is damaged" in fault) == ([sound], True)
    with pytest.raises(InputError, match="Choose it again"):
        store.upload(damaged.key, digest)


def test_what_cannot_be_written_is_said_and_kept_in_memory(store):
    store.folder.write_text("in the way")
    with pytest.raises(InputError, match="Not saved"):
        store.save(kept := Investigation(entries={}), NEW)
    assert store.listed() == ([kept], [])
    assert store.upload(kept.key, store.keep_upload(kept.key, b"results")) == b"results"
