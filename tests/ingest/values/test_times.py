from datetime import datetime

import pytest

from epicore import InputError
from epicore.ingest import Clock


def table(*times):
    return "time;source;target\n" + "".join(f"{time};a;b\n" for time in times)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024/1/31", "2024-01-31"),
        ("20240131", "2024-01-31"),
        ("20240131.0", "2024-01-31"),
        ("31.01.24", "2024-01-31"),
        ("1/31/24", "2024-01-31"),
        ("31-Jan-24", "2024-01-31"),
        ("31JAN2024:08:30:00", "2024-01-31 08:30"),
        ("Wednesday, January 31st, 2024", "2024-01-31"),
        ("31. Januar 2024 um 08:30 Uhr", "2024-01-31 08:30"),
        ("Mi, 13. März 2024", "2024-03-13"),
        ("3 de fevereiro de 2024", "2024-02-03"),
        ("3. okt. 2024 kl. 08.30", "2024-10-03 08:30"),
        ("2024年1月31日", "2024-01-31"),
        ("Wed Jan 31 08:30:00 UTC 2024", "2024-01-31 08:30"),
        ("Jan. 31, 2024 1 p.m.", "2024-01-31 13:00"),
        ("2024-07-31 08:30:00 CEST", "2024-07-31 06:30"),
        ("2024-01-31 08:30 GMT+1", "2024-01-31 07:30"),
        ("2024-01-31T08:30:05.123456789-03:30", "2024-01-31 12:00:05.123456"),
        ("２０２４-01-31", "2024-01-31"),
        ("20240131T083005", "2024-01-31 08:30:05"),
        ("2024-01-31T08:30:05", "2024-01-31 08:30:05"),
        ("2024-01-31 08:30:05.25", "2024-01-31 08:30:05.25"),
        ("1/31/2024 12:05 AM", "2024-01-31 00:05"),
        ("1/31/2024 1:05:00 PM", "2024-01-31 13:05"),
        ("2024-01-31T01:00:00+05:30", "2024-01-30 19:30"),
        ("2024-01-31T01:00-0200", "2024-01-31 03:00"),
    ],
)
def test_spellings_of_a_date(read, written, meant):
    assert read(table(written)).clock.start_time == datetime.fromisoformat(meant)


@pytest.mark.parametrize(
    ("times", "options", "steps"),
    [
        (["0", "0.3", "0.7", "0.29"], {"step": 0.1}, [0, 3, 7, 2]),
        (["0,5", "-1", "1e1"], {"step": "0.5"}, [3, 0, 22]),
        ([1700000000000000001, 1700000000000000004], {}, [0, 3]),
        ([20240131, 20240201], {"date_format": "number"}, [0, 70]),
        (["01022024", "3022024"], {"date_format": "dmy"}, [0, 2]),
        (["01/02/2024", "02/02/2024"], {"date_format": "mdy"}, [0, 31]),
        (["24/01/02", "24/01/05"], {"date_format": "ymd"}, [0, 3]),
        (["01|02|2024", "03|02|2024"], {"date_format": "%d|%m|%Y"}, [0, 2]),
        (["01/02/2024", "13/02/2024"], {}, [0, 12]),
        (["2024-01-01", "2024-01-07", "2024-01-08"], {"step": "1w"}, [0, 0, 1]),
        (["2024-01-01 10:05:00", "2024-01-01 10:50"], {"step": "15min"}, [0, 3]),
        (["2024-01-01 18:00", "2024-01-02 09:00"], {}, [0, 0]),
        (["2024-03-30T00:00+01:00", "2024-04-01T00:00+02:00"], {}, [0, 2]),
        (
            ["2024-01-01T10:00Z", "2024-01-01 13:00"],
            {"step": "1h", "time_zone": "Europe/Berlin"},
            [0, 2],
        ),
    ],
)
def test_steps(read, times, options, steps):
    contacts = read(table(*times), **options)
    assert contacts.records["step"].to_list() == steps
    assert contacts.clock.period == max(steps) + 1


def test_the_clock_starts_at_the_earliest_usable_record(read):
    assert read("1,a,a\n40,a,b\n100,b,a\n", step=20).clock == Clock(4, None, None, 40, 20)
    assert read(table("2024-01-02")).clock == Clock(1, datetime(2024, 1, 2), 86_400)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["01/01/2024", "01/02/2024"], {}, "'01/02/2024' on line 3.*date_format"),
        (["13/01/2024", "01/14/2024"], {}, "line 2 has the day first.*line 3"),
        ([f"0{day}/11/2024" for day in range(1, 9)] + ["11/13/2024"], {}, "day or the month"),
        (["14/01/23", "30/02/23"], {}, "or the year"),
        (["13012024", "14012024"], {}, "a date or a number"),
        ([202352, 202401], {}, "a date or a number"),
        (["1.234", "2"], {}, "'1.234' on line 2.*decimal"),
        (["2024-01-01T10:00Z", "2024-01-01 13:00"], {}, "time_zone"),
        (["2024-01-01 13:00"], {"time_zone": "Mars"}, "unknown"),
        (["2024-01-01"], {"step": 7}, "needs a unit"),
        (["2024-01-01"], {"date_format": "%Q"}, "date_format"),
        ([1, 2], {"step": "1d"}, "plain number"),
        ([0, 10**10], {}, "longer step"),
        (["soon", "later"], {}, "no usable row.*line 2"),
    ],
)
def test_unclear_time_is_refused(read, times, options, message):
    with pytest.raises(InputError, match=message):
        read(table(*times), **options)


@pytest.mark.parametrize(
    ("heading", "times", "options", "start", "steps"),
    [
        ("Date", [44928, "44930.0"], {}, datetime(2023, 1, 2), [0, 2]),
        ("date", ["44928,33333", 44930], {}, datetime(2023, 1, 2, 8), [0, 1]),
        ("date", [40179, 40201], {}, datetime(2010, 1, 1), [0, 22]),
        ("time", [44928, 44930], {"date_format": "dmy"}, datetime(2023, 1, 2), [0, 2]),
        ("date", ["2023-01-02", "2023-01-03", 44930, 20231], {}, datetime(2023, 1, 2), [0, 1, 2]),
        ("date", [30124, 40124], {"date_format": "dmy"}, datetime(2024, 1, 3), [0, 1]),
        ("time", [44928, 44930], {}, None, [0, 2]),
        ("date", [44928, 44930], {"date_format": "number"}, None, [0, 2]),
        ("date", [1, 365], {}, None, [0, 364]),
    ],
)
def test_serial_dates_need_a_header_or_setting(read, heading, times, options, start, steps):
    contacts = read(table(*times).replace("time", heading), **options)
    assert (contacts.clock.start_time, contacts.records["step"].to_list()) == (start, steps)


@pytest.mark.parametrize("times", [[30124, 40124], [30124, 130124]])
def test_dates_that_lost_a_zero_are_not_serial(read, times):
    with pytest.raises(InputError, match="date_format"):
        read(table(*times).replace("time", "date"))


def test_short_steps_over_whole_days_are_doubted(read):
    (caution,) = read(table("2024-01-01", "2024-01-03"), step="1h").cautions
    assert "only days" in caution


def test_a_long_file_of_distinct_times_keeps_its_rows_aligned(read):
    times = ["", *range(30_000), "", "soon", 30_000]
    contacts = read(table(*times))
    assert contacts.records["step"].to_list() == list(range(30_001))
    assert contacts.rejected["text"].to_list() == [";a;b", ";a;b", "soon;a;b"]
