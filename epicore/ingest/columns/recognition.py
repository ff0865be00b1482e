"""Finding the columns that have no usual name, from the parts of their names and their cells."""

import re
from statistics import median

from epicore.findings import Finding
from epicore.ingest.columns import names, unused
from epicore.ingest.columns.names import has_word, name_key, name_parts, value_words, words
from epicore.ingest.columns.roles import Choice
from epicore.ingest.columns.samples import DATE, FEWEST_ROWS, NUMBER, TIME_OF_DAY, UNIX, YEAR
from epicore.ingest.options import ContactOptions

ISO_WEEK = re.compile(r"(?i)(\d{4})[- ]?W(\d\d?)")
_HOUR = re.compile(r"[01]?\d|2[0-3]")
_DIRECTION = re.compile(r"(?i)(?:un)?directed|mutual")
_TRUTH = re.compile(r"(?i)true|false|yes|no|[01tf]")
_LENGTH = re.compile(r"\d+:[0-5]\d:[0-5]\d|[\d.]+ ?[a-z]+")


def complete_movements(choice: Choice, options: ContactOptions) -> None:
    """Find the remaining columns of a file with a source and a target in each row."""
    chosen, sample = choice.chosen, choice.sample
    if choice.header is None:
        _order_by_cells(choice, options)
    else:
        _find_ends(choice, options)
        complete_time(choice, options)
    if not {"time", "source", "target"} <= chosen.keys():
        if not choice.at("source", "target"):
            choice.advice = _other_kind_of_file(choice)
        return
    guessed = options.weight is None and choice.by_parts("weight", sample.numbers)
    of_animals = "weight" in chosen and counts_animals(choice.name(chosen["weight"]))
    if "animal" not in chosen and not of_animals:
        _find_spells(choice, options)  # for animals an end or a duration is that of the journey
    if options.time is None:
        _mention_arrival_date(choice)
    complete_status(choice, options)
    for position in choice.free:
        stated = name_key(choice.name(position)) == "directed" and sample.holds(position, _TRUTH)
        if stated or sample.holds(position, _DIRECTION):
            chosen.setdefault("direction", position)
    if options.year is None and "year" not in chosen:
        unused.doubt_date_parts(choice)
    if options.time is None and "animal" not in chosen and not of_animals:
        unused.doubt_finer_time(choice)
    if options.source is None and options.target is None:
        unused.doubt_identifier_parts(choice)
    if options.weight is None and (guessed or not {"weight", "animal"} & chosen.keys()):
        unused.doubt_counts(choice)
    if options.movement_id is None:
        unused.mention_movement_id(choice)


def counts_animals(heading: str) -> bool:
    """Whether a weight's name says that it is a number of animals."""
    key = name_key(heading)
    inside = any(word in key for word in words("animals") if len(word) > 4)
    named = inside or has_word(heading, "animals animal") or re.search("dyr|djur|moved|batch", key)
    return bool(named)


def complete_time(choice: Choice, options: ContactOptions) -> None:
    """Find the time, and the columns that hold the rest of it."""
    chosen, sample = choice.chosen, choice.sample

    def is_dated(position: int) -> bool:
        return sample.holds(position, DATE, UNIX, ISO_WEEK)

    def is_time_of_day(position: int) -> bool:
        hours = has_word(choice.name(position), "hour") and sample.holds(position, _HOUR)
        return hours or sample.holds(position, TIME_OF_DAY)

    def up_to(most: int) -> "re.Pattern[str]":
        return re.compile("0*(?:{})(?:\\.0)?".format("|".join(map(str, range(1, most + 1)))))

    if options.time is None:
        # "time" or "day" beside a column of dates is only a part of the time.
        if "time" in chosen and choice.fitting("time", is_dated):
            position = chosen["time"]
            if not sample.holds(position, NUMBER, DATE) or sample.holds(position, up_to(31)):
                del chosen["time"]
        choice.by_parts("time", is_dated, required=True)
        choice.by_parts("time", sample.numbers, required=True)
        choice.by_parts("time", required=True)
        if "time" not in chosen and (months := choice.fitting("month", sample.numbers)):
            chosen["time"] = months[0]
    if "time" not in chosen:
        return
    position = chosen["time"]
    name = choice.name(position)
    if has_word(name, "day week month") and sample.holds(position, up_to(366)):
        years = choice.fitting("year")
        if options.year is None and len(years) == 1:
            stated = options.time is not None and options.month in (None, "none")
            if sample.holds(years[0], YEAR) and not stated:
                chosen["year"] = years[0]
            elif sample.distinct(years[0]) > 1 or choice.fitting("month"):
                lone = Finding("unused_year", choice.file, time=name, year=choice.cite(years[0]))
                choice.notes.doubt("time", lone, year=choice.setting(years[0]))
        in_month = has_word(name, "day") and sample.holds(position, up_to(31))
        if options.month is None and "year" in chosen and in_month:
            choice.by_parts("month")
    if options.time_of_day is None and ("year" in chosen or sample.holds(position, DATE)):
        choice.by_parts("time_of_day", is_time_of_day)


def complete_status(choice: Choice, options: ContactOptions) -> None:
    """Find the column that marks cancelled rows, unless the user chooses rows by it."""
    if options.status is not None:
        return
    free = choice.unused

    def has_marks(position: int) -> bool:
        values = set(choice.sample.column(position))
        words_only = len(values) <= 20 and all(len(value) <= 40 for value in values)
        return words_only and any(map(says_cancelled, values))

    flags = [i for i in free if names_cancellation(choice.name(i))]
    named = [i for i in choice.fitting("status") if i in free]
    if found := flags or list(filter(has_marks, free)) or named:
        choice.chosen["status"] = found[0]


def says_cancelled(text: str) -> bool:
    return name_key(text).startswith(tuple(value_words("cancelled")))


def names_cancellation(heading: str) -> bool:
    """Whether a column is called "cancelled" or the like, so that it holds yes and no."""
    return any(map(says_cancelled, re.split(r"[\W_]+|^is", heading)))


def _find_ends(choice: Choice, options: ContactOptions) -> None:
    chosen, sample = choice.chosen, choice.sample
    if not {"source", "target"} <= chosen.keys():
        # In the pairs tail/head and node/dest, one name may already be the weight or the target.
        open_roles = [r for r in ("target", "weight") if r in chosen and not getattr(options, r)]
        among = sorted([*choice.free, *(chosen[role] for role in open_roles)])
        pairs = names.paired_names(choice.header or (), among)
        by_words = all(end in chosen or choice.fitting(end) for end in ("source", "target"))
        if pairs and not by_words and options.source is None and options.target is None:
            pair = max(pairs, key=lambda ends: sample.distinct(ends[0]))
            for role in (role for role in open_roles if chosen[role] in pair):
                del chosen[role]
            chosen["source"], chosen["target"] = pair
    for end in ("source", "target"):
        choice.by_parts(end, lambda i: not sample.holds(i, TIME_OF_DAY), required=True)


def _mention_arrival_date(choice: Choice) -> None:
    """Say which date counts, if the file also has the date at the receiving end."""
    for position in choice.free:
        name = choice.name(position)
        if has_word(name, "target") and choice.sample.holds(position, DATE):
            choice.notes.add(
                f"Each movement counts at its date in {choice.cite(choice.chosen['time'])}, and "
                f"{name!r} is not used. To use that date, set time = {choice.setting(position)!r} "
                "(--time)."
            )
            return


def _find_spells(choice: Choice, options: ContactOptions) -> None:
    sample = choice.sample
    if options.until is not None or options.duration not in (None, "none"):
        return
    alike = (DATE, TIME_OF_DAY) if sample.holds(choice.chosen["time"], DATE) else (NUMBER,)
    time = choice.chosen["time"]
    if choice.header is None and time + 1 in choice.free and _ends_spell(choice, time, time + 1):
        choice.chosen["until"] = time + 1
    open_ended = re.compile("(?i)inf(?:inity)?")
    choice.by_parts("until", lambda i: sample.holds(i, *alike, open_ended))
    if options.duration is None and "until" not in choice.chosen:
        choice.by_parts("duration", lambda i: sample.holds(i, NUMBER, _LENGTH))


def _order_by_cells(choice: Choice, options: ContactOptions) -> None:
    """Find the time of a file without a header, and take the two ends from what is left."""
    chosen, sample = choice.chosen, choice.sample
    roles = [role for role in ("time", "source", "target") if role not in chosen]
    if "time" in roles and (time := _time_by_cells(choice)) is not None:
        chosen["time"] = time
    if choice.width == 3:
        if roles == ["time", "source", "target"] and "time" not in chosen:
            _doubt_order(choice)
        lacking = [role for role in roles if role not in chosen]
        chosen |= zip(lacking, choice.free, strict=False)
    elif "time" in chosen and roles[-2:] == ["source", "target"] and len(choice.free) > 1:
        source, target = choice.free[:2]
        if len(sample.rows) >= FEWEST_ROWS and _are_ends(choice, source, target):
            chosen |= {"source": source, "target": target}


def _time_by_cells(choice: Choice) -> int | None:
    sample, free = choice.sample, choice.free
    first_is_usable = sample.holds(free[0], NUMBER, DATE) or not sample.rows
    if dated := [i for i in free if sample.holds(i, DATE)]:
        # Identifiers such as 12/345/6789 or 20230101 can pass for dates, but come in pairs.
        if len(dated) == 1 and (dated == free[:1] or not first_is_usable or len(free) > 2):
            return dated[0] if not _is_an_end(choice, dated[0]) else None
        return None
    numeric = [i for i in free if sample.numbers(i) and not _is_an_end(choice, i)]
    if len(sample.rows) < FEWEST_ROWS:
        return numeric[0] if len(numeric) == 1 and not first_is_usable else None
    stamps = [i for i in numeric if sample.holds(i, UNIX)]
    if len(stamps) == 1:
        return stamps[0]
    if len(free) == 3:
        first, second, last = free
        in_order = sample.ascends(last) and not (sample.ascends(first) or _is_an_end(choice, last))
        paired = numeric == [last] and (not first_is_usable or _are_ends(choice, first, second))
        return last if in_order or paired else None
    is_spell = len(free) == 4 and _ends_spell(choice, *free[2:])
    if is_spell and _are_ends(choice, free[0], free[1], alone=True):
        return free[2]
    # A time is in order and repeats, which a row's number does not.
    ordered = [i for i in numeric if sample.ascends(i) and sample.distinct(i) < len(sample.rows)]
    return ordered[0] if len(ordered) == 1 else None


def _are_ends(choice: Choice, one: int, other: int, alone: bool = False) -> bool:
    """Whether two columns draw on the same values, yet differ in each row more than by chance."""
    sample = choice.sample
    values = len({*sample.column(one), *sample.column(other)})
    equal = sum(row[one] == row[other] for row in sample.rows)
    rivals = (sample.overlap(end, i) for end in (one, other) for i in {*choice.free} - {one, other})
    overlap, by_chance = sample.overlap(one, other), len(sample.rows) / max(values, 1)
    distinct = alone or max(rivals, default=0) < 0.3 * overlap
    avoided = by_chance >= 10 and equal == 0
    differing = values > 5 and equal <= 0.05 * len(sample.rows)
    return overlap >= 0.2 and differing and (distinct or avoided)


def _ends_spell(choice: Choice, start: int, end: int) -> bool:
    """Whether a column of numbers is never below another, and mostly just above it."""
    starts, ends = choice.sample.numbers(start), choice.sample.numbers(end)
    if not len(starts) == len(ends) >= FEWEST_ROWS:
        return False
    lengths = [after - before for before, after in zip(starts, ends, strict=True)]
    return min(lengths) >= 0 and 0 < median(lengths) < 0.1 * (max(starts) - min(starts))


def _is_an_end(choice: Choice, position: int) -> bool:
    beside = (i for i in (position - 1, position + 1) if i in choice.free)
    return any(_are_ends(choice, position, other) for other in beside)


def _doubt_order(choice: Choice) -> None:
    """Point out three columns that look like source, target, time."""
    sample = choice.sample
    if not sample.numbers(2) or sample.holds(0, DATE):
        return
    ordered = sample.ascends(2) and not sample.ascends(0) and sample.distinct(0) > 1
    paired = len(sample.rows) >= FEWEST_ROWS and sample.overlap(0, 1) > sample.overlap(1, 2) + 0.25
    if ordered or paired:
        finding = Finding("time_may_be_last", choice.file, ordered=ordered)
        choice.notes.doubt("column_order", finding, time=3)


def _other_kind_of_file(choice: Choice) -> str:
    """Advice on a file without a source and a target that may be notifications or a node table."""
    sample, distinct = choice.sample, choice.sample.distinct
    events = {*value_words("departure"), *value_words("arrival")}
    for event in choice.free:
        cells = sample.column(event)
        if sum(not events.isdisjoint(name_parts(cell)) for cell in cells) <= len(cells) / 2:
            continue
        others = sorted({*choice.free} - {event}, key=distinct, reverse=True)
        # Each movement is two rows of one animal, so a column without repeats numbers the rows.
        others = [i for i in others if distinct(i) < len(sample.rows)]
        found = dict(zip(("animal", "holding"), others, strict=False)) | choice.chosen
        flags = " ".join(
            f"--set {role}={position + 1}"
            for role, position in (found | {"event": event}).items()
            if role in ("animal", "holding", "time", "event")
        )
        return (
            f"But {choice.cite(event)} holds events such as {cells[0]!r}. If each row is one "
            "animal leaving or reaching one holding, set animal, holding, time and event instead, "
            f"probably as {flags}. The first row is {', '.join(sample.rows[0])[:120]}."
        )
    identifiers = choice.fitting("holding") or ([] if "time" in choice.chosen else choice.free[:2])
    if any(distinct(i) > 0.9 * len(sample.rows) for i in identifiers):
        return (
            "If it is a table of holdings, leave it out of the contact files, and give it to "
            "`epicore init` with --nodes, or in a study under [nodes]."
        )
    return ""
