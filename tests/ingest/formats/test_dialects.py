import csv
import gzip
import io
import random
from datetime import date, datetime, timedelta
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from polars.testing import assert_frame_equal

import epicore
from epicore import InputError
from epicore.ingest.formats import delimited
from epicore.ingest.formats.delimited import split_literally, split_records
from epicore.ingest.formats.dialect import Dialect
from epicore.ingest.formats.text import PackedText, Text
from tests.containers import parquet, workbook, zipped
from tests.shapes import SHAPES, draw_records

LABELS = ["007", "7", "12E3", "Müller", "North farm", 'the "Oaks"', "a,b;c|d", "two\nlines"]
RECORDS = st.lists(
    st.tuples(st.integers(0, 400), st.permutations(LABELS), st.sampled_from([1, 2.5, 1200])),
    max_size=8,
)


@settings(max_examples=100)
@given(drawn=RECORDS, data=st.data())
def test_one_table_in_random_dialects(read, drawn, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    # Days 0 and 1 are the 20th and 21st, which settle the order of day and month.
    records = [(0, "007", "7", 1), (1, "7", "12E3", 2.5)]
    records += [(day, labels[0], labels[1], weight) for day, labels, weight in drawn]
    separator, decimal = pick(",", ";", "\t", "|", " "), pick(".", ",")
    spelling = pick("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%Y-%m-%dT00:00:00Z")
    order = data.draw(st.permutations(range(4)))
    pad = "" if separator == " " else pick("", " ")
    case = pick(str.lower, str.upper, str.title)
    header = pick(True, False)
    rows = [[case(name) for name in ("date", "from", "to", "animals")]] if header else []
    for day, source, target, weight in records:
        written = (date(2023, 1, 20) + timedelta(day)).strftime(spelling)
        rows.append([written, source, target, str(weight).replace(".", decimal)])
    out = io.StringIO()
    out.write(pick("", "\n", "# exported, at last\n", "Cattle movements\n\n" * header))
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(out, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([pad + row[i] + pad for i in order] for row in rows)
    out.write(pick("", "\n\n", f"Total{separator * 3}99\n"))
    content = out.getvalue().replace("\n", pick("\n", "\r\n", "\r"))
    content = content.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))
    roles = [] if header else ["time", "source", "target", "weight"]
    options = {role: order.index(i) + 1 for i, role in enumerate(roles)}
    if separator == " " and not header:
        options["separator"] = "whitespace"

    contacts = read(
        pick(bytes, gzip.compress, lambda data: zipped({"a/b": data}))(content), **options
    )

    assert contacts.records.rows() == records
    assert set(contacts.rejected["reason"]) <= {"totals row"}


@pytest.mark.parametrize("draw_shape", SHAPES)
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_every_shape_in_random_dialects(read, draw_shape, seed):
    rng = random.Random(seed)
    shape = draw_shape(draw_records(rng), rng)
    out = io.StringIO(newline="")
    out.write(shape.preamble)
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
    ending = rng.choice(["\n", "\r\n"])
    writer = csv.writer(out, delimiter=rng.choice(",;\t| "), quoting=quoting, lineterminator=ending)
    writer.writerows(shape.rows)
    content = out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))

    contacts = read(rng.choice([bytes, gzip.compress])(content), **shape.options)

    assert sorted(contacts.records.rows()) == sorted(shape.records)
    assert contacts.directed == shape.directed
    assert contacts.reading.doubts == ()


@settings(max_examples=60)
@given(drawn=RECORDS, data=st.data())
def test_one_table_in_random_containers(read, drawn, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    records = [(0, "007", "7", 1.234), (1, "7", "12E3", 1 / 3)]
    records += [(day, labels[0], labels[1], weight) for day, labels, weight in drawn]
    spell = pick(
        datetime.date,
        lambda day: day,
        lambda day: f"{day:%d.%m.%Y}",
        lambda day: int(f"{day:%Y%m%d}"),
        lambda day: (day - datetime(1899, 12, 30)).days,
    )
    pad, case = pick("", " "), pick(str.lower, str.upper)
    order = data.draw(st.permutations(range(4)))
    rows = [[case(name) for name in ("date", "from", "to", "animals")]]
    for day, source, target, weight in records:
        rows.append([spell(datetime(2023, 1, 20) + timedelta(day)), pad + source, target, weight])
    header, *rows = ([row[i] for i in order] for row in rows)

    def as_parquet(rows):
        return parquet(pl.DataFrame(rows, header, orient="row"))

    def as_workbook(rows):
        rows = [[7 if cell == "7" else cell for cell in row] for row in rows]
        above, below = pick([], [[]], [["Cattle movements"], []]), pick([], [[], ["Total", 99]])
        margin = pick([], [None])
        return workbook(moves=[margin + row for row in [*above, header, *rows, *below]], spare=[])

    write = pick(as_parquet, as_workbook)
    content = pick(
        lambda: write(rows),
        lambda: gzip.compress(write(rows)),
        lambda: zipped({"1": write(rows[:1]), "2": pick(as_parquet, as_workbook)(rows[1:])}),
    )()

    contacts = read(content, decimal=pick(None, ","))

    assert contacts.records.rows() == records
    assert set(contacts.rejected["reason"]) <= {"totals row"}


@settings(max_examples=150)
@given(
    separator=st.sampled_from(",\t "),
    spare=st.integers(0, 1),
    first=st.integers(0, 1),
    lines=st.lists(
        st.lists(
            st.sampled_from(
                ["a", "é", "7", "", " b", "#", '"c"', '""', '"', '"d,\te', 'f"', '"g""h"']
            ),
            min_size=2,
            max_size=4,
        ),
        min_size=1,
        max_size=8,
    ),
)
def test_the_fast_split_equals_the_literal_one(separator, spare, first, lines):
    text = Text("f", "".join(separator.join(line) + "\n" for line in lines).encode())
    arguments = text, Dialect(separator, None, 3, 3 + spare, first), {"x": 0, "z": 2}, "#"
    with patch.object(delimited, "_BATCH", 25):  # bytes, so that some texts take several batches
        literal = split_literally(*arguments, np.arange(first, len(lines)))
        assert_frame_equal(split_records(*arguments), literal)


def test_packed_lines_are_those_of_the_text(monkeypatch):
    monkeypatch.setattr("epicore.ingest.formats.text._PACKED_BLOCK", 20)
    text = Text("f", "".join(f"{'é' * (n % 7) * n}\n" for n in range(40)).encode())
    places = [(first, count) for first in range(40) for count in (1, 3)]
    lines = PackedText.of(text)
    assert len(lines.blocks) > 10
    assert list(lines.records(places)) == [text.lines(*place) for place in places]


@pytest.mark.parametrize(
    "content",
    [
        "  0   a\tb \n 10   b  c\n",
        "# t i j\n0 a b\n10 b c",
        "#source,target,time\na,b,0\nb,c,10\n",
        "0,\ta,\tb\n10,\tb,\tc\n",
        "0,a,b,\n10,b,c,\n",
        "time,from,to\n0,a,b,\n10,b,c,\n",
        "time,from,to,\n0,a,b\n10,b,c\n",
        "sep=;\ntime;from;to\n0;a;b\n;;\n10;b;c\n",
        "Moves from here to there,2024,\ntime,from,to\n0,a,b\n10,b,c\n",
        ',time,from,to\n0, 0, "a", "b"\n1, 10, "b", "c"\n',
        "time,from,to\r\r\n0,a\u00a0,b\r\r\n10,b,c\r\r\n\x1a",
    ],
)
def test_untidy_files_read_as_clean_ones(read, content):
    contacts = read(content)
    assert contacts.records.rows() == [(0, "a", "b", 1), (10, "b", "c", 1)]
    assert contacts.rejected.is_empty()


def test_spellings_that_look_alike_are_one_identifier(read):
    contacts = read("0,Mu\u0308ller\u00a0Hof,b\n1,Müller Hof,b\n")
    assert contacts.records["source"].to_list() == ["Müller Hof"] * 2


def test_an_assumed_code_page_is_shown(read):
    content = "0,a,b\n1,Łódź,b\n".encode("cp1250")
    (caution,) = read(content).cautions
    assert "cp1252" in caution
    assert "line 2" in caution
    assert read(content, encoding="cp1250").records["source"][1] == "Łódź"


@pytest.mark.parametrize(
    ("weights", "options", "meant"),
    [
        (["1.234", "2.5"], {}, [1.234, 2.5]),
        (["1.234", "2,5"], {}, [1234, 2.5]),
        (["1.234", "2"], {"decimal": ","}, [1234, 2]),
        (["1,234.5", "1 200"], {}, [1234.5, 1200]),
    ],
)
def test_decimal_marks(read, weights, options, meant):
    content = "t;i;j;w\n" + "".join(f"0;a;b;{weight}\n" for weight in weights)
    assert read(content, **options).records["weight"].to_list() == meant


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("# nothing\n", "no records"),
        ("time,from,to\n", "header but no records"),
        (gzip.compress(b"0,a,b\n" * 99, mtime=0)[:-9], "incomplete gzip"),
        (b"PK\x03\x04....", "workbook"),
        ("0,é,b\n".encode() + "1,é,b\n".encode("cp1252"), "line 2.*encoding"),
        ("0,5 a b 1,5\n1,5 b c 2,5\n", "separator"),
        ("t;i;j;w\n0;a;b;2\n0;a;b;1,234\n", "'1,234' on line 3.*decimal"),
    ],
)
def test_unreadable_files_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("start", ["x^", "xڀ"])
@pytest.mark.parametrize("header", [True, False])
def test_text_that_begins_like_a_zlib_stream(tmp_path, start, header):
    rows = f"{start},b,1\nb,c,2\n"
    (path := tmp_path / "moves.csv").write_text(f"{start}1,to,step\n" * header + rows, "utf-8")
    network = epicore.read_network(path, source=1, target=2, time=3, header=header)
    assert network.to_polars().select("source", "target").rows() == [(start, "b"), ("b", "c")]
