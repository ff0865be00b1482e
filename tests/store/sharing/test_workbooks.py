"""What a spreadsheet finds in a workbook's cells."""

import math
import zipfile
from xml.etree import ElementTree

import polars as pl

from epicore.store.sharing.exporting import write_workbook


def cells(rows, folder):
    """The type and the text of each cell below the heading."""
    write_workbook({"view": rows}, folder / "book.xlsx")
    with zipfile.ZipFile(folder / "book.xlsx") as book:
        sheet = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml"))
    found = [(cell.get("t"), "".join(cell.itertext())) for cell in sheet.iterfind(".//{*}c")]
    return found[rows.width :]


def test_no_number_becomes_an_error(tmp_path):
    rows = pl.DataFrame({"days": [math.inf, -math.inf, math.nan, 1.5]})
    expected = [("inlineStr", "infinity"), ("inlineStr", "-infinity"), (None, "1.5")]
    assert cells(rows, tmp_path) == expected
    assert cells(rows.cast(pl.Float32), tmp_path) == expected


def test_text_that_looks_like_markup_stays_text(tmp_path):
    texts = ["<r>A & B</r>", "=1+1", "{=A1}"]
    assert cells(pl.DataFrame({"node": texts}), tmp_path) == [("inlineStr", t) for t in texts]
