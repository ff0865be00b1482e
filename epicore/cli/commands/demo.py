"""`epicore demo`."""

import shlex
import shutil
import sys
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from epicore.cli.commands.run import Details, Direct, run
from epicore.cli.terminal import show, tell
from epicore.errors import InputError


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to put it.")] = Path("epicore-demo"),
    scale: Annotated[float, typer.Option(help="1 is 183,454 holdings.")] = 0.2,
    seed: Annotated[int, typer.Option(help="Seed of the synthetic country.")] = 1,
    direct: Direct = False,
    details: Details = False,
) -> None:
    """Run a whole study on a synthetic German cattle year."""
    from epicore.network.synthetic import generate_country
    from epicore.network.synthetic.outbreak import generate_outbreak
    from epicore.study.sections import DEFAULT_DATABASE

    template = files("epicore.study").joinpath("demo.toml").read_bytes()
    study, database = folder / "study.toml", folder / DEFAULT_DATABASE
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the demo.")
    ours = study.is_file() and study.read_bytes().startswith(template.splitlines()[0])
    if not ours and (study.exists() or database.exists()):
        raise InputError(f"{folder} holds a study of your own. Name another folder for the demo.")
    tell(f"Making a synthetic country at scale {scale:g} in {folder} ...")
    country, raw = generate_country(scale, seed), folder / "data" / "raw"
    country.write(raw)
    generate_outbreak(country, seed).write(raw)
    del country
    study.write_bytes(template)
    run(study, direct, details=details)
    tests, where = (shlex.quote(str(path)) for path in (raw / "synthetic_tests.csv", database))
    show(f"Try: epicore outbreak {tests} --db {where}")
    show(f'Try: epicore sql "FROM standings" --db {where}')
    # After `make demo` the environment is not active, and the bare command would not be found.
    beside = Path(sys.executable).with_name("epicore")
    program = "epicore" if shutil.which("epicore") or not beside.is_file() else str(beside)
    show(f"Open the explorer: {shlex.quote(program)} explore --db {where}")
