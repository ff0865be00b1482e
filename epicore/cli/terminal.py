"""Writing to the terminal. Users' text is shown as it is, never as markup or control codes."""

import logging
import sys
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len

from epicore.pipeline.progress import printable


def tell(message: str) -> None:
    """Progress, warnings and errors go to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def telling_of_compiling() -> Iterator[None]:
    """Say once that kernels are being compiled, when their cache first logs it."""
    log, told = logging.getLogger("epicore.compiling"), False

    def tell_once(record: logging.LogRecord) -> bool:
        nonlocal told
        if not told:
            told = True
            tell("Compiling epicore's calculations for this computer. Later runs skip this.")
        return False

    log.setLevel(logging.INFO)
    log.addFilter(tell_once)
    try:
        yield
    finally:
        log.removeFilter(tell_once)
        log.setLevel(logging.NOTSET)


def show(text: str = "") -> None:
    """Results go to standard output."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


def indented(paragraph: str, mark: str = "") -> str:
    """A paragraph under a heading, after a `mark` such as that of a list.

    Dates and identifiers are not broken at their hyphens.
    """
    first, others = f"  {mark}", " " * (2 + len(mark))
    return textwrap.fill(
        paragraph, 100, initial_indent=first, subsequent_indent=others, break_on_hyphens=False
    )


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: Collection[int] = (0,)
) -> None:
    """Aligned columns that are never cut short, to the right except for those in `left`."""
    lines = [[printable(cell).replace("\n", "\\n") for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = []
        for column, (cell, width) in enumerate(zip(line, widths, strict=True)):
            gap = " " * (width - cell_len(cell))
            cells.append(cell + gap if column in left else gap + cell)
        show("  ".join(cells).rstrip())
