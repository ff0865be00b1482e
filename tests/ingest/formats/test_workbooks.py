from datetime import date, datetime, time

import polars as pl
import pytest

from epicore import InputError
from epicore.ingest.diagnostics import Notes
from epicore.ingest.formats.archives import Member
from epicore.ingest.formats.xlsx import open_sheet
from tests.containers import edited, parquet, workbook, zipped

HEADER = ["date", "from", "to"]
DAY = date(2023, 1, 2)
SHEET_XML = "xl/worksheets/sheet1.xml"


@pytest.mark.parametrize("padding", ["\n", "\r\n", " \n\u00a0", "\r"])
def test_padded_cells_are_read_as_in_csv(read, padding):
    cells = [f"2023-01-02{padding}", f"a{padding}", f"{padding}b\r\nc"]
    text = "date,from,to\n" + ",".join(f'"{cell}"' for cell in cells)
    book = workbook(moves=[[name + padding for name in HEADER], [padding] * 3, cells])
    for content in (text, book, parquet(pl.DataFrame([cells], HEADER, orient="row"))):
        contacts = read(content)
        assert contacts.records.rows() == [(0, "a", "b\nc", 1)]
        assert contacts.rejected.is_empty()


@pytest.mark.parametrize(("date_1904", "serial"), [(False, 44928), (True, 43466)])
def test_serial_dates_count_from_the_epoch_of_their_workbook(read, date_1904, serial):
    rows = [HEADER, [serial, "a", "b"], [serial + 2, "b", "a"], [date(2023, 1, 3), "a", "c"]]
    contacts = read(workbook(date_1904=date_1904, moves=rows))
    assert contacts.clock.start_time == datetime(2023, 1, 2)
    assert contacts.records["step"].to_list() == [0, 2, 1]
    numbers = read(workbook(date_1904=date_1904, moves=rows[:3]), date_format="number")
    assert numbers.clock.start_value == serial


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_time_of_day_gets_no_date(date_1904):
    content = workbook(date_1904=date_1904, moves=[[DAY, time(8, 30)]])
    sheet = open_sheet(Member("moves", "xlsx", content), None, Notes())
    assert sheet.text.lines(0) == "2023-01-02 00:00:00\t08:30:00"


@pytest.mark.parametrize("formula", ["", "<f>SORT(A:A)</f>", '<f t="shared" si="0"/>'])
@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#GETTING_DATA", "Err:502"])
def test_every_error_value_is_an_empty_cell(read, error, formula):
    rows = [[*HEADER, "weight", "remark"], [DAY, "a", "b", 2.5, 7], [DAY, "a", 7, 1, "x"]]
    cell = f' t="e" vm="1">{formula}<v>{error}</v>'
    contacts = read(edited(workbook(moves=rows), SHEET_XML, "><v>7</v>", cell))
    assert contacts.records.rows() == [(0, "a", "b", 2.5)]
    assert contacts.rejected.select("line", "reason").rows() == [(3, "missing identifier")]


def test_workbooks_in_one_archive_keep_their_epoch(read):
    first, second = ([HEADER, [43466, "a", target]] for target in "bc")
    books = {"1": workbook(date_1904=True, m=first), "2": workbook(date_1904=True, m=second)}
    assert read(zipped(books)).clock.start_time == datetime(2023, 1, 2)
    with pytest.raises(InputError, match="some from 1904"):
        read(zipped(books | {"2": workbook(m=second)}))
