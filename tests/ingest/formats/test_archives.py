import bz2
import gzip
import io
import lzma
import tarfile

import pyarrow
import pytest

from epicore import InputError
from epicore.ingest.formats import archives, limits
from tests.containers import tarred, workbook, zipped

CSV = b"date,from,to\n2023-01-02,a,b\n"
LATER = b"date,from,to\n2023-01-04,b,c\n"
BOTH = [(0, "a", "b", 1), (2, "b", "c", 1)]
COMPRESSIONS = [gzip.compress, bz2.compress, lzma.compress]
COMPRESS = pytest.mark.parametrize("compress", COMPRESSIONS, ids=["gzip", "bzip2", "xz"])
PACK = pytest.mark.parametrize("pack", [bytes, *COMPRESSIONS], ids=["bare", "gzip", "bzip2", "xz"])


@PACK
def test_a_tar_of_daily_files_is_read_in_the_order_of_their_names(read, pack):
    clutter = {"./x/._1.csv": "\0", "./README": "Hello", "./x/~$1.xlsx": "\0"}
    contacts = read(
        pack(tarred({"./x/2.csv.gz": gzip.compress(LATER), "./x/1.csv": CSV, **clutter}))
    )
    assert contacts.records.rows() == BOTH
    assert "README was taken for documentation" in contacts.notes[0]
    assert not contacts.cautions


def test_a_workbook_in_a_tar_is_no_nested_archive(read):
    book = workbook(moves=[["time", "from", "to"], [0, "a", "b"]])
    assert read(tarred({"a.xlsx": book})).records.rows() == BOTH[:1]
    for content in (tarred({"a": zipped({"b": CSV})}), zipped({"a": tarred({"b": CSV})})):
        with pytest.raises(InputError, match="inside an archive"):
            read(content)


def test_links_and_replaced_files_in_a_tar_are_pointed_out(read):
    out = io.BytesIO(tarred({"1.csv": LATER, "./1.csv": CSV}))
    with tarfile.open(fileobj=out, mode="a") as archive:
        link = tarfile.TarInfo("2.csv")
        link.type, link.linkname = tarfile.SYMTYPE, "../elsewhere.csv"
        archive.addfile(link)
    contacts = read(out.getvalue())
    assert contacts.records.rows() == BOTH[:1]
    assert "several versions" in contacts.notes[0]
    assert "2.csv is a link" in contacts.cautions[0]


def test_a_tar_that_breaks_off_is_refused_wherever_it_does(read):
    whole = tarred({"1.csv": CSV, "2.csv": LATER})
    spoilt_header = whole[:1024] + b"x" + whole[1025:]
    for content in (whole[:520], whole[:1024], whole[:1100], spoilt_header):
        with pytest.raises(InputError, match="damaged or incomplete tar"):
            read(content)


@COMPRESS
def test_every_stream_of_a_compressed_file_is_read_or_missed(read, monkeypatch, compress):
    monkeypatch.setattr(archives, "_BLOCK", 8)
    monkeypatch.setattr(archives, "_KEPT_UNCHECKED", 20)
    first, second = compress(CSV), compress(b"2023-01-04,b,c\n")
    assert read(first + second).records.rows() == BOTH
    for content in (first[:-5], first + second[:-5], first + b"x" + second[1:]):
        with pytest.raises(InputError, match="damaged or incomplete"):
            read(content)


@COMPRESS
@pytest.mark.parametrize(
    ("limit", "message"), [("UNPACKED_BYTES", "GiB"), ("ANY_RATIO_BYTES", "200 times")]
)
def test_every_compression_is_held_to_the_limits(read, monkeypatch, compress, limit, message):
    monkeypatch.setattr(limits, limit, 10**5)
    with pytest.raises(InputError, match=message):
        read(compress(tarred({"a": b"0,a,b\n" * 10**5})))


@pytest.mark.parametrize(
    "pack", [bytes, *COMPRESSIONS, lambda data: pyarrow.compress(data, "zstd", asbytes=True)]
)
def test_r_data_is_named_under_any_compression(read, pack):
    serialised = b"X\n\0\0\0\3\0\4\3\1"
    for content, call in [
        (serialised, "readRDS"),
        (b"A\n3\n262913\n197888\n", "readRDS"),
        (b"RDX2\n" + serialised, "load"),
        (b"RDA3\nA\n3\n262913\n", "load"),
    ]:
        with pytest.raises(InputError, match=rf'R data.*write\.csv.*{call}\("moves\.csv"\)'):
            read(pack(content))


RECORD = '{"time": 1, "from": "a", "to": "b"}'
FOREIGN = [
    ("JSON", f"[{RECORD}, {RECORD}]"),
    ("JSON", f'{{\n  "links": [\n    {RECORD}\n  ]\n}}\n'),
    ("JSON", f"{RECORD}\n{RECORD}\n"),
    ("JSON", f"[{RECORD}]\r\n".encode("utf-16")),
    ("JSON", "[1, 2, 3]\n[2, 3, 4]\n"),
    ("JSON", "[[1, 2, 3],\n[2, 3, 4]]"),
    ("GraphML", '<?xml version="1.0"?>\n<graphml xmlns="x"></graphml>'),
    ("GEXF", '\ufeff<gexf version="1.3"></gexf>'),
    ("Pajek", '% farms\n*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 3\n'),
    ("Pajek", "*Network farms\r\n*vertices 2\r\n*edges\r\n1 2 3\r\n"),
    ("GML", 'Creator "igraph"\nVersion 1\ngraph\n[\n  directed 1\n]\n'),
    ("DOT", "digraph farms {\n a -> b\n}\n"),
    ("GDF", "nodedef>name VARCHAR\na\nedgedef>node1,node2\na,a\n"),
    ("UCINET", "DL n=2\nformat = edgelist1\ndata:\n1 2 3\n"),
    ("pickle", b"\x80\x04\x95\x10\0\0"),
]


@pytest.mark.parametrize(("kind", "content"), FOREIGN, ids=[kind for kind, _ in FOREIGN])
def test_another_format_is_named_with_a_way_to_csv(read, kind, content):
    with pytest.raises(InputError, match=f"{kind}.*does not read.*CSV"):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        "[time],[from],[to]\n0,[a],[b]\n",
        '{"exported": "today"}\ntime\tfrom\tto\n0\ta\tb\n',
        "graph,time,from,to\n1,0,a,{b}\n",
    ],
)
def test_a_table_that_resembles_another_format_is_read(read, text):
    assert read(text).records.height == 1
