"""The sizes beyond which a file is refused, all far above those of real registers."""

from epicore.errors import InputError

LINE_BYTES = 2**20
UNPACKED_BYTES = 8 * 2**30
PACKING_RATIO = 200
"""How many times larger than its archive the content may be, once it passes `ANY_RATIO_BYTES`."""
ANY_RATIO_BYTES = 2**28
SHEET_CELLS = 10**8
PARQUET_ROWS = 250_000_000


def check_size(name: str, size: int, packed: int | None = None) -> None:
    """Refuse content of `size` bytes, which took `packed` bytes in an archive."""
    if size > UNPACKED_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {UNPACKED_BYTES / 2**30:g} GiB, unpacked. "
            "Check that it is the right file, or export fewer rows or columns to each file."
        )
    if packed is not None and size > max(ANY_RATIO_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than the limit of {PACKING_RATIO} times its size, which no "
            "table of records does. Check that it is the right file, or unpack it yourself."
        )


def check_lines(name: str, data: bytes) -> None:
    """Refuse text with a line longer than the limit."""
    start = 0
    while start + LINE_BYTES < len(data):
        end = data.rfind(b"\n", start, start + LINE_BYTES + 1)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: the line is longer than the limit of {LINE_BYTES:,} bytes. "
                "Export the file again with one record on each line."
            )
        start = end + 1
