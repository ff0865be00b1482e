import pytest

from epicore.ingest import ContactOptions, read_contacts


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to moves.csv and read it as contacts."""

    def write_and_read(content, **options):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "moves.csv").write_bytes(data)
        return read_contacts(ContactOptions(files="moves.csv", **options), tmp_path)

    return write_and_read


@pytest.fixture
def read_folder(tmp_path_factory):
    """Write each text to a CSV file of its name in a new folder, and read them together."""

    def write_and_read(texts, **options):
        folder = tmp_path_factory.mktemp("exports")
        for name, text in texts.items():
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        contacts = read_contacts(ContactOptions(files="*.csv", **options), folder)
        files = contacts.files
        shares = files.select("rows_used", "rows_rejected", "rows_filtered", "rows_duplicate")
        assert shares.sum_horizontal().to_list() == [t.count("\n") - 1 for t in texts.values()]
        assert shares.sum_horizontal().to_list() == files["rows_read"].to_list()
        return contacts

    return write_and_read
