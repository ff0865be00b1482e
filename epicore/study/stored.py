"""A study as the view `runs` holds it, made into a study again."""

import json
from typing import Any

from epicore.study.checking import checked
from epicore.study.sections import Study


def stored_study(text: str, where: str = "") -> Study:
    """It has no folder, so its files cannot be read. It may be that of an earlier release."""
    settings = _without(json.loads(text), None)
    # Sweeps began at the first step before there was a choice.
    settings["monte_carlo"] = {"random_start": False} | settings.get("monte_carlo", {})
    for section in (settings, settings.get("outbreak", {})):
        section["scenarios"] = measures_as_written(section.get("scenarios", []))
    return checked(Study, settings, where)


def measures_as_written(stored: Any) -> Any:
    """Stored measures without the empty lists that stand for keys that were not given."""
    return _without(stored, [])


def _without(stored: Any, blank: object) -> Any:
    if isinstance(stored, dict):
        return {key: _without(value, blank) for key, value in stored.items() if value != blank}
    return [_without(each, blank) for each in stored] if isinstance(stored, list) else stored
