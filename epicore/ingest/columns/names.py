"""Understanding a column's name by its parts, as in `id_orig` or `codigo.sitio.destino`."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)")
_PAIRED = (("tail", "head"), ("node", "dest"), ("ego", "alter"), ("actor", "partner"))
_PAIRED_ENDINGS = (("1", "2"), ("a", "b"), ("i", "j"), ("0", "1"))


@dataclass(frozen=True)
class Rule:
    """Which names mean one role. Each field lists groups of `words.toml`."""

    needs: str
    """A name must have a word of one of these. A word of the first is the most telling."""
    allows: str = ""
    """These may stand beside it, and so may fillers."""
    refuses: str = ""
    strict: bool = True
    """Whether a part that is neither needed nor allowed rules the name out, or only counts
    against it."""

    def rank(self, name: str) -> tuple[int, int] | None:
        """Lower for a better name, and None for one that does not fit."""
        parts = set(name_parts(name))
        groups = [parts & words(group) for group in self.needs.split()]
        if not any(groups):
            return None
        rest = parts - words(f"{self.needs} {self.allows} filler")
        if rest & words(self.refuses) or (rest and self.strict):
            return None
        return len(rest), next(i for i, found in enumerate(groups) if found)


_NO_END = "attribute place date time year month week day hour count animals moved"
_NO_START = "paperwork end duration identifier attribute place count animals holding"
RULES = {
    "time": Rule(
        "date start time day week", "movement moved source minute second", _NO_START, strict=False
    ),
    "source": Rule("source", "identifier holding number", _NO_END, strict=False),
    "target": Rule("target", "identifier holding number", _NO_END, strict=False),
    "weight": Rule("animals count moved", "number movement source"),
    "animal": Rule("animal", "identifier number"),
    "holding": Rule("holding", "identifier number"),
    "id": Rule("holding identifier", "number"),
    "time_of_day": Rule("time hour start", "movement source day"),
    "year": Rule("year", "movement date source"),
    "month": Rule("month", "movement date number source"),
    "week": Rule("week", "movement date number year"),
    "day": Rule("day", "movement date number month year"),
    "until": Rule("end", "date time day hour minute second movement"),
    "duration": Rule("duration", "time day hour minute second movement", "paperwork", strict=False),
    "status": Rule("status", strict=False, refuses="source target attribute place"),
    "event": Rule("event movement", "identifier"),
}


def paired_names(header: Sequence[str], among: Sequence[int]) -> list[tuple[int, int]]:
    """Positions whose names go together as the two ends, such as `user_a` and `user_b`."""
    places = {name_parts(header[i]): i for i in among}
    pairs: list[tuple[tuple[str, ...], ...]] = [((first,), (second,)) for first, second in _PAIRED]
    for parts in places:
        if not set(parts) & words(_NO_END):
            for first, second in _PAIRED_ENDINGS:
                if first in parts:
                    pairs.append((parts, tuple(second if p == first else p for p in parts)))
    return [(places[one], places[other]) for one, other in pairs if {one, other} <= places.keys()]


def has_word(name: str, groups: str) -> bool:
    """Whether a part of the name is in one of the groups."""
    return bool(set(name_parts(name)) & words(groups))


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@lru_cache(maxsize=4096)
def name_parts(name: str) -> tuple[str, ...]:
    """The words of a name, each as its key.

    >>> name_parts("Código.sitioDestino2"), name_parts("IDORIG")
    (('codigo', 'sitio', 'destino', '2'), ('id', 'orig'))
    """
    pieces = re.split(r"[\W_]+", _BOUNDARY.sub(" ", unicodedata.normalize("NFC", name[:200])))
    return tuple(word for piece in pieces if piece for word in _unglued(name_key(piece)))


@cache
def words(groups: str) -> frozenset[str]:
    """The words of some groups, whose names are separated by spaces."""
    return frozenset(word for group in groups.split() for word in _listed("words")[group])


def value_words(group: str) -> list[str]:
    """The keys of the cell values that have one meaning, such as "arrival"."""
    return _listed("values")[group]


def _unglued(key: str) -> tuple[str, ...]:
    """Split a key such as "idorig" into known words, or leave it whole if that fails."""
    known = words(" ".join(_listed("words")))
    if key in known or len(key) > 40:
        return (key,)
    for cut in range(len(key) - 2, 1, -1):
        parts = (key[:cut], *_unglued(key[cut:])) if key[:cut] in known else (key,)
        if known.issuperset(parts) and max(map(len, parts)) > 3:
            return parts
    return (key,)


@cache
def word_file(path: str) -> dict[str, Any]:
    """One of the TOML files of words, by its path within `epicore/ingest`."""
    return tomllib.loads((files("epicore.ingest") / path).read_text("utf-8"))


@cache
def _listed(section: str) -> dict[str, list[str]]:
    return {name: text.split() for name, text in word_file("columns/words.toml")[section].items()}
