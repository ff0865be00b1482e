"""A register that is corrected one row at a time, and seeded histories of such rows."""

from datetime import date, timedelta
from typing import NamedTuple

HEADER = "permit,date,from,to,animals,species,status,rev"
FIRST = date(2024, 1, 1)


class Row(NamedTuple):
    permit: str
    date: str = ""
    source: str = ""
    target: str = ""
    animals: str = ""
    species: str = ""
    status: str = ""
    rev: int = 0


def as_text(rows):
    return "".join(f"{line}\n" for line in [HEADER, *(",".join(map(str, row)) for row in rows)])


def history(rng, count, days, rows=()):
    """The rows, and so many more: new records, corrections of each kind, and cancellations."""
    rows = list(rows)

    def movement(permit):
        source, target = rng.choice(list("ABCDEF"), 2, replace=False)
        day = FIRST + timedelta(int(rng.choice(days)))
        return Row(permit, str(day), source, target, str(rng.integers(1, 4)), "pig", "ok")

    for _ in range(count):
        row = movement(f"P{len(rows)}" if rng.random() < 0.95 else "")
        named = [each for each in rows if each.permit and each.date]
        if named and rng.random() < 0.4:
            old = named[rng.integers(len(named))]._replace(status="ok")
            changes = [
                old,
                old._replace(date=row.date),
                old._replace(animals=row.animals),
                old._replace(species="cow"),
                old._replace(target=""),
                old._replace(status="cancelled"),
                Row(old.permit, status="cancelled"),
                row._replace(permit=old.permit),
            ]
            row = changes[rng.integers(len(changes))]
        rows.append(row._replace(rev=len(rows) + 1))
    return rows


def in_place(rows):
    """The table of a register that updates and deletes its rows, by their identifiers."""
    table = {}
    for row in rows:
        table[row.permit or row.rev] = row
        if row.status == "cancelled":
            del table[row.permit]
    return table


def standing(rows):
    """The usable movements of pigs: their date, source, target and weight."""
    return {
        key: (row.date, row.source, row.target, float(row.animals))
        for key, row in in_place(rows).items()
        if row.species == "pig" and row.target
    }


def changes(before, now, old_window, new_window):
    """What `record_changes` should say of two results of `standing`."""
    counts = dict.fromkeys(["added", "corrected", "withdrawn", "entered", "left"], 0)
    dates = []
    for key in before.keys() | now.keys():
        old, new = before.get(key), now.get(key)
        was = bool(old) and old_window[0] <= old[0] <= old_window[1]
        counts_now = bool(new) and new_window[0] <= new[0] <= new_window[1]
        if not (was or counts_now) or (old == new and was == counts_now):
            continue
        if not old:
            change = "added"
        elif not new:
            change = "withdrawn" if new_window[0] <= old[0] <= new_window[1] else "left"
        else:
            change = "corrected" if old != new else "left" if was else "entered"
        counts[change] += 1
        if change in ("corrected", "withdrawn"):
            dates += [each[0] for each, inside in ((old, was), (new, counts_now)) if inside]
    return (*counts.values(), min(dates, default=None))
