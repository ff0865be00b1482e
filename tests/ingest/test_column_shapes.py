"""Files whose columns are split, doubled or named unusually give the network of the plain file."""

import io
import random
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from epicore import InputError
from tests.ingest.test_doubts import RECORDS, doubts, table

DATED = [(date(2024, 1, 8) + timedelta(day), *rest) for day, *rest in RECORDS]


def advised(read, content, **options):
    """The file as its only doubt advises to read it. No doubt is left then."""
    (settings,) = doubts(read(content, **options)).values()
    contacts = read(content, **options, **settings)
    assert not doubts(contacts)
    return contacts


def in_pens(pens, tags):
    rng = random.Random(5)
    animals = [(pen, tag) for pen in pens for tag in range(1, tags + 1)]
    return [(day // 4, *sum(rng.sample(animals, 2), ())) for day in range(280)]


@pytest.mark.parametrize(
    ("names", "tags"),
    [
        ("pen1 tag1 pen2 tag2", 5),
        ("from_farm from_pen to_farm to_pen", 5),
        ("group_a id_a group_b id_b", 60),
        ("origin_county origin_farm dest_county dest_farm", 60),
    ],
)
def test_an_identifier_in_two_columns_is_doubted_and_can_be_joined(read, names, tags):
    rows = in_pens("PQR", tags)
    contacts = advised(read, table(["day", *names.split()], rows), directed=True)
    assert contacts.records.rows() == [(t, f"{a}+{b}", f"{c}+{d}", 1) for t, a, b, c, d in rows]


def test_a_fact_about_each_end_is_no_part_of_its_identifier(read):
    rows = [(d, s, int(s) % 3, t, int(t) % 3, w) for d, s, t, w in RECORDS]
    header = ("day", "from", "from_county", "to", "to_county", "animals")
    assert read(table(header, rows)).cautions == ()


@pytest.mark.parametrize("form", ["csv", "parquet", "excel"])
def test_joined_columns_may_be_shared_kept_and_given_by_position(read, form):
    frame = pl.DataFrame({"t": [0, 1, 2], "farm": [0, 0, 7], "a": [1, 2, 1], "b": [2, 3, 2]})
    getattr(frame, f"write_{form}")(file := io.BytesIO())
    contacts = read(file.getvalue(), source="farm + a", target="2+4", keep={"farm": 0})
    assert contacts.records.rows() == [(0, "0+1", "0+2", 1), (1, "0+2", "0+3", 1)]
    assert contacts.columns["moves.csv"]["target"] == "farm+b"


@pytest.mark.parametrize("nothing", [0, ""])
@pytest.mark.parametrize("names", ["cows steers calves", "m_0_12 f_0_12 other", "cows ewes sows"])
def test_counts_by_category_are_added_up(read, names, nothing):
    rows = [
        (d, s, t, *(w + 1 if n % 3 != k else nothing for k in range(3)))
        for n, (d, s, t, w) in enumerate(RECORDS)
    ]
    contacts = advised(read, table(["day", "from", "to", *names.split()], rows))
    assert contacts.records["weight"].to_list() == [2 * w + 2 for *_, w in RECORDS]


def test_a_total_beside_its_categories_is_advised_alone(read):
    rows = [(*row, row[0] % 3, row[3] + row[0] % 3) for row in RECORDS]
    content = table(("day", "from", "to", "heifers", "steers", "all"), rows)
    assert doubts(read(content)) == {"unused_column": {"weight": "all"}}


def test_a_sum_does_not_hide_a_bad_count(read):
    content = "t,from,to,a,b\n0,x,y,1,\n0,x,y,2,3\n0,x,y,4,0\n1,x,y,many,2\n1,x,y,5,-1\n1,x,y,,\n"
    contacts = read(content, weight="a+b")
    assert contacts.records["weight"].to_list() == [1, 5, 4]
    assert contacts.rejected["reason"].to_list() == [
        *["weight is not a number"] * 2,
        "missing weight",
    ]


@pytest.mark.parametrize("name", ["NumberOfLoadsSource", "n_boxes_dest", "source_volume", "qty_to"])
def test_a_count_that_is_named_after_an_end_is_doubted(read, name):
    contacts = advised(read, table(("date", "Src_Code", "Dest_Code", name), DATED))
    assert contacts.records.rows() == RECORDS


@pytest.mark.parametrize("name", ["duration", "minutes_together"])
def test_the_length_of_a_spell_beside_its_end_is_no_count(read, name):
    rows = [(d, d + w, s, t, w) for d, s, t, w in RECORDS]
    assert not doubts(read(table(("onset", "terminus", "tail", "head", name), rows), directed=True))


@pytest.mark.parametrize(
    ("time", "seconds"), [("day", lambda w: 20 * w), ("days", lambda w: 37 * w)]
)
def test_seconds_beside_a_time_in_days_are_doubted(read, time, seconds):
    rows = [(d, s, t, seconds(w)) for d, s, t, w in RECORDS]
    content = table((time, "source", "target", "duration"), rows)
    contacts = advised(read, content, directed=True, step="auto")
    assert contacts.records.rows() == [(*row[:3], 1) for row in RECORDS]


def test_stays_of_some_days_are_not(read):
    assert not doubts(read(table(("day", "source", "target", "duration"), RECORDS), directed=True))


@pytest.mark.parametrize("header", [("t", "i", "j", "DateTime"), ("seconds", "i", "j", "date")])
def test_a_finer_time_beside_the_one_that_was_taken_is_doubted(read, header):
    start = datetime(2024, 5, 6, 6)
    rows = [
        (1714975200 + 60 * n + 20 * k, s, t, f"{start + timedelta(minutes=n):%Y-%m-%d %H:%M}")
        for n, (_, s, t, _) in enumerate(RECORDS * 4)
        for k in range(3)
    ]
    contacts = advised(read, table(header, rows), directed=False, step="20s")
    assert contacts.records["step"].to_list() == list(range(len(rows)))


@pytest.mark.parametrize(
    "header",
    [
        "from,to,Departure date,,,animals\n,,Day,Month,Year,\n",
        "Holding,,Date,Date,Date,animals\nfrom,to,dd,mm,yyyy,\n",
        "Export\n\nfrom,to,Datum,,,Tierzahl\n,,Tag,Monat,Jahr,\n",
    ],
)
def test_a_header_of_two_rows(read, header):
    contacts = read(header + table((), [(s, t, d.day, d.month, d.year, w) for d, s, t, w in DATED]))
    assert (contacts.records.rows(), contacts.cautions) == (RECORDS, ())


def test_a_date_that_spreads_over_nameless_columns_is_doubted(read):
    rows = [(s, t, d.day, d.month, d.year, w) for d, s, t, w in DATED]
    contacts = advised(read, table(("from", "to", "date", "", "", "animals"), rows))
    assert contacts.records.rows() == RECORDS


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("nr date from to animals", [(n, *row, 0) for n, row in enumerate(DATED)]),
        ("nr t from to animals", [(n, *row, "x") for n, row in enumerate(RECORDS)]),
        ("date from to animals", [(*row, "ok") for row in DATED]),
    ],
)
def test_rows_with_one_more_field_than_the_header(read, header, rows):
    contacts = read(table(header.split(), rows))
    assert contacts.records.rows() == RECORDS
    assert "one more field than the header" in contacts.warnings[0]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("date from to animals", [(*row, 5) for row in DATED]),
        ("date keeper from to", [(d, "Smith", "John", s, t) for d, s, t, _ in DATED]),
    ],
)
def test_an_extra_field_that_may_not_be_the_last_is_a_doubt(read, header, rows):
    assert "column_order" in doubts(read(table(header.split(), rows)))


@pytest.mark.parametrize("spelling", ["7e3", "7E3", "7e03", "7.0e3", "70e2", "7e+003", "7000.000"])
def test_a_short_exponent_is_the_same_identifier(read, spelling):
    contacts = read(f"t,from,to\n0,{spelling},6999\n1,6999,7000\n")
    assert contacts.network().nodes.tolist() == ["6999", "7000"]


def test_among_hexadecimal_codes_it_is_not(read):
    assert read("t,from,to\n0,1e2,1a2\n1,1a2,100\n").network().n_nodes == 3


@pytest.mark.parametrize("flipped", [False, True])
def test_a_few_loggers_that_record_all_tags_are_doubted(read, flipped):
    rng = random.Random(6)
    pairs = [(rng.randint(1, 5), rng.randint(1, 30))[:: -1 if flipped else 1] for _ in range(140)]
    rows = [(n // 2, *pair) for n, pair in enumerate(pairs) if pair[0] != pair[1]]
    assert doubts(read(table(("t", "i", "j"), rows))) == {"direction": {"directed": False}}
    assert not doubts(read(table(("day", "from", "to"), rows)))


@pytest.mark.parametrize(
    ("form", "given"),
    [
        ("%Y-%m", None),
        ("%Y-%m", "%Y-%m"),
        ("%Y%m", "%Y%m"),
        ("%m/%Y", None),
        ("%YM%m", None),
        ("%b %Y", None),
        ("%m.%Y", None),
    ],
)
def test_a_column_of_months_is_read_with_a_doubt(read, form, given):
    months = [date(2023, 12, 1), date(2024, 1, 1), date(2024, 3, 1)]
    content = table(("date", "from", "to"), [(f"{month:{form}}", "a", "b") for month in months])
    contacts = read(content, date_format=given)
    assert contacts.records["step"].to_list() == [0, 31, 91]
    assert "only months" in contacts.reading.doubts[0].message


def test_weeks_are_not_taken_for_months(read):
    with pytest.raises(InputError, match="bad date"):
        read(table(("date", "from", "to"), [(f"2024-{w:02}", "a", "b") for w in range(1, 14)]))


def test_notifications_without_a_header_are_told_their_settings(read):
    rows = [
        (500 + n, "ovine", holding, day, event)
        for n, (day, *ends, _) in enumerate(DATED)
        for holding, event in zip(ends, ("OFF", "ON"), strict=True)
    ]
    flags = "--set animal=1 --set holding=3 --set time=4 --set event=5"
    with pytest.raises(InputError, match=flags):
        read(table((), rows))
    contacts = read(table((), rows), animal=1, holding=3, time=4, event=5)
    assert contacts.records.rows() == [(*row[:3], 1) for row in RECORDS]


@pytest.mark.parametrize("header", ["id,coor_x,coor_y", "herd,county,registration date"])
def test_a_node_table_among_the_contact_files_is_pointed_to_its_flag(read, header):
    with pytest.raises(InputError, match="--nodes"):
        read(f"{header}\nK1,9,2020-01-01\nK2,9,2020-01-01\n")


@pytest.mark.parametrize("weight", ["1.500E+03", "1,500E+03", "1.500e3", "15.000E2", "150.000e+1"])
def test_a_mark_before_an_exponent_is_a_decimal_mark(read, weight):
    assert read(f"t;from;to;animals\n0;a;b;{weight}\n").records["weight"].to_list() == [1500]
