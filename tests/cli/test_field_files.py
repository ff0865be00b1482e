"""The reference files, tried as a new user would try them."""

import csv
import json
import shlex

import pytest

# For each file that needs more than mu: the kinds of doubt, and so the settings, that it names.
NEEDS = {
    "conference/first_day.csv": {"direction"},
    "conference/ht2009_contact_list.dat.gz": {"direction", "step"},
    "hospital/hospital_lyon_contacts.dat.gz": {"direction", "step"},
    "workplace/workplace_InVS15_tij.dat.gz": {"direction", "step"},
    "valdano/net.csv": {"direction"},
}


def answer(cli, *arguments):
    status, out, err = cli("threshold", *arguments, "--format", "json")
    assert status == 0, err
    return next(row for row in json.loads(out) if row["model"] == "cb"), err


@pytest.mark.slow
def test_each_shape_is_read_as_meant_or_names_the_setting_that_does(shared, cli):
    folder = shared / "inputs" / "field"
    cases = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(cases) > 20
    for case in cases:
        arguments = [folder / case["file"], *shlex.split(case["arguments"])]
        row, err = answer(cli, *arguments)
        if row["doubts"]:
            (doubt,) = row["doubts"]
            assert case["unaided"] == "optional"
            assert doubt["other_beta"] == pytest.approx(float(case["cb"]), rel=1e-6)
            settings = [
                f"--set={key}={json.dumps(value)}" for key, value in doubt["settings"].items()
            ]
            row, err = answer(cli, *arguments, *settings)
        sizes = ("nodes", "edges", "contacts", "period")
        assert [row[name] for name in sizes] == [int(case[name]) for name in sizes], case
        assert row["beta_crit"] == pytest.approx(float(case["cb"]), rel=1e-6), case
        assert "Warning" not in err, case


@pytest.mark.slow
@pytest.mark.parametrize("file", NEEDS)
def test_published_proximity_data_names_what_it_needs(shared, cli, file):
    row, _ = answer(cli, shared / "data" / file, "--mu", "1/28")
    assert {doubt["kind"] for doubt in row["doubts"]} == NEEDS[file]


@pytest.mark.parametrize(
    "pattern",
    [
        "data/equine/*.csv",
        "data/pernambuco/*.csv",
        "data/scoteid/*movement*",
        "data/transfers/*.csv",
        "inputs/[cdos]*.*",
        "inputs/hitier_*",
    ],
)
def test_files_that_are_read_rightly_raise_no_warning(shared, cli, pattern):
    files = sorted(shared.glob(pattern))
    assert files
    for group in [files] if "hitier" in pattern else [[file] for file in files]:
        assert "Warning" not in answer(cli, *group, "--mu", "1/28")[1]


def test_a_duration_survives_a_change_of_step(shared, cli):
    file = shared / "data/pernambuco/movements.csv"
    weekly, _ = answer(cli, file, "--mu", "28d", "--step", "1w")
    assert (weekly["mu"], round(weekly["beta_crit"], 4)) == (0.25, 0.0136)
    per_step, _ = answer(cli, file, "--mu", "1/28", "--step", "1w")
    assert (per_step["infectious"], round(per_step["beta_crit"], 5)) == ("196 days", 0.00195)


def test_a_lesson_takes_an_infectious_time_of_minutes(tmp_path, cli):
    turns = [f"{n * 0.371 + n % 3 / 50:.3f},{n % 5},{(n + 1) % 5}\n" for n in range(120)]
    (tmp_path / "lesson.csv").write_text("start_minute,from,to\n" + "".join(turns))
    row, err = answer(cli, tmp_path / "lesson.csv", "--mu", "10min")
    assert row["mu"] == pytest.approx(10 / 600)
    assert "steps of 10s were chosen" in err


def test_the_refusal_of_bad_rows_shows_a_setting_that_accepts_them(tmp_path, cli):
    rows = [f"{n},{n % 3},{(n + 1) % 3 if n % 7 > 2 else ''}\n" for n in range(70)]
    (tmp_path / "seen.csv").write_text("t,from,to\n" + "".join(rows))
    arguments = [tmp_path / "seen.csv", "--mu", "1/28"]
    status, _, err = cli("threshold", *arguments)
    assert status != 0
    assert "(--set max_bad_share=0.43)" in err
    assert answer(cli, *arguments, "--set", "max_bad_share=0.43")[0]["contacts"] == 40
