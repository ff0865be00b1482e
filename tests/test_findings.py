import copy
import pickle
import re
import tomllib
from pathlib import Path

import numpy as np

import epicore
from epicore.findings import Finding, catalogue
from epicore.store.sharing.extracts import open_run
from tests.studies import query

SOURCE = Path(epicore.__file__).parent


def unplaced():
    return Finding("no_region", count=np.int64(7), nodes=1200, first=["a", "{b}|"])


def test_a_finding_is_its_sentence_and_keeps_its_values():
    found = unplaced()
    assert found == (
        "7 of 1,200 nodes have no region and count only in 'all': 'a', '{b}|' and 5 more."
    )
    assert found.about("moves.csv") == f"moves.csv: {found}"
    for again in (pickle.loads(pickle.dumps(found)), copy.deepcopy(found)):
        assert (again, again.code, again.values) == (found, "no_region", found.values)
    assert Finding.from_row(found.row()).values == {
        "count": 7, "nodes": 1200, "first": ["a", "{b}|"]
    }  # fmt: skip


def test_a_shareable_finding_keeps_numbers_and_withholds_names():
    shared = unplaced().about("a.csv").shareable()
    assert shared == (
        "(withheld): 7 of 1,200 nodes have no region and count only in 'all': (withheld)."
    )


def test_each_code_is_in_the_catalogue_once_and_is_used():
    codes = [
        code
        for file in (SOURCE / "findings").glob("*.toml")
        for code in tomllib.loads(file.read_text("utf-8"))
    ]
    assert len(codes) == len(set(codes))
    source = "".join(path.read_text("utf-8") for path in SOURCE.rglob("*.py"))
    assert [code for code in codes if f'"{code}"' not in source] == []
    assert set(re.findall(r'Finding\(\s*"(\w+)"', source)) <= set(codes)
    for entry in catalogue().values():
        assert entry["level"] in ("doubt", "warning", "info")
        assert set(entry) <= {"level", "text", "plain", "shared"}


def test_an_analyst_can_query_findings_and_pseudonyms_hide_their_holdings(finished):
    asked = "SELECT level, (facts ->> 'count')::INT, facts ->> 'first', message FROM findings "
    asked += "WHERE code = 'no_region'"
    [(level, count, first, _)] = query(finished, asked)
    assert (level, count) == ("warning", 5)
    assert "085" in first
    with open_run(finished, key=b"0123456789abcdef") as shared:
        [(_, count, first, message)] = shared.execute(asked).fetchall()
    assert (count, first) == (5, "(withheld)")
    assert message.startswith("5 of 90 nodes")
    assert "085" not in message
