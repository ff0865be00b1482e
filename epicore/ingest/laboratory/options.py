"""The settings that say how to read a file of test results."""

from typing import Literal

from pydantic import Field

from epicore.ingest.options import (
    Column,
    ContactOptions,
    DateFormat,
    DialectOptions,
    FilePath,
    Keep,
    OwnWords,
)


class LabOptions(DialectOptions):
    """The keys of `tests` in a study's [outbreak], and the keywords of `read_tests`."""

    file: FilePath = Field(min_length=1)
    # Here - and ? are results.
    missing: tuple[str, ...] = tuple(
        cell for cell in DialectOptions.model_fields["missing"].default if cell not in ("-", "?")
    )
    holding: Column | None = Field(None, description="the column of the holding")
    date: Column | None = Field(None, description="the column of the date of sampling")
    result: Column | None = Field(None, description='its column; "none" if all are confirmed cases')
    kind: Column | None = Field(None, description='the column of the kind of test, or "none"')
    sensitivity: Column | None = Field(None, description='its column, or "none"')
    specificity: Column | None = Field(None, description='its column, or "none"')
    culled: Column | None = Field(
        None, description='the column with the date of culling, or "none"'
    )
    default_kind: Literal["virus", "antibody"] | None = Field(
        None, description="of results that name no kind of test"
    )
    positive: OwnWords = Field((), description="the file's own words for it")
    negative: OwnWords = Field((), description="the file's own words for it")
    inconclusive: OwnWords = Field((), description="the file's own words for it")
    virus: OwnWords = Field((), description="the file's own words for such a test")
    antibody: OwnWords = Field((), description="the file's own words for such a test")
    skip_unknown: bool = Field(False, description="go on without positives of unknown holdings")
    identifiers: Literal["exact", "loose"] | None = Field(None, description="how they are matched")
    date_format: DateFormat | None = Field(None, description="such as %d/%m/%Y")
    time_zone: str | None = Field(None, description="such as Europe/Berlin")
    keep: Keep = Field({}, description='such as { disease = "BVD" }')

    def for_times(self) -> ContactOptions:
        """The settings that the parser of times takes."""
        given = self.model_dump(include={"date_format", "time_zone", "decimal"})
        return ContactOptions(files=[self.file], **given)
