"""A reading from the cache is that of a fresh one, whatever happened to the files or the cache."""

import random
import stat
import sys
from dataclasses import fields
from datetime import date, timedelta

import polars as pl
import pytest

import epicore
from epicore.ingest import ContactOptions, cache as reading, read_contacts
from epicore.ingest.cache import ReadingCache, read_entry
from epicore.ingest.contacts import read_coded
from epicore.ingest.formats.files import load_file
from epicore.pipeline.fingerprints import InputSnapshot, contact_files
from epicore.pipeline.inputs import read_inputs
from epicore.store.publishing.swap import work_folder
from epicore.study.loading import load_study
from tests.studies import STUDY, movements, write_rows

HEADER = ("date", "from", "to", "animals")


def week_of_movements(rng, week):
    """Rows with faults, spellings and repeats, some of which only show beside other files."""
    form, width = rng.choice(["%Y-%m-%d", "%d.%m.%Y"]), rng.choice([1, 1, 4])
    shared = random.Random(week)  # two exports of one week agree on these
    rows = []
    for dice in [shared] * 20 + [rng] * 4:
        day = date(2024, 1, 8) + timedelta(7 * week + dice.randrange(8))
        ends = (f"{dice.randrange(1, 9 + week):0{width}}" for _ in "ab")
        rows.append((day.strftime(form), *ends, dice.randrange(1, 4)))
    faults = [
        ("soon", "1", "2", 1),
        (rows[0][0], "unknown", "2", 1),
        (rows[0][0], "3.0", "3", 1),
        (date(1970, 1, 1).strftime(form), "1", "2", 1),
        (rows[0][0], f"new\n{rng.random()}", "Müller", "x"),
        ("ragged",),
    ]
    rows += rng.sample(faults, 2)
    return [(*HEADER, "species"), *((*row, rng.choice(["pig", "pig", "cow"])) for row in rows)]


def week_of_notifications(rng, week):
    side = rng.choice(["departure", "arrival"])
    day = date(2024, 1, 1) + timedelta(week)
    rows = [(f"A{rng.randrange(9)}", f"H{rng.randrange(5)}", day, "pig") for _ in range(12)]
    return [("animal", "holding", side, "species"), *rows]


def week_of_spells(rng, week):
    starts = [1_700_000_000 + 20 * (50 * week + rng.randrange(70)) for _ in range(25)]
    rows = [(t, *sorted(rng.sample(range(9), 2)), t + 40, "pig") for t in starts]
    return [("time", "id1", "id2", "end", "species"), *rows]


def change(rng, folder, rows_of):
    files, new = sorted(folder.glob("*.csv")), folder / f"{rng.randrange(99)}.csv"
    one, other = rng.sample(files, 2)
    match rng.choice(["add", "add", "edit", "rename", "copy", "swap", "remove"]):
        case "add":
            write_rows(new, rows_of(rng, rng.randrange(4)))
        case "edit":  # the size stays
            one.write_bytes(one.read_bytes().replace(b"2,", b"3,", 1))
        case "rename":
            one.replace(new)
        case "copy":
            new.write_bytes(one.read_bytes())
        case "swap":
            content = one.read_bytes()
            one.write_bytes(other.read_bytes())
            other.write_bytes(content)
        case "remove" if len(files) > 3:
            one.unlink()


def cached(folder, options, code="code"):
    digests = {path.resolve(): load_file(path, folder)[0].sha256 for path in folder.glob("*.csv")}
    cache = ReadingCache(folder / "cache", code, digests, reuse=True)
    contacts = read_coded(options, folder, read_file=cache.read_part)
    cache.finish()
    return contacts


def everything(read, *arguments):
    try:
        found = read(*arguments)
    except epicore.InputError as error:
        return str(error)
    values = [getattr(found, field.name) for field in fields(found)]
    values.append(found.reading.animals if hasattr(found, "reading") else None)
    return [value.to_dicts() if isinstance(value, pl.DataFrame) else value for value in values]


@pytest.fixture
def parsed(monkeypatch):
    """The names of the contact files that the cache has had parsed."""
    names, read = [], reading.read_part
    monkeypatch.setattr(
        reading, "read_part", lambda path, *rest: names.append(path.name) or read(path, *rest)
    )
    return names


@pytest.mark.parametrize(
    ("seed", "rows_of", "other_settings"),
    [
        (1, week_of_movements, {"keep": {"species": ["pig"]}}),
        (2, week_of_movements, {"later_replaces": True, "weight": "none"}),
        (3, week_of_notifications, {"max_transit": "1d"}),
        (4, week_of_spells, {"step": "auto", "directed": False}),
    ],
)
def test_cached_and_fresh_readings_agree(tmp_path, parsed, seed, rows_of, other_settings):
    rng, files_read = random.Random(seed), 0
    for week in range(3):
        write_rows(tmp_path / f"week{week}.csv", rows_of(rng, week))
    for turn in range(8):
        settings = other_settings if turn > 4 else {}
        options = ContactOptions(files="*.csv", max_bad_share=0.5, **settings)
        fresh = everything(read_contacts, options, tmp_path)
        assert everything(cached, tmp_path, options) == fresh
        files_read += 0 if isinstance(fresh, str) else len(fresh[2])
        change(rng, tmp_path, rows_of)
    assert len(parsed) < 0.7 * files_read


@pytest.fixture
def weeks(tmp_path):
    for week in range(2):
        rows = [(f"2024-01-0{week + 1}", f"secret{week}", "b", 1)]
        write_rows(tmp_path / f"{week}.csv", [HEADER, *rows])
    options = ContactOptions(files="*.csv")
    return options, everything(cached, tmp_path, options)


def test_other_code_parses_again(tmp_path, weeks, parsed):
    cached(tmp_path, weeks[0])
    assert parsed == []
    cached(tmp_path, weeks[0], "corrected")
    assert parsed == ["0.csv", "1.csv"]


def test_damage_only_costs_time(tmp_path, weeks):
    rng, (options, expected) = random.Random(0), weeks
    for turn in range(9):
        path = sorted((tmp_path / "cache").iterdir())[turn % 2]
        content = bytearray(path.read_bytes())
        content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        path.write_bytes(content[: rng.choice([None, None, None, 0, 100])])
        assert everything(cached, tmp_path, options) == expected


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, weeks):
    (tmp_path / "cache").rename(tmp_path / "away")
    (tmp_path / "cache").touch()
    assert everything(cached, tmp_path, weeks[0]) == weeks[1]


def test_nothing_stays_of_a_file_that_is_gone(tmp_path, weeks):
    (tmp_path / "0.csv").unlink()
    cached(tmp_path, weeks[0])
    left = [read_entry(path) for path in (tmp_path / "cache").iterdir()]
    text = repr([(members, [f.rows() for f in frames.values()]) for members, frames in left])
    assert "secret1" in text
    assert "secret0" not in text


def test_a_refresh_parses_only_the_new_file_and_force_all(published, parsed):
    published.write_text(STUDY.replace("runs = 500", "runs = 0").replace(", 0.01]", "]"))
    write_rows(published.parent / "raw/new.csv", [HEADER, *movements(2, 50, range(60, 67))])
    run = epicore.run_study(published, direct=True)
    assert parsed == ["new.csv"]
    epicore.run_study(published, direct=True, force=True)
    assert parsed == ["new.csv", "moves.csv", "new.csv"]
    if sys.platform != "win32":
        assert stat.S_IMODE((work_folder(run.database) / "files").stat().st_mode) == 0o700


def test_the_node_table_is_parsed_again_only_if_it_changes(published, monkeypatch):
    def node_table(reuse):
        study = load_study(published)
        return read_inputs(study, InputSnapshot.of(study, contact_files(study)), reuse).node_table

    holdings = published.parent / "holdings.csv"
    holdings.write_text(holdings.read_text() + "x,West,farm\ny,west,farm\n,west,farm\n")
    edited = everything(node_table, True)
    assert edited == everything(node_table, False)
    monkeypatch.delattr(reading, "read_nodes")
    assert everything(node_table, True) == edited
