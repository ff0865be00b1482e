"""What the user is told about a reading."""

from dataclasses import dataclass, field
from typing import Any

from epicore.network.reading import Doubt


@dataclass
class Notes:
    """Sentences in the order in which they arose, each once."""

    told: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    flags: list[tuple[str | None, str, str]] = field(default_factory=list)
    """The file, kind and message of each finding about the data."""
    columns: dict[str, str | int] = field(default_factory=dict)
    """In the notes on one table, the name or position from 1 of each role's column."""
    doubts: list[Doubt] = field(default_factory=list)
    """Those of the cautions that could change the answer."""

    def tell(self, note: str) -> None:
        """Say how something was understood."""
        if note not in self.told:
            self.told.append(note)

    def caution(self, note: str) -> None:
        """Warn of something in the data that the user should look at."""
        if note not in self.told:
            self.told.append(note)
            self.cautions.append(note)

    def doubt(self, kind: str, note: str, **settings: Any) -> None:
        """Warn that the default reading is probably wrong. `settings` give the other one.

        A doubt that many files raise alike is told of the first.
        """
        if not any((kind, settings) == (known.kind, known.settings) for known in self.doubts):
            self.doubts.append(Doubt(kind, note, settings))
            self.caution(note)

    def flag(self, file: str | None, kind: str, note: str, *, doubt: bool = True) -> None:
        """Record a finding about a file, or about them all, and say it."""
        self.flags.append((file, kind, note))
        (self.caution if doubt else self.tell)(note)

    def extend(self, other: "Notes") -> None:
        """Say all that the other notes say."""
        self.flags += other.flags
        doubts = {doubt.message: doubt for doubt in other.doubts}
        for note in other.told:
            if note in doubts:
                self.doubt(doubts[note].kind, note, **doubts[note].settings)
            else:
                (self.caution if note in other.cautions else self.tell)(note)


def counted(number: int, noun: str) -> str:
    """A phrase such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
