"""What can be told of a user's query without a database."""

import re

_TEXT_OR_COMMENT = re.compile(r"""(?s)'[^']*'|"[^"]*"|`[^`]*`|\$\$.*?\$\$|--[^\n]*|/\*.*?\*/""")
_BRACKETS = re.compile(r"\([^()]*\)")
_READS = re.compile(r"(?i)[\s(]*(?:select|with|from|table|values)\b[^;]*[;\s]*")


def one_reading(query: str) -> str:
    """The query. Raises `ValueError` for a statement of another kind, or for several."""
    if not _READS.fullmatch(_TEXT_OR_COMMENT.sub(" ", query)):
        raise ValueError('give one statement that reads, such as "select * from movements"')
    return query


def has_order(query: str) -> bool:
    """Whether the query orders its result.

    >>> has_order("select * from moves order by entered")
    True
    >>> has_order("select rank() over (order by entered) from moves -- order by day")
    False
    """
    outer, inner = _TEXT_OR_COMMENT.sub(" ", query), 1
    while inner:
        outer, inner = _BRACKETS.subn(" ", outer)
    return bool(re.search(r"(?i)\border\s+by\b", outer))
