"""What the user is told about a reading."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Sentences in the order in which they arose, each once."""

    told: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def tell(self, note: str) -> None:
        """Say how something was understood."""
        if note not in self.told:
            self.told.append(note)

    def caution(self, note: str) -> None:
        """Say something that casts doubt on the result."""
        if note not in self.told:
            self.told.append(note)
            self.cautions.append(note)


def counted(number: int, noun: str) -> str:
    """A phrase such as "1 row" or "2,000 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
