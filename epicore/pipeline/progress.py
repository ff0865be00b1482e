"""How a run says where it is."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text with its control codes spelt out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class Progress:
    """Receives a run's progress, and ignores it. The command line's subclasses show it."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A stage begins, made of `total` parts if they are known."""

    def advance(self, part: str) -> None:
        """A part of the stage is done."""

    def remark(self, text: str) -> None:
        """Something that the user should hear now."""
