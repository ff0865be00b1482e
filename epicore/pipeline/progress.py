"""How a run says where it is."""


class Progress:
    """Says nothing. The command line overrides it."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A stage begins, made of `total` parts if they are known."""

    def advance(self, part: str) -> None:
        """A part of the stage is done."""
