"""Where the files that are made from a database go by default."""

from pathlib import Path


def output_path(
    database: Path, ending: str, run_id: int | None = None, pseudonymised: bool = False
) -> Path:
    """A path such as epicore.report.html or epicore.run-3.pseudonymised.report.html."""
    marks = [f"run-{run_id}"] * (run_id is not None) + ["pseudonymised"] * pseudonymised
    return database.with_name(".".join([database.stem, *marks, ending]))
