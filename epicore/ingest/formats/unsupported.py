"""The formats that are not read, each with its name and a way to get a CSV file from it."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from epicore.errors import InputError

SQLITE, DUCKDB = "an SQLite database", "a DuckDB database"
_HEAD = 4096  # bytes that are looked at
_SAVE = "Save or unpack it as CSV, xlsx or Parquet."
_ADVICE = {
    "an R data file (.rds)": (
        'In R, run write.csv(readRDS("FILE"), "contacts.csv", row.names = FALSE).'
    ),
    "an R data file (.RData, .rda)": (
        'In R, run write.csv(get(load("FILE")[1]), "contacts.csv", row.names = FALSE), '
        "which saves the first table in it."
    ),
    "a JSON or JSON Lines file": (
        "Save its records as CSV, as in DuckDB with "
        "COPY (FROM read_json('FILE')) TO 'contacts.csv'."
    ),
}
_EXPORT_EDGES = (
    "Open it in Gephi or the program that wrote it, and export the table of edges as CSV, with a "
    "column for their time."
)

_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or an Office file with a password",
    rb"%PDF-": "a PDF document",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x04\x22\x4d\x18": "an LZ4 archive",
    rb"SQLite format 3\0": SQLITE,
    rb"(?s).{8}DUCK..\0{6}": DUCKDB,
    rb"ARROW1\0|FEA1\0": "an Arrow or Feather file",
    rb"Obj\x01": "an Avro file",
    rb"\0\x01\0\0Standard ": "an Access database",
    rb"<stata_dta>": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": "a SAS file",
    rb"X\n\0\0\0|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n": "an R data file (.rds)",
    rb"RD[XAB][23]\r?\n": "an R data file (.RData, .rda)",
    rb"MATLAB [0-9.]+ MAT-file": "a MATLAB file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05][^\0]": "a Python pickle",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"\x89PNG|\xff\xd8\xff": "an image",
}
_ZSTD = b"\x28\xb5\x2f\xfd"
_ZIP_MEMBERS = {
    "META-INF/manifest.xml": "an OpenDocument file (.ods)",
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers document",
}
_GRAPHS = {
    rb"(?s)(?=<).*<graphml[\s>]": "a GraphML file",
    rb"(?s)(?=<).*<gexf[\s>]": "a GEXF file",
    rb"(?i)(?:%.*\s++)*+\*(?:vertices\s+[0-9]|network\b.*\s++\*vertices)": "a Pajek file",
    rb"(?:(?:#|Creator|Version).*\s++)*+graph\s*\[\s": "a GML file",
    rb'(?://.*\s++)*+(?:strict\s+)?(?:di)?graph\s*(?:\w+|".*")?\s*\{': "a Graphviz DOT file",
    rb"nodedef>": "a GDF file",
    rb"(?i)dl[\s,]+n[rcm]?\s*=": "a UCINET DL file",
}
_MARKUP = re.compile(rb"(?i)<(?:\?xml|!doctype|html|table[ >])")
# An object, a list of objects or of lists, or a list that fills its line. Not [date],[from],[to].
_JSON = re.compile(rb'\{\s*"[^"]*"\s*:|\[\s*[\[{]|\[[^\[\]]*,[^\[\]]*\]\s*?(?:\n|\Z)')


def database_kind(path: Path) -> str | None:
    """`SQLITE` or `DUCKDB`, if the file is such a database. A pipe is left unread."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                kind = _kind(_BINARY, file.read(_HEAD))
            return kind if kind in (SQLITE, DUCKDB) else None
    return None


def refuse_foreign(name: str, content: bytes) -> None:
    """Raise an error that names the format, if it is a known one that is not read."""
    if content.startswith(_ZSTD):
        inner = _kind(_BINARY, _zstd_head(content))  # R can pack its files this way
        raise _unsupported(name, inner or "a zstd archive")
    if kind := _kind(_BINARY, content[:_HEAD]):
        raise _unsupported(name, kind)
    head = _as_ascii(content[:_HEAD])
    if kind := _kind(_GRAPHS, head):
        raise _unsupported(name, kind, _EXPORT_EDGES)
    if _MARKUP.match(head):
        raise _unsupported(name, "a web page or XML document")
    if _JSON.match(head) and _as_ascii(content[-_HEAD:]).endswith((b"}", b"]")):
        raise _unsupported(name, "a JSON or JSON Lines file")


def refuse_foreign_zip(name: str, members: Collection[str]) -> None:
    """Raise an error that names the format, if a zip archive is really a document."""
    for member, kind in _ZIP_MEMBERS.items():
        if member in members:
            raise _unsupported(name, kind)


def _kind(signatures: dict[bytes, str], head: bytes) -> str | None:
    return next((kind for start, kind in signatures.items() if re.match(start, head)), None)


def _as_ascii(data: bytes) -> bytes:
    """Enough of UTF-8, UTF-16 or UTF-32 to see its punctuation and keywords."""
    return data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").strip()


def _zstd_head(content: bytes) -> bytes:
    import pyarrow  # slow to import

    try:
        with pyarrow.input_stream(pyarrow.BufferReader(content), compression="zstd") as stream:
            return bytes(stream.read(_HEAD))
    except (pyarrow.ArrowException, OSError):
        return b""


def _unsupported(name: str, kind: str, advice: str = _SAVE) -> InputError:
    if kind in (SQLITE, DUCKDB):
        return InputError(f"{name} is {kind}. Name it alone, and outside any archive.")
    advice = _ADVICE.get(kind, advice).replace("FILE", name)
    return InputError(f"{name} is {kind}, which epicore does not read. {advice}")
