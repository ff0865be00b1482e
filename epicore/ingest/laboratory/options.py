"""The settings that say how to read a file of test results."""

import os
from typing import Literal

from pydantic import Field, field_validator

from epicore.ingest.options import Column, ContactOptions, DialectOptions


class LabOptions(DialectOptions):
    """The keys of `tests` in a study's [outbreak], and the keywords of `read_tests`."""

    file: str = Field(min_length=1)
    # Here - and ? are results.
    missing: tuple[str, ...] = tuple(
        cell for cell in DialectOptions.model_fields["missing"].default if cell not in ("-", "?")
    )
    holding: Column | None = None
    date: Column | None = None
    result: Column | None = None
    kind: Column | None = None
    sensitivity: Column | None = None
    specificity: Column | None = None
    default_kind: Literal["virus", "antibody"] | None = None
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    inconclusive: tuple[str, ...] = ()
    virus: tuple[str, ...] = ()
    antibody: tuple[str, ...] = ()
    skip_unknown: bool = False
    identifiers: Literal["exact", "loose"] | None = None
    date_format: str | None = None
    time_zone: str | None = None
    keep: dict[str, tuple[str, ...]] = {}  # noqa: RUF012

    @field_validator("file", mode="before")
    @classmethod
    def _path_text(cls, value: object) -> object:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("positive", "negative", "inconclusive", "virus", "antibody", mode="before")
    @classmethod
    def _own_words(cls, value: object) -> object:
        return ContactOptions._listed_as_text(value)

    @field_validator("keep", mode="before")
    @classmethod
    def _kept_values(cls, value: object) -> object:
        return ContactOptions._as_text(value)

    @field_validator("date_format")
    @classmethod
    def _date_format(cls, value: str | None) -> str | None:
        return ContactOptions._known_format(value)

    def for_times(self) -> ContactOptions:
        """The settings that the parser of times takes."""
        given = self.model_dump(include={"date_format", "time_zone", "decimal"})
        return ContactOptions(files=[self.file], **given)
