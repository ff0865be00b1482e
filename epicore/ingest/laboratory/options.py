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
    holding: Column | None = Field(default=None, description="the column of the holding")
    date: Column | None = Field(default=None, description="the column of the date of sampling")
    result: Column | None = Field(
        default=None, description='its column; "none" if all are confirmed cases'
    )
    kind: Column | None = Field(
        default=None, description='the column of the kind of test, or "none"'
    )
    sensitivity: Column | None = Field(default=None, description='its column, or "none"')
    specificity: Column | None = Field(default=None, description='its column, or "none"')
    culled: Column | None = Field(
        default=None, description='the column with the date of culling, or "none"'
    )
    default_kind: Literal["virus", "antibody"] | None = Field(
        default=None, description="of results that name no kind of test"
    )
    positive: tuple[str, ...] = Field(default=(), description="the file's own words for it")
    negative: tuple[str, ...] = Field(default=(), description="the file's own words for it")
    inconclusive: tuple[str, ...] = Field(default=(), description="the file's own words for it")
    virus: tuple[str, ...] = Field(default=(), description="the file's own words for such a test")
    antibody: tuple[str, ...] = Field(
        default=(), description="the file's own words for such a test"
    )
    skip_unknown: bool = Field(
        default=False, description="go on without positives of unknown holdings"
    )
    identifiers: Literal["exact", "loose"] | None = Field(
        default=None, description="how they are matched"
    )
    date_format: str | None = Field(default=None, description="such as %d/%m/%Y")
    time_zone: str | None = Field(default=None, description="such as Europe/Berlin")
    keep: dict[str, tuple[str, ...]] = Field(default={}, description='such as { disease = "BVD" }')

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
