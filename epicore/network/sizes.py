"""Amounts of memory, as the user writes them."""

import re

_UNITS = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 2**20, "gib": 2**30, "tib": 2**40}


def bytes_in(setting: object) -> int:
    """The bytes that a value of the setting `memory` stands for. Raises `ValueError`.

    >>> bytes_in("1.5 GB")
    1500000000
    """
    found = re.fullmatch(r"\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*([a-z]+)\s*", str(setting).lower())
    if not (found and found[2] in _UNITS and float(found[1])):
        raise ValueError('give a size with its unit, such as "2GB" or "500MB"')
    return round(float(found[1]) * _UNITS[found[2]])
