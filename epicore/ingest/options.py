"""The settings that say which files to read and how: a study's [contacts] and [nodes]."""

import codecs
import os
from typing import Annotated, Literal

from pydantic import (
    AliasChoices,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    field_validator,
)

from epicore.ingest.step import parse_step


def _column(value: object) -> str | int:
    if isinstance(value, str) and value.strip():
        return value
    if isinstance(value, int) and not isinstance(value, bool) and value >= 1:
        return value
    raise ValueError("give a column's name, or its position from 1")


def _step(value: object) -> str | int | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('give a positive number, or a duration such as "20s", "1h" or "1d"')
    parse_step(value)
    return value


Column = Annotated[str | int, PlainValidator(_column, json_schema_input_type=str | int)]
StepSetting = Annotated[
    str | int | float, PlainValidator(_step, json_schema_input_type=str | float)
]

_SEPARATOR_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
}


class DialectOptions(BaseModel):
    """How a file is written. Each setting is found from the file unless it is given."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    header: bool | None = Field(None, description="Whether a row names the columns.")
    sheet: str | int | None = Field(
        None, description="The sheet of a workbook, by its name or its position from 1."
    )
    skip: int | None = Field(
        None, ge=0, description="The number of lines above the header, or above the first record."
    )
    separator: str | None = Field(
        None,
        description='One character, or "comma", "semicolon", "tab", "pipe" or "whitespace".',
    )
    encoding: str | None = Field(
        None, description='The text encoding, such as "utf-8", "cp1252" or "utf-16".'
    )
    decimal: Literal[".", ","] | None = Field(
        None, description='The decimal mark, "." or ",". The other one may group thousands.'
    )
    comment: str = Field(
        "#", description='Lines that start with this are comments; "" if there are none.'
    )
    missing: tuple[str, ...] = Field(
        ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "\\N", "-", "?"),
        description="The cell values that stand for nothing, besides the empty cell.",
    )

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        value = _SEPARATOR_NAMES.get(value.lower(), value)
        if len(value) != 1 or not value.isascii() or value.isalnum() or value in '"\r\n\0':
            raise ValueError('give one character such as ";", or "tab" or "whitespace"')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is not None:
            try:
                "a".encode(codecs.lookup(value).name)
            except (LookupError, ValueError):
                raise ValueError('give an encoding such as "utf-8" or "cp1252"') from None
        return value


class ContactOptions(DialectOptions):
    """The files of dated contacts. A column is given by its name or its position from 1."""

    files: list[str] = Field(min_length=1, description="Paths or glob patterns of the files.")
    time: Column | None = Field(None, description="The column with the date or numeric time.")
    source: Column | None = Field(None, description="The column with the sending node.")
    target: Column | None = Field(None, description="The column with the receiving node.")
    weight: Column | None = Field(
        None, description='The column with the weight, such as a head count, or "none".'
    )
    directed: bool = Field(True, description="False if a contact works in both directions.")
    step: StepSetting | None = Field(
        None,
        description='The length of a step: a number in the file\'s own unit, or "20s", "15min", '
        '"1h", "1d" or "1w" for dates. The default is 1, or "1d" for dates.',
    )
    date_format: str | None = Field(
        None,
        description='How dates are written: "dmy", "mdy", "ymd", a pattern such as "%d/%m/%Y", '
        'or "number" for numeric time that looks like dates.',
    )
    time_zone: str | None = Field(
        None, description='The zone of times that state none, such as "Europe/Berlin".'
    )

    @field_validator("files", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        if isinstance(value, str | os.PathLike):
            value = [value]
        if isinstance(value, list | tuple):
            return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value]
        return value

    @field_validator("date_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value is None or "%" in value:
            return value
        if value.lower() not in ("dmy", "mdy", "ymd", "number"):
            raise ValueError('give "dmy", "mdy", "ymd", "number" or a pattern such as "%d/%m/%Y"')
        return value.lower()


class NodeOptions(DialectOptions):
    """The table of nodes. A column is given by its name or its position from 1."""

    file: str = Field(description="The path of the file.")
    id: Column | None = Field(None, description="The column with the node's identifier.")
    region: Column | None = Field(None, description="The column with the node's region.")
    type: Column | None = Field(None, description="The column with the kind of node.")
    x: Column | None = Field(
        None,
        validation_alias=AliasChoices("x", "lon", "longitude"),
        description="The column with the longitude or easting.",
    )
    y: Column | None = Field(
        None,
        validation_alias=AliasChoices("y", "lat", "latitude"),
        description="The column with the latitude or northing.",
    )
    mu: Column | None = Field(
        None,
        description="The column with the node's recovery probability per step, "
        "as a number or a fraction such as 1/28.",
    )

    @field_validator("file", mode="before")
    @classmethod
    def _path_text(cls, value: object) -> object:
        return os.fspath(value) if isinstance(value, os.PathLike) else value
