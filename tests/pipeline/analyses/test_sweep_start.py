import pytest

import epicore
from tests.studies import STUDY, query, region_core, write_study


@pytest.mark.parametrize(("key", "random"), [("", True), ("random_start = false", False)])
def test_a_studys_sweeps_start_on_a_random_date_unless_it_says_otherwise(tmp_path, key, random):
    text = STUDY.replace(", 0.01]", "]").replace("500", "20")
    study = write_study(tmp_path, f"{text}beta = 0.2\n{key}")
    database = epicore.run_study(study, direct=True).database
    stored = query(database, "SELECT mean_size FROM sweeps WHERE region = 'north' AND beta = 0.2")
    core = region_core(tmp_path, "north")
    how = {"label": "north", "beta": 0.2}
    found = epicore.sweep(core, 1 / 28, 20, random_start=random, **how).to_polars()
    assert stored == found.filter(beta=0.2).select("mean_size").rows()
