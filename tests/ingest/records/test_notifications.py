import random
from collections import Counter, defaultdict
from datetime import date, timedelta

import pytest

from epicore import InputError
from epicore.ingest.diagnostics import UNPAIRED


def day(number):
    return date(2024, 1, 1) + timedelta(number)


def files(departures, arrivals):
    return {
        name: f"LOM;BNR15;{column}\n" + "".join(f"{a};{h};{day(t):%Y%m%d}\n" for a, h, t in rows)
        for name, column, rows in (("in", "ZUGA_DAT", arrivals), ("out", "ABGA_DAT", departures))
    }


def moves(contacts):
    return sorted(contacts.records.select("step", "source", "target").rows())


def pair_literally(departures, arrivals, transit):
    """The movements, one animal and one day at a time."""
    tracks = defaultdict(lambda: defaultdict(lambda: (set(), set())))
    for side, rows in enumerate((departures, arrivals)):
        for (animal, holding, time), count in Counter(rows).items():
            for repeat in range(count):
                tracks[animal, repeat][time][side].add(holding)
    found = []
    for days in tracks.values():
        pending, open_since = None, None
        for time, (left, reached) in sorted(days.items()):
            origins, stops, ends = left - reached, left & reached, reached - left
            two_stops = len(stops) == 2 and not origins and not ends
            in_transit = open_since is not None and time - open_since <= transit
            open_since = None if ends or two_stops else time
            if two_stops and not in_transit:
                one, other = stops
                found += [(time, one, other), (time, other, one)]
            if max(len(origins), len(stops), len(ends)) > 1:
                pending = None
                continue
            way = [("off", holding) for holding in origins]
            way += [(event, holding) for holding in stops for event in ("on", "off")]
            for event, holding in way + [("on", holding) for holding in ends]:
                if event == "on" and pending and time - pending[0] <= transit:
                    found.append((*pending, holding))
                pending = (time, holding) if event == "off" else None
    return sorted(move for move in found if move[1] != move[2])


def journeys(rng, animals):
    """True movements, at most two a day, and their notifications."""
    true, departures, arrivals = [], [], []
    for animal in range(animals):
        time, here = rng.randrange(5), rng.choice("abcde")
        for _ in range(rng.randrange(1, 5)):
            for _ in range(rng.choice([1, 2])):
                there = rng.choice([holding for holding in "abcde" if holding != here])
                true.append((time, here, there))
                departures.append((animal, here, time))
                time += rng.random() < 0.3
                arrivals.append((animal, there, time))
                here = there
            time += rng.randrange(1, 8)
    rng.shuffle(departures)
    rng.shuffle(arrivals)
    return sorted(true), departures, arrivals


def test_complete_notifications_give_the_true_movements(read_folder):
    true, departures, arrivals = journeys(random.Random(1), 500)
    contacts = read_folder(files(departures, arrivals), start=day(0))
    assert moves(contacts) == true
    assert contacts.rejected.is_empty()


@pytest.mark.parametrize("transit", [0, 1, 3])
def test_damaged_notifications_pair_as_the_literal_rule_does(read_folder, transit):
    rng = random.Random(transit)
    _, *sides = journeys(rng, 500)
    sides = [[row for row in rows for _ in range(rng.choice([0, 2] + [1] * 8))] for rows in sides]
    for rows in sides:
        rows += [(rng.randrange(-50, 0), rng.choice("abc"), rng.randrange(6)) for _ in range(500)]
    contacts = read_folder(files(*sides), start=day(0), max_transit=transit)
    assert moves(contacts) == pair_literally(*sides, transit)
    assert set(contacts.rejected["reason"]) >= set(UNPAIRED)
    assert contacts.files["rows_used"].to_list() == [contacts.records.height] * 2


def test_a_lone_notification_is_listed_and_takes_no_other_partner(read_folder):
    departures = [(1, "a", 0), (1, "b", 2), (2, "a", 0)]
    contacts = read_folder(files(departures, [(1, "c", 3), (2, "b", 4)]))
    assert moves(contacts) == [(0, "b", "c")]
    assert contacts.rejected.select("file", "line", "reason").rows() == [
        ("in.csv", 3, "arrival without departure"),
        ("out.csv", 2, "departure without arrival"),
        ("out.csv", 4, "departure without arrival"),
    ]
    assert contacts.flags["flag"].to_list() == ["unpaired"] * 2


def test_three_movements_in_a_day_are_not_guessed(read_folder):
    departures = [(1, "a", 0), (1, "m", 0), (1, "n", 0), (2, "a", 0)]
    contacts = read_folder(files(departures, [(1, "m", 0), (1, "n", 0), (1, "b", 0), (2, "b", 0)]))
    assert moves(contacts) == [(0, "a", "b")]
    assert contacts.rejected["reason"].to_list() == ["order of movements unclear"] * 6


def test_the_window_goes_by_the_departure(read_folder):
    texts = files([(1, "a", 0), (2, "b", 5)], [(1, "b", 1), (2, "c", 6)])
    contacts = read_folder(texts, start=day(1), end=day(5))
    assert moves(contacts) == [(4, "b", "c")]
    assert contacts.files["rows_filtered"].to_list() == [1, 1]


def test_overlapping_exports_and_both_spellings(read_folder):
    first = files([("DE 09 000 00001", "276 09 356 885 0006", 0)], [(276000900000001, "x", 1)])
    later = files([(276000900000001, 276093568850006, 0), (7, "x", 2)], [(7, 276093568850006, 2)])
    contacts = read_folder(first | {f"week_{name}": text for name, text in later.items()})
    assert moves(contacts) == [(0, "276093568850006", "x"), (2, "x", "276093568850006")]
    assert contacts.files["rows_duplicate"].sum() == 1


@pytest.mark.parametrize(
    ("texts", "options"),
    [
        (
            {"a": "cow,site,came\n1,b,2024-01-02\n", "b": "cow,site,left\n1,a,2024-01-01\n"},
            {"animal": "cow", "holding": "site", "departure": "left", "arrival": "came"},
        ),
        (
            {"a": "lom,cph,date\n1,b,2024-01-02\n", "b": "lom,cph,date\n1,a,2024-01-01\n"},
            {"arrival_files": "a.csv", "departure_files": "b*"},
        ),
        ({"a": "lom,bnr,zuga_dat,abga_dat\n1,a,2020-01-01,2024-01-01\n1,b,2024-01-01,\n"}, {}),
    ],
)
def test_other_layouts(read_folder, texts, options):
    contacts = read_folder(texts, **options)
    assert moves(contacts) == [(0, "a", "b")]
    assert contacts.rejected.is_empty()


def test_departures_alone_are_refused(read):
    with pytest.raises(InputError, match="both departures and arrivals"):
        read(files([(1, "a", 0)], [])["out"])


def test_a_holding_with_and_without_the_country_code_is_pointed_out(read_folder):
    contacts = read_folder(files([(1, "276093568850006", 0)], [(1, "09 356 885 0006", 0)]))
    assert "'276093568850006' and '093568850006' count as two" in contacts.cautions[0]
