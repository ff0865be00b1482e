import re
from pathlib import Path

import pytest

from docs.data_dictionary import data_dictionary
from epicore.store.queries import script, script_names
from tests.studies import movements, query


def test_every_table_view_and_column_has_a_comment(finished):
    bare = """
        SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND comment IS NULL
        UNION SELECT table_name, '' FROM duckdb_tables() WHERE comment IS NULL
        UNION SELECT view_name, '' FROM duckdb_views() WHERE NOT internal AND comment IS NULL"""
    assert query(finished, bare) == []


def test_the_data_dictionary_is_fresh():
    page = Path(__file__).parents[2] / "docs" / "reference" / "dictionary.md"
    assert page.read_text("utf-8") == data_dictionary(), "run `make dictionary`"


def test_the_file_has_the_storage_format_of_duckdb_1_5(finished):
    tags = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE path IS NOT NULL"
    assert query(finished, tags) == [("v1.5.0+",)]


@pytest.mark.parametrize("name", script_names("examples"))
def test_each_example_query_has_an_answer(finished, name):
    assert query(finished, script(name))


def test_quick_resales_are_counted_as_a_loop_would(finished):
    contacts = {(day, source, target) for day, source, target, _ in movements()}
    node, count, _ = query(finished, script("examples/quick_resales"))[0]
    received = [day for day, _, target in contacts if target == node]
    sent = [day for day, source, _ in contacts if source == node]
    assert count == sum(any(0 < (day - before).days <= 6 for before in received) for day in sent)


def test_views_avoid_what_duckdb_1_5_cannot_read_back():
    code = re.sub("--.*", "", "".join(map(script, script_names("views"))))
    assert not re.findall(r"\bif\(", code, re.IGNORECASE)
