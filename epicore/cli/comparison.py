"""What `epicore compare` says, as values for JSON and laid out for the terminal."""

from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from epicore.cli.progress import TerminalProgress
from epicore.cli.study_text import toml_value
from epicore.cli.terminal import indented, show, show_table
from epicore.report.briefing.changes import changed_verdicts, new_verdict, risk_headline
from epicore.report.briefing.standings import word
from epicore.report.briefing.words import Words, cut
from epicore.report.source import Source
from epicore.report.text import counted, value_or_status
from epicore.store.changes import threshold_changes
from epicore.store.connections import open_database
from epicore.store.queries import named_query, run_rows
from epicore.store.runs import run_row
from epicore.store.standings import standings_of

_MOST_ROWS = 30
_LONGEST = 60
_OF_A_THRESHOLD = (
    "region",
    "mu_label",
    "model",
    "previous_beta",
    "previous_status",
    "beta",
    "status",
    "change",
)


def comparison(database: Path, before: int, after: int) -> dict[str, Any]:
    from epicore.pipeline.comparing import causes  # which loads Numba

    with open_database(database) as connection:
        runs = [run_row(connection, database, number) for number in (before, after)]
        moves = threshold_changes(connection, runs[1], before)
        assert moves is not None
        words, changed = Words(Source(connection)), changed_verdicts(moves)
        why = causes(connection, database, moves, changed, TerminalProgress())
        differences = moves.differences
        return {
            "runs": [{key: run[key] for key in ("run_id", "name", "finished_at")} for run in runs],
            "settings": [change.as_json() for change in differences.settings],
            "versions": [change.as_json() for change in differences.versions],
            "inputs": [
                {"role": c.path[0], "file": c.path[1], "before": c.before, "after": c.after}
                for c in differences.inputs
            ],
            "contacts": _contacts(connection, before, after),
            "thresholds": {
                "comparable": moves.comparable,
                "compared": moves.shared.height,
                "text": " ".join(
                    [
                        moves.why_none
                        if moves.moved.is_empty()
                        else risk_headline(moves, bool(changed)),
                        *moves.edits,
                    ]
                ),
                "moved": moves.moved.select(_OF_A_THRESHOLD).to_dicts(),
            },
            "verdicts": {
                "compared": len(moves.standings),
                "changed": [
                    {
                        "disease": now.mu_label,
                        "region": now.region,
                        "before": word(was),
                        "after": word(now),
                        "cause": cause,
                        "text": new_verdict(words, moves, was, now, cause).text,
                    }
                    for (was, now), cause in zip(changed, why, strict=True)
                ],
                "in_one_run": _in_one_run(connection, before, after),
            },
        }


def _contacts(connection: DuckDBPyConnection, before: int, after: int) -> dict[str, Any]:
    """The counts, or else the `obstacle` to counting."""
    for run in (before, after):
        if run_rows(connection, "pruned_runs", run).height:
            return {"obstacle": f"run {run} has been pruned"}
    query = "SELECT obstacle FROM all_runs.clocks_of(?, ?)"
    [(obstacle,)] = connection.execute(query, [before, after]).fetchall()
    if obstacle:
        return {"obstacle": obstacle}
    counts = named_query(connection, "contact_changes", before=before, after=after)
    return {"obstacle": None, **counts.row(0, named=True)}


def _in_one_run(connection: DuckDBPyConnection, *runs: int) -> list[dict[str, Any]]:
    """The verdicts on a disease or a place that the other run does not judge."""
    judged = []
    for run in runs:
        diseases = set(run_rows(connection, "diseases", run)["disease"])
        own = (each for each in standings_of(connection, run) if each.mu_label in diseases)
        judged.append({(each.mu_label, each.region): word(each) for each in own})
    return [
        {"run_id": run, "disease": disease, "region": region, "verdict": verdict}
        for run, own, other in zip(runs, judged, judged[::-1], strict=True)
        for (disease, region), verdict in own.items()
        if (disease, region) not in other
    ]


def show_comparison(found: dict[str, Any]) -> None:
    before, after = (run["run_id"] for run in found["runs"])
    sides = [f"run {before}", f"run {after}"]
    show(
        "From run {run_id} of {finished_at:%Y-%m-%d %H:%M} UTC".format(**found["runs"][0])
        + " to run {run_id} of {finished_at:%Y-%m-%d %H:%M} UTC".format(**found["runs"][1])
    )
    _show_verdicts(found["verdicts"])
    for title in ("settings", "versions"):
        show(f"\n{title.upper()}")
        cells = [[c["key"], _setting(c["before"]), _setting(c["after"])] for c in found[title]]
        _show_rows(["key", *sides], cells, "They are the same.")
    show("\nINPUTS")
    cells = [
        [c["file"], c["role"], "removed" if not c["after"] else "changed" if c["before"] else "new"]
        for c in found["inputs"]
    ]
    _show_rows(["file", "role", "state"], cells, "They are the same.")
    show("\nMOVEMENTS")
    show(indented(_contact_words(found["contacts"], before, after)))
    show("\nTHRESHOLDS")
    show(indented(found["thresholds"]["text"]))
    cells = list(map(move_cells, found["thresholds"]["moved"]))
    _show_rows(["region", "mu", "model", *sides, "change"], cells)


def _show_verdicts(verdicts: dict[str, Any]) -> None:
    show("\nVERDICTS")
    for each in verdicts["changed"]:
        show(indented(each["text"], "- "))
    if not verdicts["changed"]:
        show(
            indented(
                "None has changed." if verdicts["compared"] else "The runs have none in common."
            )
        )
    cells = [
        [v["disease"], v["region"], v["verdict"], f"run {v['run_id']}"]
        for v in verdicts["in_one_run"]
    ]
    _show_rows(["disease", "region", "verdict", "only in"], cells)


def _show_rows(header: list[str], cells: list[list[str]], otherwise: str = "") -> None:
    if cells:
        show_table(header, cells[:_MOST_ROWS], left=(0, 1, 2))
    elif otherwise:
        show(indented(otherwise))
    if len(cells) > _MOST_ROWS:
        show(f"There are {len(cells) - _MOST_ROWS:,} more, which --format json lists.")


def _setting(value: Any) -> str:
    return "not set" if value is None else cut(toml_value(_given(value)), _LONGEST)


def _given(value: Any) -> Any:
    """A section without the keys that are not set."""
    if isinstance(value, dict):
        return {key: _given(each) for key, each in value.items() if each not in (None, [], {})}
    return list(map(_given, value)) if isinstance(value, list) else value


def _contact_words(contacts: dict[str, Any], before: int, after: int) -> str:
    if contacts["obstacle"]:
        return f"The runs' contacts cannot be compared: {contacts['obstacle']}."
    added, removed, reweighted = (contacts[key] for key in ("added", "removed", "reweighted"))
    if not (total := added + removed + reweighted):
        return "They are the same."
    ends = dict.fromkeys(contacts[key].removesuffix(" 00:00:00") for key in ("earliest", "latest"))
    return (
        f"{counted(total, 'contact')} of {' to '.join(ends)} differ{'s' * (total == 1)}: "
        f"{added:,} added, {removed:,} removed and {reweighted:,} with another weight. "
        f'For the list: epicore sql "FROM changed_contacts({before}, {after})"'
    )


def move_cells(move: dict[str, Any]) -> list[str]:
    return [
        move["region"],
        move["mu_label"],
        move["model"].upper(),
        value_or_status(move["previous_beta"], move["previous_status"]),
        value_or_status(move["beta"], move["status"]),
        "" if move["change"] is None else f"{move['change']:+.2%}",
    ]
