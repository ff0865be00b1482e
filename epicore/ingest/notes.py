"""What the user is told about a reading."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Sentences in the order in which they arose, each once."""

    told: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    flags: list[tuple[str | None, str, str]] = field(default_factory=list)
    """The file, kind and message of each finding about the data."""
    columns: dict[str, str | int] = field(default_factory=dict)
    """In the notes on one table, the name or position from 1 of each role's column."""

    def tell(self, note: str) -> None:
        """Say how something was understood."""
        if note not in self.told:
            self.told.append(note)

    def caution(self, note: str) -> None:
        """Say something that casts doubt on the result."""
        if note not in self.told:
            self.told.append(note)
            self.cautions.append(note)

    def flag(self, file: str | None, kind: str, note: str, *, doubt: bool = True) -> None:
        """Record a finding about a file, or about them all, and say it."""
        self.flags.append((file, kind, note))
        (self.caution if doubt else self.tell)(note)

    def extend(self, other: "Notes") -> None:
        """Say all that the other notes say."""
        self.flags += other.flags
        for note in other.told:
            (self.caution if note in other.cautions else self.tell)(note)


def counted(number: int, noun: str) -> str:
    """A phrase such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
