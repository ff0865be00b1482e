"""Splitting one record into its fields, literally."""

import re
from functools import cache

WHITESPACE = " "
"""The separator that stands for any run of spaces and tabs."""

PADDING = " \t\n\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000"


def split_fields(record: str, separator: str) -> list[str] | None:
    """The fields without their quotes and padding, or None if a quote is left open.

    >>> split_fields('a, "b, ""c"" d",', ",")
    ['a', 'b, "c" d', '']
    """
    if separator == WHITESPACE:
        record = record.strip(" \t")
    pattern = _field_pattern(separator)
    fields: list[str] = []
    position = 0
    while match := pattern.match(record, position):
        quoted, bare, end = match.groups()
        field = (bare if quoted is None else quoted.replace('""', '"')).strip(PADDING)
        if quoted is None and ("\n" in bare or (field.startswith('"') and field.count('"') % 2)):
            break
        fields.append(field)
        if not end:
            return fields
        position = match.end()
    return None


@cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    if separator == WHITESPACE:
        return re.compile(r'(?:"((?:[^"]|"")*+)"|([^ \t]*+))([ \t]+|\Z)')
    mark = re.escape(separator)
    pad = " *" if separator == "\t" else "[ \t]*"
    return re.compile(rf'(?:{pad}"((?:[^"]|"")*+)"{pad}|([^{mark}]*+))({mark}|\Z)')
