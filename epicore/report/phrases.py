"""Thresholds, rates and names in plain words."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from epicore.network import reading
from epicore.report.source import Source
from epicore.store.graph import clock_of

Row = Mapping[str, Any]

_ANIMALS = re.compile(r"anima[il]|\bheads?\b|cattle|\bpigs\b|sheep|tiere", re.IGNORECASE)


def number(value: float) -> str:
    """Three significant digits."""
    return f"{value:,.0f}" if 99.95 <= value < 1e9 else f"{value:#.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 5) -> str:
    shown = [shortened(name, 60) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def shortened(name: str, most: int) -> str:
    """One line that keeps both ends, since long names often differ only at the last."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"


def region_name(region: str) -> str:
    return "Whole network" if region == "all" else region


def status_of(standing: Row, model: str) -> str:
    """found, no_threshold, unresolved or too_small_to_analyse, for a row of `report_standings`."""
    if standing["analysed"]:
        return str(standing[f"{model}_status"])
    return str(standing["reason"]).partition(":")[0].replace(" ", "_")


def value_or_status(value: float | None, status: str) -> str:
    return status.replace("_", " ") if value is None else number(value)


def setting(run: Row, section: str, key: str) -> Any:
    """A value of the run's study, or None if it was not given or has been withheld."""
    return ((json.loads(run["study"] or "{}") or {}).get(section) or {}).get(key)


def duration(source: Source, steps: float) -> str:
    return clock_of(source.run).duration(steps)


def recovery(source: Source, mu: float | None, label: str) -> str:
    if mu is None:
        return f"infectious for a time that differs between nodes (μ: {label})"
    unbroken = f"μ = {label}".replace(" ", "\N{NO-BREAK SPACE}")
    return f"infectious for {duration(source, 1 / mu)} on average ({unbroken})"


def beta_unit(source: Source) -> str:
    """What one chance of transmission is."""
    weight = source.run["weight_counts"]
    if weight is None:  # a run of format 7 knows only the study's own name for the column
        weight = "units" if source.query("report_weights").item() else "records"
        weight = (
            "animals" if _ANIMALS.search(str(setting(source.run, "contacts", "weight"))) else weight
        )
    return reading.beta_unit(weight, setting(source.run, "model", "weighting"))
