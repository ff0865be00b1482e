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
