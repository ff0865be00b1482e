"""What has been told and what is still to be sent, in a file beside the database."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, Field

from epicore.checked_files import read_checked, write_checked
from epicore.pipeline.notifying.addresses import Address, Level
from epicore.pipeline.progress import Progress
from epicore.store.publishing.swap import work_folder
from epicore.store.schema import utc_now

_KEY = "outbox"


class Told(BaseModel):
    """The state of things when they were last looked at. Only a difference from it is news."""

    since: datetime = Field(default_factory=utc_now)
    """When there first were addresses. A verdict that changed before then is no news."""
    run: datetime | None = None
    """When the latest run began. Its number would not do, since a new database counts from 1."""
    failure: tuple[str, str | None] | None = None
    doubts: set[str] = set()
    positives: set[str] = set()
    unknown_positives: int = 0
    stale: bool = False
    unreadable: bool = False


class Message(BaseModel):
    title: str
    paragraphs: list[str]
    level: Level
    written: datetime = Field(default_factory=utc_now)
    delivered: set[str] = set()
    """The keys of the addresses that have it. Any other gets it, such as one that was mended."""
    refusals: dict[str, str] = {}
    """Why it did not go out at the last try, by the name of the address."""


class Outbox(BaseModel):
    told: Told | None = None
    messages: list[Message] = []
    last_written: datetime | None = None
    stale: str | None = None
    """The study's setting, for `epicore status --db`."""

    @classmethod
    def of(cls, database: Path) -> "Outbox":
        return cls.model_validate_json(read_checked(outbox_path(database), _KEY) or "{}")

    def save(self, database: Path) -> None:
        path, content = outbox_path(database), self.model_dump_json().encode()
        if not write_checked(path, _KEY, lambda file: file.write(content)):
            raise OSError(f"{path} cannot be written")

    def deliver(self, database: Path, addresses: list[Address], progress: Progress) -> None:
        """Send each message to each address that lacks it, and note every success at once."""
        for message in list(self.messages):
            message.refusals = {}
            for address in (each for each in addresses if each.key not in message.delivered):
                if refusal := address.send(message.title, message.paragraphs, message.level):
                    message.refusals[address.name] = refusal
                else:
                    message.delivered.add(address.key)
                self.save(database)
                progress.remark(
                    f"Warning: {unsent(message, address.name)}"
                    if refusal
                    else f"Sent “{message.title}” to {address.name}."
                )
            if not message.refusals:
                self.messages.remove(message)
                self.save(database)


def outbox_path(database: Path) -> Path:
    return work_folder(database.resolve()) / "outbox"


def unsent(message: Message, address: str) -> str:
    return (
        f"The message “{message.title}” of {message.written:%Y-%m-%d %H:%M} UTC could not be sent "
        f"to {address}, and the next run tries again. {message.refusals[address]}"
    )
