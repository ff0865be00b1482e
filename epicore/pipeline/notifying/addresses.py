"""Sending through Apprise. An address holds secrets, so it is known by its number and service."""

import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal
from urllib.parse import parse_qsl, unquote

from epicore.errors import InputError
from epicore.ingest.addresses import filled_in
from epicore.pipeline.progress import printable

if TYPE_CHECKING:
    from apprise import NotifyBase

Level = Literal["info", "success", "warning", "failure"]

_REFUSED = {
    "attach": "would attach a file",
    "template": "would fetch a template",
    "wkd": "would fetch keys",
    "optional": "would hide that a message was lost",
}
_KEY_FILES = ("keyfile", "subfile", "pgpkey", "pgppub", "pgpprv")
_MARKDOWN_ANYWAY = ("Discord", "Mattermost")
"""Apprise passes text to these as it is, and they read it as Markdown."""
_MENTION = re.compile(r"@(?=\S)|<(?=[!#]|at\b|users/)|\](?=\()", re.IGNORECASE)


@dataclass(frozen=True)
class Address:
    number: int
    written: str = field(repr=False)
    """As the study has it, perhaps with the names of environment variables."""

    @property
    def key(self) -> str:
        """It stays the same if the list is reordered, or a password in the environment changes."""
        return hashlib.sha256(self.written.encode()).hexdigest()[:12]

    @property
    def name(self) -> str:
        scheme = re.match(r"[a-z0-9]{1,20}(?=://)", self.written)
        return f"address {self.number}" + (f" ({scheme[0]})" if scheme else "")

    def check(self) -> None:
        """Raises `InputError` if the address cannot be used. Nothing is contacted."""
        with _unlogged():
            self._service(self._url())

    def send(self, title: str, paragraphs: list[str], level: Level) -> str | None:
        """Returns why the service did not take the message, or None if it did."""
        from apprise import Apprise, NotifyFormat

        with _unlogged():
            try:
                service = self._service(url := self._url())
            except InputError as error:
                return str(error)
            body = "\n\n".join(map(_as_text, paragraphs))
            if str(service.service_name) in _MARKDOWN_ANYWAY:
                title, body = (re.sub(r"[\\*_~`|#\[\]<>]", r"\\\g<0>", t) for t in (title, body))
            result = Apprise(service).notify(body, _as_text(title), level, NotifyFormat.TEXT)
        if result:
            return None
        said = " ".join(dict.fromkeys(entry.message for entry in result.logs()))
        return _without_parts_of(url, said) or "The service did not take it."

    def _url(self) -> str:
        return filled_in(self.written, called=f"{self.number} of notify.urls")

    def _service(self, url: str) -> "NotifyBase":
        from apprise import Apprise, AppriseAsset, LogCapture

        unusable = f"notify.urls, {self.name}, cannot be used"
        for given, value in parse_qsl(url.partition("?")[2].replace(";", "&")):
            if (option := given.strip().lower()) in _REFUSED:
                raise InputError(f"{unusable}: {option}= {_REFUSED[option]}. Leave that out.")
            if option in _KEY_FILES and "://" in value:
                raise InputError(f"{unusable}: {option}= must be the path of a local file.")
            is_mistyped = any(recipient.count("@") != 1 for recipient in value.split(","))
            if option in ("to", "cc", "bcc") and url.startswith("mailto") and is_mistyped:
                raise InputError(f"{unusable}: a recipient under {option}= is no mail address.")
        if re.search(r"[\s,]\w+://", url):
            raise InputError(f"{unusable}: it holds several addresses. Give them as a list.")
        asset = AppriseAsset(
            app_id="epicore",
            app_desc="epicore",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            image_path_mask=False,
            interpret_emojis=False,
            http_redirects=False,  # a redirection to a sign-in page would count as delivered
        )
        service = None
        # Apprise only warns of a part that it drops, such as a mistyped recipient.
        capture = LogCapture(level=logging.WARNING, fmt="%(levelname)s")  # type: ignore[no-untyped-call]
        with capture as levels:
            with suppress(Exception):  # whose message could quote the address
                service = Apprise.instantiate(url, asset)
            has_warned = "WARNING" in levels.getvalue()
        if service is None or has_warned:
            raise InputError(
                f"{unusable}: Apprise does not know the service, or a part is missing or wrong. "
                "An address looks like mailtos://user:${PASSWORD}@host?to=vet@example.org or "
                "jsons://host/path."
            )
        return service


def addresses(urls: list[str]) -> list[Address]:
    return [Address(number, url) for number, url in enumerate(urls, 1)]


def check_addresses(urls: list[str]) -> None:
    """Raises `InputError` for the first that cannot be used. Nothing is contacted."""
    for address in addresses(urls):
        address.check()


def _as_text(paragraph: str) -> str:
    """One line, in which a space without width keeps a mention or a link from taking effect."""
    return _MENTION.sub("\\g<0>\u200b", printable(" ".join(paragraph.split())))


def _without_parts_of(url: str, text: str) -> str:
    """Apprise's words on a failure, without any word that repeats a part of the address."""
    rest = url.partition("://")[2].lower()
    parts = {part for each in (rest, unquote(rest)) for part in re.findall(r"[^/:@?&=,]+", each)}

    def is_secret(word: str) -> bool:
        bare = word.strip("\"'.,;:()")
        return "://" in word or bare in parts or any(p in word for p in parts if len(p) > 3)

    parts -= set(re.findall(r"[?&](\w+)=", rest))  # the names of options, such as "to"
    return " ".join("…" if is_secret(word.lower()) else word for word in text.split())


@contextmanager
def _unlogged() -> Iterator[None]:
    """Keep what these libraries log from the program's handlers, since it quotes addresses."""
    with ExitStack() as stack:
        for log in map(logging.getLogger, ("apprise", "urllib3")):
            stack.callback(setattr, log, "propagate", log.propagate)
            log.propagate = False
        yield
