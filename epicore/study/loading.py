"""Reading a study file."""

import os
import tomllib
from pathlib import Path

from epicore.errors import InputError
from epicore.study.checking import checked
from epicore.study.sections import Study


def load_study(path: str | os.PathLike[str]) -> Study:
    """The checked study. Raises `InputError` for a missing file, bad TOML or an unusable key."""
    path = Path(path)
    try:
        raw = path.read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        settings = tomllib.loads(raw.decode(encoding))
    except OSError as error:
        raise InputError(
            f"The study file {path} cannot be read ({error.strerror}). Check the path."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save the study file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            'Text and fractions need quotes, as in "28d", and paths take forward slashes.'
        ) from None
    return checked(Study, {"name": path.stem, **settings}, f"{path}: ").located(path)
