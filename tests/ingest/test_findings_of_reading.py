"""The readers' warnings and doubts are values, also when the files come from the cache."""

import pytest

from epicore.findings import Finding
from epicore.ingest import ContactOptions, NodeOptions, cache as reading
from epicore.ingest.contacts import read_coded
from epicore.ingest.formats.files import load_file
from tests.ingest.test_doubts import RECORDS, table


def test_findings_keep_their_values_in_the_cache(tmp_path, monkeypatch):
    rows = [*RECORDS, (3, "108.0", "Müller", 1), ("soon", "a", "b", 1)]
    (tmp_path / "moves.csv").write_text(table(("t", "from", "to", "QZ"), rows), "cp1252")
    (tmp_path / "nodes.csv").write_text("id,x,y\nMüller,east,2\nb,1,2\n", "utf-8")
    digests = {path.resolve(): load_file(path, tmp_path)[0].sha256 for path in tmp_path.iterdir()}

    def findings():
        cache = reading.ReadingCache(tmp_path / "cache", "code", digests, reuse=True)
        options = ContactOptions(files="moves.csv")
        contacts = read_coded(options, tmp_path, read_file=cache.read_part)
        nodes = cache.read_nodes(NodeOptions(file="nodes.csv"), tmp_path)
        cache.finish()
        return [*(d.message for d in contacts.reading.doubts), *contacts.warnings, *nodes.cautions]

    fresh = findings()
    assert [(finding.code, finding.level) for finding in fresh] == [
        ("unused_count", "doubt"),
        ("assumed_encoding", "warning"),
        ("identifier_as_float", "warning"),
        ("rows_set_aside", "warning"),
        ("coordinate_not_a_number", "warning"),
    ]
    assert fresh[3].values["counts"] == {"time is not a number": 1}
    assert not any("Müller" in finding.shareable() for finding in fresh)
    for reader in ("read_part", "read_nodes"):
        monkeypatch.setattr(reading, reader, lambda *_: pytest.fail("parsed again"))
    assert list(map(Finding.row, findings())) == list(map(Finding.row, fresh))
