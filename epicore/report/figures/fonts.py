"""A small copy of the figures' font.

Each PDF embeds the letters that it uses. Cutting them from the 6,000 of DejaVu Sans takes longer
than drawing the figure, and cutting them from a few hundred does not.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from uuid import uuid4

import matplotlib
from matplotlib.font_manager import FontProperties, findfont

_WHOLE = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_LETTERS = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"βμ–−…"])


def use_small_font(texts: Sequence[tuple[str, FontProperties]]) -> None:
    """Point the texts' fonts at the small copy, if they are DejaVu Sans and it has every letter."""
    fonts = {id(font): font for _, font in texts}.values()
    usual = all(
        len(font.get_family()) == 1 and Path(findfont(font)) == _WHOLE for font in set(fonts)
    )
    if usual and all(_LETTERS.issuperset(text) for text, _ in texts) and (copy := _small_copy()):
        for font in fonts:
            font.set_file(copy)


@cache
def _small_copy() -> Path | None:
    """It is kept in Matplotlib's cache. None if that cannot be written."""
    digest = hashlib.sha256(_WHOLE.read_bytes() + "".join(sorted(_LETTERS)).encode())
    path = Path(matplotlib.get_cachedir(), f"epicore-{digest.hexdigest()[:16]}.ttf")
    if not path.is_file():
        partial = path.with_suffix(f".{uuid4().hex}.partial")
        with suppress(OSError):  # on Windows, also if another process was first and has it open
            try:
                _cut(partial)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
    return path if path.is_file() else None


def _cut(path: Path) -> None:
    from fontTools import subset

    options = subset.Options(hinting=False, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]  # the table kern has the pairs
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=map(ord, _LETTERS))
    with subset.load_font(_WHOLE, options) as font:
        subsetter.subset(font)
        font.save(path)
