import random
from datetime import datetime

import pandas as pd
import polars as pl
import pytest

import epicore
from tests.shapes import START, draw_records

RECORDS = draw_records(random.Random(1))
FRAME = (
    pl.DataFrame(RECORDS, ["fecha", "id_orig", "id_dest", "cantidad"], orient="row")
    .select(
        pl.lit(START) + pl.duration(days="fecha").alias("fecha"),
        pl.col("id_orig").cast(pl.Int64),
        pl.col("id_dest").cast(pl.Float64),
        "cantidad",
    )
    .rename({"literal": "fecha"})
)


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.lazy(),
        FRAME.to_pandas(),
        FRAME.to_pandas().set_index("fecha"),
        FRAME.to_pandas().assign(
            remark=[1, "a", None] * 50, id_dest=lambda f: f.id_dest.astype("category")
        ),
    ],
)
def test_a_frame_is_recognised_as_a_file_is(frame):
    network = epicore.read_network(frame)
    assert network.to_polars().select("step", "source", "target", "weight").rows() == RECORDS
    assert network.clock.start_time == datetime(2030, 12, 16)


def test_a_frame_raises_the_same_doubts_and_errors():
    with pytest.warns(epicore.DoubtWarning, match="'QZ'"):
        epicore.read_network(FRAME.rename({"cantidad": "QZ"}))
    with pytest.raises(epicore.InputError, match="the frame: it is not clear which column"):
        epicore.read_network(pd.DataFrame({"a": [1], "b": [2]}))
