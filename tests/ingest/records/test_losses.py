"""Advice on corrections fits the files, and a setting that loses many rows is a doubt."""

import ast
import random
from datetime import date, timedelta

import pytest

from tests.ingest.test_doubts import RECORDS, doubts, table

HEADER = ("date", "from", "to", "animals")
MOVES = [
    (date(2024, 1, 1) + timedelta(day), f"F{n}", f"F{(n + day) % 9 + 9}", 5)
    for day in range(182)
    for n in range(6)
]
MONTHS = {
    f"2024-{month:02}": table(HEADER, [row for row in MOVES if row[0].month == month])
    for month in range(1, 7)
}


def corrections(among=MOVES):
    return table(HEADER, [(*row[:3], 7) for row in random.Random(1).sample(among, 12)])


@pytest.mark.parametrize("name", ["corrections", "0 corrections"])
def test_the_advice_on_a_list_of_corrections_keeps_the_other_movements(read_folder, name):
    files = dict(sorted({**MONTHS, name: corrections()}.items()))
    (warning,) = read_folder(files).warnings
    assert "later_replaces" not in warning
    named = ast.literal_eval(warning.rpartition("correction_files = ")[2].rstrip("."))
    contacts = read_folder(files, correction_files=named)
    assert contacts.records.height == len(MOVES)
    assert contacts.records["weight"].sum() == 5 * len(MOVES) + 2 * 12
    assert contacts.cautions == ()


@pytest.mark.parametrize("among", [MOVES, MOVES[:60]])
def test_movements_that_later_replaces_drops_are_a_doubt(read_folder, among):
    contacts = read_folder(MONTHS | {"corrections": corrections(among)}, later_replaces=True)
    (doubt,) = contacts.reading.doubts
    assert f"{len(MOVES) - contacts.records.height:,} of {len(MOVES):,}" in doubt.message


def test_an_export_that_lists_everything_again_loses_nothing(read_folder):
    files = {"a": table(HEADER, MOVES[:600]), "b": table(HEADER, [(*r[:3], 7) for r in MOVES])}
    assert "later_replaces = true" in read_folder(files).warnings[0]
    assert read_folder(files, later_replaces=True).cautions == ()


@pytest.mark.parametrize(
    ("spoil", "setting"),
    [
        (lambda d, s, t, w: (d, s, t, "many"), {"max_bad_share": 0.9}),
        (lambda d, s, t, w: (d, "X", t, w), {"unknown": ["X"]}),
        (lambda d, s, t, w: (f"K{d}", s, t, w), {"comment": "K"}),
        (lambda d, s, t, w: (d, s, f"0{s}", w), {"identifiers": "loose"}),
    ],
)
def test_a_setting_that_loses_many_rows_is_a_doubt(read, spoil, setting):
    def with_spoilt(count):
        rows = [*RECORDS[count:], *(spoil(*row) for row in RECORDS[:count])]
        return read(table(("t", "from", "to", "animals"), rows), **setting)

    (doubt,) = with_spoilt(240).reading.doubts
    assert f"{next(iter(setting))}, 240 of 400 rows" in doubt.message
    assert not doubts(with_spoilt(40))


def test_a_filter_or_a_window_is_no_loss(read):
    assert read(table(HEADER, MOVES), keep={"from": "F1"}, end="2024-01-20").cautions == ()


@pytest.mark.parametrize(("end", "word"), [(0, "first"), (-1, "last")])
def test_an_unusually_heavy_day_at_either_end_is_only_a_note(read, end, word):
    contacts = read(table(HEADER, MOVES + [MOVES[end]] * 40))
    expected = f"The {word} day, {MOVES[end][0]}, has 46 records, against a median of 6."
    assert any(expected in note for note in contacts.remarks)
    assert contacts.cautions == ()


def test_a_weekly_market_day_at_the_end_is_not(read):
    sundays = [row for row in MOVES if row[0].weekday() == MOVES[-1][0].weekday()]
    assert not any("median" in note for note in read(table(HEADER, MOVES + sundays * 9)).notes)
