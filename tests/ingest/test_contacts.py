import hashlib
import inspect
import subprocess
import sys

import polars as pl
import pytest

from epicore import InputError
from epicore.ingest import ContactOptions, find_files, read_contacts, read_network

MESSY = """Movements

date,from,to,animals,remark
2024-01-01,007,7,2,"two
lines"
2024-02-30,a,b,1,
2024-01-02,,b,1,

2024-01-02,a,NA,1,
2024-01-02,a,b,0,
2024-01-02,a,b,many,
2024-01-02,a,b
2024-01-02,a,b,1,5,x
#2024-01-02,a,b,1,
2024-01-02,a,a,1,"and
this"
2024-01-02,a,b,1,"open
2024-01-03,7,12E3,3,
date,from,to,animals,remark
2024-01-03,7,12E3,4,5" tall
Total,,,12,
"""


def test_every_row_is_accounted_for(read):
    contacts = read(MESSY, max_bad_share=1)
    assert contacts.records.rows() == [(0, "007", "7", 2), (2, "7", "12E3", 3), (2, "7", "12E3", 4)]
    assert contacts.rejected.select("line", "reason").rows() == [
        (6, "bad date"),
        (7, "missing identifier"),
        (9, "missing identifier"),
        (10, "weight not positive"),
        (11, "weight is not a number"),
        (12, "ragged row"),
        (13, "ragged row"),
        (14, "comment"),
        (15, "self-loop"),
        (17, "unclosed quote"),
        (19, "repeated header"),
        (21, "totals row"),
    ]
    assert contacts.rejected["text"][8] == '2024-01-02,a,a,1,"and\nthis"'
    digest = hashlib.sha256(MESSY.encode()).hexdigest()
    assert contacts.files.rows() == [("moves.csv", digest, len(MESSY), 15, 3, 12, 0, 0, None, 0, 2)]
    assert "12 of 15 rows were set aside" in contacts.notes[-1]
    network = contacts.network()
    assert network.nodes.tolist() == ["007", "12E3", "7"]
    assert network.to_polars().rows() == [(0, "007", "7", 2), (2, "7", "12E3", 7)]


def test_column_types(read):
    contacts = read("0,a,b\n")
    assert contacts.records.dtypes == [pl.Int32, pl.String, pl.String, pl.Float64]
    assert contacts.rejected.dtypes == [pl.String, pl.Int64, pl.String, pl.String]
    assert contacts.files.dtypes == [pl.String] * 2 + [pl.Int64] * 6 + [pl.String] + [pl.Int64] * 2


def test_an_undirected_repeat_needs_the_same_time_stamp(read):
    contacts = read("0,a,b\n0.0,b,a\n5,b,a\n0,a,b\n", directed=False, step=10)
    assert contacts.rejected["line"].to_list() == [2, 4]
    assert contacts.network().to_polars().rows() == [(0, "a", "b", 2), (0, "b", "a", 2)]


def test_an_undirected_repeat_keeps_the_largest_weight(read):
    contacts = read("t,i,j,w\n0,a,b,1\n0,b,a,3\n", directed=False)
    assert contacts.records.rows() == [(0, "b", "a", 3)]
    assert "another weight" in contacts.cautions[0]


@pytest.mark.parametrize(
    ("content", "options", "record"),
    [
        ("Wann,Von,Nach\n3,a,b\n", {"time": "wann", "source": 3, "target": "2"}, (0, "b", "a", 1)),
        ("a,b,3\n", {"time": 3}, (0, "a", "b", 1)),
        ("t,i,j,weight\n3,a,b,450\n", {"weight": "none"}, (0, "a", "b", 1)),
        ("#1,b,3\n", {"time": 3, "comment": ""}, (0, "#1", "b", 1)),
        ("3,NA,b\n", {"missing": []}, (0, "NA", "b", 1)),
        ("1,2,3\n4,5,6\n", {"header": True, "time": 1, "source": 2, "target": 3}, (0, "5", "6", 1)),
        ("1,2,3\n4:5:6\n", {"skip": 1, "separator": ":"}, (0, "5", "6", 1)),
    ],
)
def test_settings(read, content, options, record):
    assert read(content, **options).records.rows() == [record]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("t,i,j\n0,a,b\n", {"weight": "kg"}, "no column 'kg'.*'t', 'i', 'j'"),
        ("0,a,b\n", {"weight": 4}, "no column 4"),
        ("0,a,b,1\n", {}, "4 columns and no header"),
        ("x,y,z\n0,a,b\n", {}, "Set time, source, target"),
        ("t,i,j,weight,animals\n0,a,b,450,1\n", {}, "'weight'.*or 'animals'"),
        ("0,a,b\n", {"source": 2, "target": "2"}, "both column 2"),
        ("0,a,a\n", {}, "no usable row.*self-loop"),
    ],
)
def test_unclear_columns_are_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_identifiers_rounded_by_a_spreadsheet_are_doubted(read):
    assert "'2.76094E+14' on line 1" in read("0,2.76094E+14,b\n").cautions[0]


def test_files_are_found_under_a_base_with_glob_characters(tmp_path):
    base = tmp_path / "study [1]"
    base.mkdir()
    for name in ("b.csv", "a[2].csv", ".hidden.csv"):
        (base / name).touch()
    assert find_files(["b.csv", "*.csv"], base) == [base / "a[2].csv", base / "b.csv"]
    assert find_files(["a[2].csv"], base) == [base / "a[2].csv"]
    with pytest.raises(InputError, match=r"No file matches '\*.gz'"):
        find_files(["*.csv", "*.gz"], base)
    with pytest.raises(InputError, match="is a folder"):
        find_files(["."], base)


def test_several_files_share_one_clock(tmp_path):
    (tmp_path / "a.csv").write_text("date,from,to\n2024-01-20,a,b\n")
    (tmp_path / "b.csv").write_text("to;from;date\nc;b;15.01.2024\n")
    (tmp_path / "quiet.csv").write_text("date,from,to\n")
    contacts = read_contacts(ContactOptions(files="*.csv"), tmp_path)
    assert contacts.records.rows() == [(0, "b", "c", 1), (5, "a", "b", 1)]
    assert contacts.files["rows_read"].to_list() == [1, 1, 0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("3,a,b\n", "numeric time"),
        ("date,from,to,animals\n2024-01-20,a,b,2\n", "weight column"),
        ("date,from,to\nsoon,a,b\n", "b.csv has no usable row"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(tmp_path, other, message):
    (tmp_path / "a.csv").write_text("date,from,to\n2024-01-20,a,b\n")
    (tmp_path / "b.csv").write_text(other)
    with pytest.raises(InputError, match=message):
        read_network([tmp_path / "a.csv", tmp_path / "b.csv"])


def test_read_network_warns_of_rows_set_aside(tmp_path):
    (tmp_path / "a.csv").write_text("0,a,b\n1,a,a\n")
    with pytest.warns(UserWarning, match="1 of 2 rows was set aside"):
        assert read_network(tmp_path / "a.csv").n_contacts == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 0}, "step 0"),
        ({"step": "1m"}, "15min"),
        ({"time": 0}, "position from 1"),
        ({"sep": ";"}, "no option 'sep'.*separator"),
        ({"encoding": "klingon"}, "cp1252"),
    ],
)
def test_bad_options_are_input_errors(options, message):
    with pytest.raises(InputError, match=message):
        read_network("moves.csv", **options)


@pytest.mark.slow
def test_the_options_load_without_polars():
    code = "import sys, epicore.ingest.options; sys.exit('polars' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_headerless_file_with_the_time_last_is_doubted(read):
    content = "5 2 0\n1 3 20\n4 1 40\n"
    assert "time = 3" in read(content).cautions[0]
    assert not read(content, time=3).cautions


def test_the_docstring_of_read_network_names_every_option():
    own = {"files", *inspect.signature(read_network).parameters}
    options = ContactOptions.model_fields.keys() - own
    assert [name for name in options if f"``{name}``" not in read_network.__doc__] == []
