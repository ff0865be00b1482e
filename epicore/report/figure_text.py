"""Names and numbers as the figures and their readings show them."""

from collections.abc import Mapping
from typing import Any

TimeUnit = tuple[str, float]
"""The plural name of a unit, and the length of a step in it."""

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


def number(value: float) -> str:
    """Three significant digits, or a whole number from 100 on."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    """A share that is neither nothing nor everything is never rounded to 0% or 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:,.0%}"


def counted(value: float, plural: str) -> str:
    text = number(value)
    return f"{text} {plural.removesuffix('s') if text == '1' else plural}"


def duration(steps: float, unit: TimeUnit) -> str:
    """In the unit, or in a smaller one if it is less than one of it."""
    name, step = unit
    if name not in _SECONDS or steps * step >= 1 or steps == 0:
        return counted(steps * step, name)
    seconds = steps * step * _SECONDS[name]
    name = next((name for name, length in _SECONDS.items() if seconds >= length), "seconds")
    return counted(seconds / _SECONDS[name], name)


def shortened(text: str, most: int = 18) -> str:
    """One line that keeps both ends of a long name, since names often differ only at one."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(line) <= most:
        return line
    tail = most // 3
    return f"{line[: most - tail - 1]}…{line[-tail:]}"


def case_title(case: Mapping[str, Any]) -> str:
    """The region and μ of a row of results, and its β and outbreak if it has them."""
    region = "whole network" if case["region"] == "all" else shortened(case["region"], 60)
    parts = [region, f"μ = {case['mu_label']}"]
    if "outbreak" in case:
        parts += [f"β = {case['beta_label']}", shortened(case["outbreak"], 60)]
    return ", ".join(parts)


def case_name(kind: str, case: Mapping[str, Any]) -> str:
    parts = [kind, case["region"], "mu", case["mu_label"]]
    if "outbreak" in case:
        parts += ["beta", case["beta_label"], case["outbreak"]]
    return "-".join(parts)
