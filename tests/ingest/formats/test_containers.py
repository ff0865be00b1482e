import gzip
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

from epicore import InputError
from epicore.ingest import NodeOptions, read_nodes
from epicore.ingest.formats import archives, limits
from epicore.ingest.formats.files import load_file
from tests.containers import parquet, workbook, zipped

HEADER = ["date", "from", "to"]
DAY = date(2023, 1, 2)
CSV = "date,from,to\n2023-01-02,a,b\n"
SHEET = [HEADER, [DAY, "a", "b"]]
FRAME = pl.DataFrame(SHEET[1:], HEADER, orient="row")


def test_a_sheet_keeps_its_row_numbers_and_digits(read):
    rows = [
        [],
        ["Moves\nof 2023"],
        HEADER,
        [DAY, 1e11, "x\ny"],
        [],
        ["soon", 1, 2],
        [DAY, 1.0, "01"],
    ]
    contacts = read(workbook(moves=rows))
    assert contacts.records.rows() == [(0, "100000000000", "x\ny", 1), (0, "1", "01", 1)]
    assert contacts.rejected.select("line", "reason").rows() == [(6, "bad date")]


def test_the_sheet_is_never_guessed(read):
    sheets = {"first": SHEET, "second": [HEADER, [DAY, "c", "d"]]}
    with pytest.raises(InputError, match=r"'first', 'second'.*sheet ="):
        read(workbook(**sheets))
    with pytest.raises(InputError, match="no sheet 3"):
        read(workbook(**sheets), sheet=3)
    for sheet in ("Second", 2):
        assert read(workbook(**sheets), sheet=sheet).records["source"][0] == "c"
    assert "hidden sheet 'second'" in read(workbook(["second"], **sheets)).notes[0]


def test_number_cells_do_not_settle_the_decimal_mark_of_text(read):
    content = workbook(moves=[[*HEADER, "weight"], [DAY, "a", "b", 2.5], [DAY, "a", "b", "1.234"]])
    with pytest.raises(InputError, match="decimal"):
        read(content)
    assert read(content, decimal=",").records["weight"].to_list() == [2.5, 1234]


def test_half_converted_dates_are_refused(read):
    content = workbook(moves=[HEADER, [date(2023, 2, 1), "a", "b"], ["13/01/2023", "a", "b"]])
    with pytest.raises(InputError, match="swapped day and month"):
        read(content)
    assert read(content, date_format="%d/%m/%Y").records["step"].to_list() == [19, 0]


def test_identifiers_too_long_for_a_number_are_doubted(read):
    long = 276091234567890123
    for content in (
        workbook(moves=[HEADER, [DAY, long, "b"]]),
        parquet(FRAME.with_columns(to=pl.lit(float(long)))),
    ):
        assert "merge identifiers" in read(content).cautions[0]
    assert not read(workbook(moves=[HEADER, [DAY, str(long), "b"]])).cautions


def test_typed_parquet_columns(read):
    times = pl.Series([datetime(2023, 3, 26, 1), datetime(2023, 3, 26, 4), None])
    frame = pl.DataFrame(
        {
            "date": times.dt.replace_time_zone("Europe/Berlin"),
            "from": [1e11, 7.0, 7.0],
            "to": pl.Series(["007", "a", "a"], dtype=pl.Categorical),
            "weight": [Decimal("1.234"), Decimal("20.000"), Decimal(1)],
            "unused": [[1], [], [2]],
        }
    )
    contacts = read(parquet(frame), step="1h")
    assert contacts.records.rows() == [(0, "100000000000", "007", 1.234), (2, "7", "a", 20)]
    assert contacts.rejected.select("line", "reason").rows() == [(3, "missing time")]


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "zip"])
def test_node_files(tmp_path, kind):
    header, row = ["id", "region", "lon", "mu"], [7, "01", 9.125, 0.000123456789012]
    content = {
        "xlsx": workbook(nodes=[header, row]),
        "parquet": parquet(pl.DataFrame([row], header, orient="row")),
        "zip": zipped({"n.csv": "id,region,lon,mu\n7,01,9.1250,0.000123456789012"}),
    }
    (tmp_path / "nodes").write_bytes(content[kind])
    nodes = read_nodes(NodeOptions(file="nodes"), tmp_path).nodes
    assert nodes.rows() == [("7", "01", None, 9.125, None, row[3])]


def test_the_members_of_a_zip(read):
    later = "to;from;date\nb;a;2023-01-02\nc;b;2023-01-04\nc;b;soon\n"
    clutter = {"x/": "", "__MACOSX/x/._1.csv": "\0", "README.txt": "Hello", "x/copy.csv": CSV}
    contacts = read(zipped({"x/2.csv": later, "x/1.csv": CSV, **clutter}))
    assert contacts.records["step"].to_list() == [0, 0, 2]
    assert contacts.rejected.select("line", "text").rows() == [(6, "c;b;soon")]
    assert "share 1 row, as on line 4" in contacts.cautions[0]


REFUSED = {
    r"\.xls": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    r"\.ods": zipped({"content.xml": ""}),
    "web page": b"<html><table>",
    "without a data file": zipped({}),
    "inside an archive": zipped({"a.zip": zipped({"a.csv": CSV})}),
    "different columns": zipped({"a": CSV, "b": "date,from,to,head\n2023-01-02,a,b,2\n"}),
    "is empty": workbook(moves=[]),
    "damaged workbook": zipped({"xl/workbook.xml": "<"}),
    "type List": parquet(FRAME.with_columns(to=pl.lit([1]))),
    "line 3.*longer than the limit": CSV + "x" * (limits.LINE_BYTES + 1),
    "limit is 100,000,000 cells": workbook(moves=SHEET + [[]] * 7000 + [[None] * 16000 + [1]]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_truncated_files_are_refused(read, share):
    for content in (zipped({"a": CSV}), workbook(moves=SHEET), parquet(FRAME)):
        with pytest.raises(InputError, match="damaged or incomplete"):
            read(content[: int(share * len(content))])


@pytest.mark.parametrize(
    ("limit", "message"), [("UNPACKED_BYTES", "GiB"), ("ANY_RATIO_BYTES", "200 times")]
)
def test_the_unpacked_size_is_limited(read, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 10**5)
    big = b"0,a,b\n" * 10**5
    for content in (gzip.compress(big), zipped({"a": big}), zipped({"xl/workbook.xml": big})):
        with pytest.raises(InputError, match=message):
            read(content)


def test_a_large_gzip_file_is_measured_and_then_read_whole(read, monkeypatch):
    monkeypatch.setattr(archives, "_BLOCK", 64)
    monkeypatch.setattr(archives, "_KEPT_UNCHECKED", 100)
    content = gzip.compress("".join(f"{step},a,b\n" for step in range(99)).encode())
    assert read(content).records["step"].to_list() == list(range(99))


def test_a_changing_file_is_read_again_or_refused(tmp_path, monkeypatch):
    path, additions = tmp_path / "moves.csv", [b"2"]
    path.write_bytes(b"1")
    read_bytes = Path.read_bytes

    def read_and_grow(self):
        content = read_bytes(self)
        if additions:
            self.write_bytes(content + additions.pop())
        return content

    monkeypatch.setattr(Path, "read_bytes", read_and_grow)
    assert load_file(path, tmp_path)[1] == b"12"
    additions += [b"3"] * 9
    with pytest.raises(InputError, match="being changed"):
        load_file(path, tmp_path)
