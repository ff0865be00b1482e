from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from epicore import InputError

BERLIN = ZoneInfo("Europe/Berlin")
UNEVEN = [0, 1, 3, 4, 5, 9, 10, 11, 13, 14]


def table(times, heading="time"):
    return f"{heading},from,to\n" + "".join(f"{time},a,b\n" for time in times)


def stamps(seconds):
    return [datetime(2024, 1, 1) + timedelta(seconds=each) for each in seconds]


def test_every_local_midnight_of_a_year_has_its_own_day(read):
    days = [date(2024, 1, 1) + timedelta(n) for n in range(366)]
    midnights = (datetime.combine(day, time.min, BERLIN).astimezone(UTC) for day in days)
    contacts = read(table(midnights), time_zone="Europe/Berlin")
    assert contacts.records["step"].to_list() == list(range(366))
    assert contacts.clock.start_time == datetime(2024, 1, 1)


def test_with_a_zone_days_begin_at_midnight(read):
    times = ["2024-03-30 18:00", "2024-03-31 09:00", "2024-03-31 23:30", "2024-04-01 00:30"]
    assert read(table(times), time_zone="Europe/Berlin").records["step"].to_list() == [0, 1, 1, 2]
    unix = [int(datetime.fromisoformat(t).replace(tzinfo=BERLIN).timestamp()) for t in times]
    contacts = read(table(unix), time_zone="Europe/Berlin", step="1d", end="2024-03-31")
    assert contacts.records["step"].to_list() == [0, 1, 1]


@pytest.mark.parametrize(("step", "steps"), [("1d", [0, 1]), ("1h", [0, 24])])
def test_plain_dates_beside_times_of_day(read_folder, step, steps):
    files = {"a": table(["2024-07-01"]), "b": table(["2024-07-02 00:30"])}
    contacts = read_folder(files, time_zone="Europe/Berlin", step=step)
    assert contacts.records["step"].to_list() == steps


@pytest.mark.parametrize(
    ("times", "options", "seconds"),
    [
        ([20 * n for n in UNEVEN], {"time_unit": "s"}, 20),
        ([20 * n + 7 * (n > 60) for n in range(120)], {"time_unit": "s"}, 20),
        (UNEVEN, {"time_unit": "20s"}, 20),
        (UNEVEN, {"time_unit": "d"}, 86_400),
        (UNEVEN, {"time_unit": "w"}, 604_800),
        ([n**5 for n in UNEVEN], {"time_unit": "s"}, 86_400),
        ([1_700_000_000_000 + 300_000 * n for n in UNEVEN], {}, 300),
        (stamps(3600 * n for n in UNEVEN), {}, 3600),
        (stamps(60 * n**5 for n in UNEVEN), {}, 86_400),
        (stamps(604_800 * n for n in UNEVEN), {}, 604_800),
        (stamps([0, 604_800, 2 * 604_800]), {}, 86_400),
    ],
)
def test_the_step_follows_a_coarse_grid_and_is_otherwise_a_day(read, times, options, seconds):
    assert read(table(times), step="auto", **options).clock.step_seconds == seconds


@pytest.mark.parametrize(
    ("heading", "seconds"), [("day", 86_400), ("seconds", 1), ("time_ms", 0.001)]
)
def test_a_heading_gives_the_unit_and_leaves_the_step(read, heading, seconds):
    contacts = read(table([3, 5], heading))
    assert (contacts.clock.step_seconds, contacts.clock.period) == (seconds, 3)


def test_an_unknown_unit_is_asked_for(read):
    with pytest.raises(InputError, match="time_unit"):
        read(table([1, 2]), step="auto")


def test_numbers_for_unix_time_stay_in_its_unit(read):
    times = [1_700_000_000_000, 1_700_000_020_000, 1_700_000_040_000]
    clock = read(table(times), step=20_000, start=times[1]).clock
    assert (clock.period, clock.step_seconds, clock.start_value) == (2, 20, times[1])
    assert clock.start_time == datetime(2023, 11, 14, 22, 13, 40)
    assert read(table(times), date_format="number").clock.start_time is None


def test_a_time_of_day_does_not_move_daily_steps(read):
    content = "date,time,from,to\n2024-01-01,18:00,a,b\n2024-01-02,09:00,b,a\n"
    assert read(content).records["step"].to_list() == [0, 1]
    assert read(content, step="1h").records["step"].to_list() == [0, 15]


def test_iso_weeks_in_one_column(read):
    contacts = read(table(["2020-W53", "2021-W02"], "week"))
    assert contacts.records["step"].to_list() == [0, 2]
    assert contacts.clock.start_time == datetime(2020, 12, 28)


@pytest.mark.parametrize(
    ("content", "options", "steps"),
    [
        ("start,end,i,j\n0,0,a,b\n2,4,a,b\n", {}, [0, 2, 3]),
        ("start,end,i,j\n0,Inf,a,b\n2,3,b,c\n", {}, [0, 1, 2, 2]),
        ("start,end,i,j\n0,9,a,b\n", {"start": 3, "end": 4}, [0, 1]),
        ("start,end,i,j\n0,3,a,b\n", {"until": "none"}, [0]),
        ("start,end,i,j\n0,3,a,b\n2,4,b,a\n", {"directed": False}, [0, 1, 2, 3]),
        ("start,end,i,j\n0,3,a,b\n5,6,b,a\n", {"directed": False, "step": 10}, [0, 0]),
        ("date,start,end,i,j\n2024-01-01,23:00,01:00,a,b\n", {"step": "1h"}, [0, 1]),
        ("time,duration,i,j\n2024-01-01 10:00,00:02:00,a,b\n", {"step": "1min"}, [0, 1]),
        ("time,duration_min,i,j\n2024-01-01 10:00,2,a,b\n", {"step": "1min"}, [0, 1]),
        ("start_date,end_date,from,to,pigs\n2024-01-01,2024-01-04,a,b,5\n", {}, [0]),
    ],
)
def test_a_spell_is_a_record_at_each_step(read, content, options, steps):
    assert read(content, **options).records["step"].to_list() == steps


@pytest.mark.parametrize(
    ("times", "options", "step"),
    [
        ([0.125, 0.25, 1.167, 1.333, 20.9, 44], {"time_unit": "min"}, "1s"),
        ([0, 0.013001, 0.5, 1.27], {"time_unit": "d"}, "10min"),
        ([0, 1, 2, 3, 5, 8, 600], {"time_unit": "s"}, "1s"),
        ([1_700_000_000_000 + n for n in (0, 137, 4001, 90_000)], {}, "0.1s"),
        (stamps([0, 60, 420, 9000, 100_020]), {}, "1min"),
        (stamps([0, 7201]), {"time_zone": "Europe/Berlin"}, "1h"),
    ],
)
def test_a_short_recording_gets_a_step_that_keeps_its_order(read, times, options, step):
    contacts = read(table(times), step="auto", **options)
    assert contacts.records["step"].n_unique() == len(times)
    assert any(f"steps of {step} were chosen" in note for note in contacts.remarks)
    assert read(table(times), step="1d", **options).clock.period <= 2


def test_a_short_recording_is_not_cut_into_countless_steps(read):
    contacts = read(table([0, 0.001, 7.5, 200_000]), step="auto", time_unit="s")
    assert contacts.clock.step_seconds == 10


@pytest.mark.parametrize("seconds", [[0], [0, 86_400], [0, 61, 3 * 86_400]])
def test_one_time_whole_days_and_longer_recordings_keep_steps_of_a_day(read, seconds):
    assert read(table(stamps(seconds)), step="auto").clock.step_seconds == 86_400


def test_a_day_that_hides_the_order_of_a_short_period_is_pointed_out(read):
    def warned(seconds, **options):
        contacts = read(table(stamps(seconds)), **options)
        return any("order within a step is lost" in note for note in contacts.cautions)

    lesson = [7 * n * n for n in range(25)]
    assert warned(lesson)
    assert warned([*lesson, 30 * 86_400], step="auto", end=stamps([7200])[0])
    assert not warned(lesson, step="1d")
    assert not warned(lesson, step="auto")
