import io
from datetime import UTC, date, datetime
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow
import pyarrow.parquet
import pytest

from epicore import InputError
from epicore.ingest.formats import parquet as reader
from epicore.ingest.formats.archives import Member
from tests.containers import parquet

ROW = "DATE '2023-01-02' AS date, 'a' AS source, 'b' AS target"
RECORDS = [(0, "a", "b", 1)]
UUID = "0e984725-c51c-4bf4-9960-e1c80e27aba0"


@pytest.fixture
def exported(tmp_path):
    def export(query):
        duckdb.connect().sql(query).write_parquet(str(tmp_path / "export"))
        return (tmp_path / "export").read_bytes()

    return export


def from_arrow(columns, **options):
    out = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), out, **options)
    return out.getvalue()


def stamped(zone, *instants):
    times = pyarrow.array([i.replace(tzinfo=UTC) for i in instants], pyarrow.timestamp("us", zone))
    return from_arrow({"date": times, "from": ["a"] * len(times), "to": ["b"] * len(times)})


def sample(content, most):
    return reader.ParquetColumns(Member("moves", "Parquet", content)).sample(most)


@pytest.mark.parametrize("value", ["INTERVAL 1 DAY", "[INTERVAL 1 DAY]", "1::VARIANT"])
def test_an_unused_column_of_an_exotic_type_does_no_harm(read, exported, capfd, value):
    assert read(exported(f"SELECT {value} AS x, {ROW}")).records.rows() == RECORDS
    with pytest.raises(InputError, match=r"column of the target has the type .* cannot be used"):
        read(exported(f"SELECT {value} AS x, {ROW}"), target="x")
    assert not capfd.readouterr().err


def test_wide_integers_from_polars_are_read(read):
    wide = pl.Series([2**100, 7, 8], dtype=pl.Int128)
    content = parquet(pl.DataFrame({"time": [0, 1, 2], "from": wide, "to": "b"}))
    assert read(content).records["source"].to_list() == [str(2**100), "7", "8"]
    assert sample(content, 2) == [["0", str(2**100), "b"], ["2", "8", "b"]]


@pytest.mark.parametrize(
    ("zone", "midnight"),
    [("+05:30", datetime(2023, 1, 1, 18, 30)), ("-03:30", datetime(2023, 1, 2, 3, 30))],
)
def test_times_at_a_fixed_offset(read, capfd, zone, midnight):
    assert read(stamped(zone, midnight)).clock.start_time == datetime(2023, 1, 2)
    noon = datetime(2023, 1, 2, 12)
    assert read(stamped(zone, noon)).clock.start_time == read(stamped("UTC", noon)).clock.start_time
    assert not capfd.readouterr().err


def test_an_unknown_zone_is_doubted(read):
    contacts = read(stamped("W. Europe Standard Time", datetime(2023, 1, 2, 12)))
    assert contacts.records.rows() == RECORDS
    assert "read in UTC" in contacts.cautions[0]


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP", "TIMESTAMPTZ"])
def test_an_infinite_time_is_a_bad_date(read, exported, capfd, kind):
    times = f"unnest(['2023-01-02', 'infinity', '-infinity', NULL]::{kind}[])"
    contacts = read(
        exported(f"SELECT {times} AS date, 'a' AS source, 'b' AS target"), max_bad_share=0.9
    )
    assert contacts.records.rows() == RECORDS
    assert contacts.rejected["reason"].to_list() == ["bad date", "bad date", "missing time"]
    assert not capfd.readouterr().err


def test_uuids_and_wide_decimals_can_be_used(read, exported):
    content = exported(f"SELECT 0 AS time, '{UUID}'::UUID AS source, 'b' AS target")
    assert read(content).records.rows() == [(0, UUID, "b", 1)]
    weight = pyarrow.array([Decimal("1.234")], pyarrow.decimal256(50, 9))
    content = from_arrow({"time": [0], "from": ["a"], "to": ["b"], "weight": weight})
    assert read(content).records.rows() == [(0, "a", "b", 1.234)]


def test_a_sample_is_evenly_spaced_across_row_groups_and_batches(monkeypatch):
    monkeypatch.setattr(reader, "_BATCH", 4)
    content = from_arrow({"n": range(101)}, row_group_size=15)
    assert sample(content, 5) == [["0"], ["25"], ["50"], ["75"], ["100"]]
    assert sample(content, 500) == [[str(n)] for n in range(101)]
    assert sample(content, 0) == sample(from_arrow({"n": pyarrow.array([], "int64")}), 5) == []


def test_a_sample_has_every_column_as_text(exported, capfd):
    content = exported(
        f"SELECT {ROW}, 2.0::DOUBLE, 2.50, ' x ', NULL::INT, true, TIME '08:30', "
        r"INTERVAL 1 DAY, [1], {'a': 1}, '\xff'::BLOB, 1::VARIANT"
    )
    written = ["2023-01-02", "a", "b", "2", "2.5", "x", "", "true", "08:30:00"]
    assert sample(content, 9) == [written + [""] * 5]
    twins = pyarrow.table(
        [[date(2023, 1, 2)], pyarrow.array(["a"]).dictionary_encode()], ["x", "x"]
    )
    assert sample(from_arrow(twins), 9) == [["2023-01-02", "a"]]
    assert not capfd.readouterr().err


def test_an_unused_column_at_a_fixed_offset_does_no_harm(read, capfd):
    logged = pyarrow.array([0], pyarrow.timestamp("us", "+05:30"))
    content = from_arrow({"time": [0], "from": ["a"], "to": ["b"], "logged": logged})
    assert read(content).records.rows() == RECORDS
    assert sample(content, 1) == [["0", "a", "b", "1970-01-01 05:30:00+05:30"]]
    assert not capfd.readouterr().err
