"""A small copy of the figures' font.

Each PDF embeds the letters that it uses. Cutting them from the 6,000 of DejaVu Sans takes longer
than drawing the figure, and cutting them from a few hundred does not.
"""

import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import BinaryIO

import matplotlib
from matplotlib.font_manager import FontProperties, findfont

from epicore.checked_files import read_checked, write_checked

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
    is_whole = read_checked(path, path.name) or write_checked(path, path.name, _cut)
    return path if is_whole else None


def _cut(file: BinaryIO) -> None:
    from fontTools import subset

    options = subset.Options(hinting=False, notdef_outline=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]  # the table kern has the pairs
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=map(ord, _LETTERS))
    with subset.load_font(_WHOLE, options) as font:
        subsetter.subset(font)
        font.save(file)
