from datetime import date, timedelta

import pytest

from epicore import InputError

YEAR = [date(2024, 1, 1) + timedelta(number) for number in range(366)]
WEEKDAYS = [day for day in YEAR if day.weekday() < 5]


def table(times):
    return "date,from,to\n" + "".join(f"{time},a,b\n" for time in times)


@pytest.mark.parametrize(
    ("good", "bad", "share", "passes"),
    [
        (1, 1, None, True),
        (4, 4, None, False),
        (95, 5, None, True),
        (94, 6, None, False),
        (94, 6, 0.06, True),
        (99, 1, 0, False),
    ],
)
def test_the_share_of_bad_rows(read, good, bad, share, passes):
    text = table(YEAR[:good] + ["soon"] * bad) + "2024-01-01,a,a\n" * (good == 1) * 50
    if passes:
        assert read(text, max_bad_share=share).records.height == good
    else:
        with pytest.raises(InputError, match=f"{bad} of {good + bad} rows.*max_bad_share"):
            read(text, max_bad_share=share)


def test_filtered_rows_do_not_hide_bad_ones(read):
    text = table(YEAR) + "2024-01-01,a,\n" * 10
    assert read(text).rejected.height == 10
    with pytest.raises(InputError, match="10 of 15 rows"):
        read(text, end="2024-01-05")


def test_one_unreadable_file_among_good_ones(read_folder):
    with pytest.raises(InputError, match=r"b\.csv has no usable row"):
        read_folder({"a": table(YEAR), "b": table(["soon"])}, max_bad_share=1)


@pytest.mark.parametrize(
    ("times", "strays"),
    [
        (YEAR, ["1900-01-01", "1970-01-01", "9999-12-31"]),
        (YEAR, ["2042-03-01"]),
        (YEAR[:90], ["2021-03-01"]),
        (YEAR[:2], ["1900-01-01"]),
        (list(range(1_700_000_000, 1_700_000_100)), [0]),
    ],
)
def test_stray_times_do_not_change_the_result(read, times, strays):
    clean, contacts = read(table(times)), read(table(times + strays))
    assert contacts.records.equals(clean.records)
    assert contacts.clock == clean.clock
    assert contacts.rejected["reason"].to_list() == ["stray date"] * len(strays)
    assert contacts.flags.select("file", "flag").rows() == [("moves.csv", "stray_dates")]
    assert "start and end" in contacts.cautions[0]


def test_a_window_settles_what_is_stray(read):
    text = table(YEAR[:50] + ["1999-01-01"] * 50)
    for unclear in (text, text + "2024-01-01,a,b\n"):
        with pytest.raises(InputError, match="start and end"):
            read(unclear)
    assert read(text, start="2024-01-01").records.height == 50
    assert read(text, start="1999-01-01", end="2024-12-31").records.height == 100


@pytest.mark.parametrize(
    "times",
    [
        WEEKDAYS,
        [day for day in WEEKDAYS if day not in (date(2024, 3, 29), date(2024, 4, 1))],
        YEAR[::7],
        [f"{day} {hour}:00" for day in WEEKDAYS[:15] for hour in range(10, 17)],
        [24 * day + hour for day in (0, 1, 2, 3, 4, 7, 8) for hour in range(9, 17)],
    ],
)
def test_nights_and_weekends_are_not_gaps(read, times):
    assert read(table(times)).flags.is_empty()


@pytest.mark.parametrize(
    ("times", "options", "gap"),
    [
        (WEEKDAYS[:20] + WEEKDAYS[25:], {}, "9 days.*2024-01-27 to 2024-02-04"),
        (YEAR[:7] + YEAR[14:21], {"step": "1w"}, "7 days"),
        (YEAR[:60], {"end": "2024-03-31"}, "31 days.*2024-03-01 to 2024-03-31"),
        ([*range(100), *range(130, 200)], {}, "30 steps"),
    ],
)
def test_gaps_are_flagged(read, times, options, gap):
    contacts = read(table(times), **options)
    assert contacts.flags["message"].str.contains(gap).to_list() == [True]
    assert contacts.cautions == tuple(contacts.flags["message"])
