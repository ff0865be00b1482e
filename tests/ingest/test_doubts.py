"""Where the default reading is probably wrong there is a doubt, and nowhere else."""

import random
import warnings

import pytest

import epicore
from tests.shapes import draw_records

RECORDS = draw_records(random.Random(1), 400)


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [*filter(None, [header]), *rows])


def doubts(contacts):
    return {doubt.kind: doubt.settings for doubt in contacts.reading.doubts}


def proximity():
    """Pairs that stay together for some readings, each pair always in the same order."""
    rng = random.Random(2)
    order = {}
    for start in range(0, 4000, 20):
        pair = rng.sample(range(100, 130), 2)
        pair = order.setdefault(frozenset(pair), pair)
        yield from ((start + 20 * n, *pair) for n in range(4))


def undirected_in_random_order():
    rng = random.Random(3)
    pairs = {(day, frozenset(rng.sample(range(12), 2))) for day in range(100) for _ in range(15)}
    return [(day, *rng.sample(sorted(pair), 2)) for day, pair in sorted(pairs, key=str)]


@pytest.mark.parametrize(
    ("header", "rows", "evidence"),
    [
        ((), [(day, *sorted(ends)) for day, *ends, _ in RECORDS], "one order only"),
        (("t", "user_a", "user_b"), [row[:3] for row in RECORDS], "equal partners"),
        (("t", "i", "j"), undirected_in_random_order(), "chance alone"),
        ((), sorted(proximity()), "last for a while"),
        (("t", "from", "to"), [(d, f"a{s}", f"b{t}") for d, s, t, _ in RECORDS], "both sends"),
    ],
)
def test_contacts_that_are_listed_once_are_doubted(read, header, rows, evidence):
    contacts = read(table(header, rows))
    assert doubts(contacts) == {"direction": {"directed": False}}
    assert evidence in contacts.cautions[0]
    for directed in (True, False):
        assert not doubts(read(table(header, rows), directed=directed))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (("t", "from", "to"), [row[:3] for row in RECORDS]),
        (("day", "from", "to", "pigs"), [(d, *sorted(ends), w) for d, *ends, w in RECORDS]),
        (("t", "id1", "id2"), [(t, *p) for t, *ends in proximity() for p in (ends, ends[::-1])]),
        (("t", "from", "to"), [(t, *row[1:3]) for t, row in enumerate(RECORDS * 10)]),
    ],
)
def test_directed_and_mirrored_records_are_not(read, header, rows):
    assert read(table(header, rows)).cautions == ()


def test_a_setting_outweighs_the_file_with_a_doubt(read):
    contacts = read("% sym unweighted\n1 2 1 0\n2 3 1 1\n", directed=True)
    assert contacts.directed
    assert doubts(contacts) == {"direction": {"directed": False}}


def test_undirected_rows_among_directed_ones_count_both_ways(read):
    contacts = read("Source,Target,Type,time\na,b,Directed,0\nb,c,Undirected,1\n")
    assert sorted(contacts.records.rows()) == [(0, "a", "b", 1), (1, "b", "c", 1), (1, "c", "b", 1)]


def test_an_unused_count_is_doubted_until_the_weight_is_set(read):
    content = table(("t", "from", "to", "QZ"), RECORDS)
    assert doubts(read(content)) == {"unused_column": {"weight": "QZ"}}
    assert not doubts(read(content, weight="QZ"))
    assert not doubts(read(content, weight="none"))


def test_a_count_of_one_kind_of_animal_beside_others_is_doubted(read):
    content = table(("t", "from", "to", "cows", "heifers"), [(*row, row[0] % 7) for row in RECORDS])
    assert doubts(read(content)) == {"unused_column": {"weight": "cows+heifers"}}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("permit", lambda n: n + 1),
        ("source_lat", lambda n: 50 + n % 7 / 10),
        ("species_code", lambda n: 1 + n % 3),
        ("rssi", lambda n: -50 - n % 9),
        ("haulier", lambda n: 700_000 + n % 11),
        ("version", lambda n: 2),
    ],
)
def test_numbers_that_count_nothing_are_not(read, name, value):
    rows = [(*row[:3], value(n)) for n, row in enumerate(RECORDS)]
    assert read(table(("t", "from", "to", name), rows)).cautions == ()


@pytest.mark.parametrize("name", ["0", "-1", "999999", "00/000/0000", "XXX", "#REF!"])
def test_a_hub_that_looks_like_a_placeholder_is_doubted(read, name):
    extra = [(d, *[(name, s), (s, name)][d % 2], w) for d, s, _, w in RECORDS[::3]]
    content = table(("t", "from", "to", "animals"), RECORDS + extra)
    assert doubts(read(content)) == {"placeholder": {"unknown": [name]}}
    assert read(content, unknown=[name]).records.rows() == RECORDS
    assert read(content, unknown=[]).cautions == ()


def test_node_0_among_1_2_and_3_is_a_node(read):
    rows = [(day, int(s) - 4101, int(t) - 4101, w) for day, s, t, w in RECORDS]
    assert read(table(("t", "from", "to", "animals"), rows)).cautions == ()


@pytest.mark.parametrize(
    ("one", "other"), [("0042", "42"), ("uk1234", "UK1234"), ("12/345/678", "12345678")]
)
def test_two_spellings_in_one_column_are_doubted(read, one, other):
    content = f"0,{one},a\n1,{other},b\n"
    assert doubts(read(content)) == {"spelling": {"identifiers": "loose"}}
    assert read(content, identifiers="loose").records["source"].n_unique() == 1
    assert read(content, identifiers="exact").cautions == ()


@pytest.mark.parametrize("spelling", ["{:.0e}", "{:.1f}", "{:.2E}", "{:,}", "{:_}"])
def test_a_number_as_other_programs_write_it_is_that_number(read, spelling):
    numbers = [100_000, 200_000, 300_000]
    rows = (f"0;{spelling.format(n).replace('_', ' ')};{n % 300_000 + 100_000}\n" for n in numbers)
    assert read("".join(rows)).network().nodes.tolist() == list(map(str, numbers))


def test_local_midnights_in_utc_ask_for_their_zone(read):
    content = "date,from,to\n2024-03-20T23:00Z,a,b\n2024-04-05T22:00Z,b,a\n"
    assert doubts(read(content)) == {"time_zone": {}}


def test_a_named_week_beside_an_unused_year_is_doubted(read):
    content = "year,week,from,to\n2023,52,a,b\n2024,1,b,a\n"
    assert doubts(read(content, time="week")) == {"time": {"year": "year"}}
    assert read(content, time="week", year="year").records["step"].to_list() == [0, 1]


def test_a_duration_of_unknown_unit_is_doubted(read):
    content = "time,i,j,duration\n2024-01-01 10:00:00,a,b,50\n"
    assert doubts(read(content, step="20s")) == {"duration": {"time_unit": "s"}}
    assert read(content, step="20s", time_unit="s").records["step"].to_list() == [0, 1, 2]


def test_a_few_self_loops_are_only_a_note(read):
    contacts = read(table(("t", "from", "to", "animals"), [*RECORDS, (5, "a", "a", 1)]))
    assert "Self-loop: 1" in contacts.notes[-1]
    assert contacts.cautions == ()


def test_a_doubt_is_a_python_warning_and_stays_with_the_network(tmp_path):
    (tmp_path / "a.csv").write_text(table(("t", "from", "to", "QZ"), RECORDS))
    with pytest.warns(epicore.DoubtWarning, match="weight = 'QZ'"):
        network = epicore.read_network(tmp_path / "a.csv")
    assert [doubt.kind for doubt in network.gscc().reading.doubts] == ["unused_column"]
    with warnings.catch_warnings(action="error"):
        epicore.read_network(tmp_path / "a.csv", weight="QZ")


@pytest.mark.parametrize(
    ("scale", "offset", "mu", "settings"),
    [
        (20, 0, 1 / 28, {"step": 20}),
        (20, 0, 1 / 1000, None),
        (7, 0, 1 / 28, None),
        (1, 0, 1 / 28, None),
        (86_400, 1_700_000_000, 1 / 28, {"step": "1d"}),
        (86_400, 1_700_000_000, 1 / 2_419_200, None),
    ],
)
def test_a_mu_per_step_that_was_meant_for_a_longer_step(read, scale, offset, mu, settings):
    content = table(("t", "from", "to"), [(offset + d * scale, s, t) for d, s, t, _ in RECORDS])
    contacts = read(content)
    doubt = contacts.reading.step_doubt(contacts.clock, mu)
    assert (doubt and doubt.settings) == settings
    given = read(content, step=1)
    assert given.reading.step_doubt(given.clock, mu) is None


@pytest.mark.parametrize("many_to_one", [False, True])
def test_turns_of_speech_are_no_evidence_against_direction(read, many_to_one):
    rng = random.Random(4)
    rows = []
    for turn in range(300):
        speaker, *listeners = rng.sample(range(1, 19), rng.choice([2, 2, 2, 12]))
        rows += [(turn, *(speaker, other)[:: -1 if many_to_one else 1]) for other in listeners]
    assert read(table(("t", "from", "to"), rows)).cautions == ()


def test_an_unused_date_of_arrival_is_mentioned(read):
    content = "source-cph,source-date,target-cph,target-date\na,2024-03-12,b,2024-03-14\n"
    contacts = read(content)
    assert contacts.clock.start_time.day == 12
    assert any("'source-date', and 'target-date' is not used" in n for n in contacts.remarks)
    chosen = read(content, time="target-date")
    assert chosen.clock.start_time.day == 14
    assert not any("is not used" in note for note in chosen.notes)
