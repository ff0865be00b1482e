"""Signs that a column which was given no role holds part of the answer."""

import re
from itertools import permutations
from statistics import median

from epicore.findings import Finding
from epicore.ingest.columns.names import RULES, has_word, name_key, name_parts, words
from epicore.ingest.columns.roles import Choice
from epicore.ingest.columns.samples import DATE, FEWEST_ROWS, NUMBER, TIME_OF_DAY, YEAR

_NO_AMOUNT = "identifier attribute place paperwork date time year month week day hour holding"
_NO_AMOUNT_NAMES = re.compile(r"price|cost|value|kg|km|rssi|signal|index|row|flag|unnamed|^x$")
_NO_PART = "date time year month week day hour count amounts animals name"
_OF_MOVEMENT_ID = "movement permit identifier number reference filler"
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_MORE_NODES = 1.25
_FILLED = 0.95  # of the rows
_REPEATS = 0.1  # of the rows

_AXES = {
    "x": {"x", "lon", "long", "lng", "longitude", "east", "easting", "eastings", "rechtswert"},
    "y": {"y", "lat", "latitude", "north", "northing", "northings", "hochwert"},
}
_GLUED_AXIS = re.compile(
    r"(?:coo?rd?|pos|utm|gps|geo|point|map)s?(x|y)|(x|y)(?:coo?rd?|pos|utm)\w*"
)
_LOCATION_NAME = re.compile(r"ngr|grid|osgr|mapref|mgrs|geom|wkt|[ck]oord|gps|latlo|lonlat")
_LOCATION = re.compile(
    r"(?i)[HNOST][A-HJ-Z] ?(?:\d{3,5} \d{3,5}|(?:\d\d){3,5})|point ?z? ?\(.*\)"
    r"|\(?-?\d{1,3}\.\d+[,; ]+-?\d{1,3}\.\d+\)?|.*\d ?°.*"
)


def doubt_counts(choice: Choice) -> None:
    """Point out columns that may hold the number of animals, alone or added up."""
    sample, weight = choice.sample, choice.chosen.get("weight")
    counts = [i for i in choice.unused if _may_be_amount(choice, i)]
    if not counts:
        return
    best = min(counts, key=lambda i: not has_word(choice.name(i), "animals count number"))
    advised = [best]
    if len(categories := _categories(choice, counts)) > 1:
        advised = _total_or_all(choice, categories, [*counts, *choice.at("weight")])
    if advised == [weight]:
        return
    if advised[1:] and weight is not None and _is_sparse(choice, weight, _FILLED):
        del choice.chosen["weight"]  # it was only guessed, and would be refused for its zeros
        weight = None
    numbers, others = sample.numbers(best), [choice.cite(i) for i in counts[:6] if i != best]
    single = "unused_count" if weight is None else "rival_count"
    finding = Finding(
        "counts_by_category" if advised[1:] else single,
        choice.file,
        column=choice.cite(best),
        median=median(numbers),
        largest=max(numbers),
        others=f" (as do {', '.join(others)})" if others else "",
        weight=None if weight is None else choice.cite(weight),
        weighted=weight is not None,
        setting=choice.setting(*advised),
    )
    choice.notes.doubt("unused_column", finding, weight=choice.setting(*advised))


def _may_be_amount(choice: Choice, position: int) -> bool:
    sample, name = choice.sample, choice.name(position)
    numbers = sample.numbers(position)
    named = has_word(name, "animals count")
    filled = len(numbers) >= len(sample.rows) / 2 or has_word(name, "animals categories")
    if not numbers or min(numbers) < 0 or max(numbers) <= 1 or not filled:
        return False
    if has_word(name, "paperwork") or _is_length(choice, position):
        return False
    # The count at the receiving end only repeats a count that is used.
    if has_word(name, "target") and "weight" in choice.chosen:
        return False
    ends = "" if _names_amount(name) else " source target"
    if not named and (has_word(name, _NO_AMOUNT + ends) or _NO_AMOUNT_NAMES.search(name_key(name))):
        return False
    if (choice.header is not None and not name) or any(
        c[:1] == "0" < c for c in sample.column(position) if c.isdecimal()
    ):
        return False
    distinct = len(set(numbers))
    serial = distinct == len(numbers) > 2 and sample.ascends(position)
    code = median(numbers) > 10_000 or sample.holds(position, YEAR)
    return named or not (serial or code or distinct == 1)


def _names_amount(name: str) -> bool:
    """Whether a name is like `source_loads` or `NumberOfBoxesSource`, and not like `source_no`."""
    parts = [part for part in name_parts(name) if part not in words("source target filler")]
    counting = len(parts) > 1 and parts[0] in words("number")
    return counting or has_word(name, "amounts categories moved")


def _is_length(choice: Choice, position: int) -> bool:
    """Whether a column only says again how long each spell lasts."""
    if "until" not in choice.chosen:
        return False
    columns = (choice.sample.numbers(i) for i in (*choice.at("time", "until"), position))
    rows = list(zip(*columns, strict=False))
    differences = {round(end - start - length, 6) for start, end, length in rows}
    return len(differences) == 1 or RULES["duration"].rank(choice.name(position)) is not None


def _categories(choice: Choice, counts: list[int]) -> list[int]:
    """The columns that count one kind of animal each, to judge by their names or their zeros."""

    def named(position: int) -> bool:
        name = choice.name(position)
        return has_word(name, "animals categories") and not has_word(name, "paperwork target")

    among = sorted([*choice.unused, *choice.at("weight")])
    sparse = [i for i in counts if _is_sparse(choice, i)]
    found = [i for i in among if choice.sample.numbers(i) and (named(i) or i in sparse)]
    return found if {*found} & {*counts} else []


def _is_sparse(choice: Choice, position: int, share: float = 1) -> bool:
    """Whether less than this share of the rows has a number other than 0."""
    return sum(map(bool, choice.sample.numbers(position))) < share * len(choice.sample.rows)


def _total_or_all(choice: Choice, categories: list[int], counts: list[int]) -> list[int]:
    """The column that already holds the sum of the categories, or else all of them."""
    for total in counts:
        rest = sum(sum(choice.sample.numbers(i)) for i in categories if i != total)
        if abs(sum(choice.sample.numbers(total)) - rest) <= 0.01 * rest:
            return [total]
    return categories


def doubt_identifier_parts(choice: Choice) -> None:
    """Point out a second pair of columns without which the two ends are not told apart."""
    sample, (source, target) = choice.sample, choice.at("source", "target")
    rows = sample.rows
    one, other = (set(name_parts(choice.name(end))) for end in (source, target))
    barred = words(_NO_PART) - {"tag"}  # a day in German
    candidates = [i for i in choice.unused if barred.isdisjoint(name_parts(choice.name(i)))]
    for first, second in permutations(candidates, 2):
        own, partner = (set(name_parts(choice.name(i))) for i in (first, second))
        if own == partner or (own - partner, partner - own) != (one - other, other - one):
            continue
        if sample.holds(first, DATE, TIME_OF_DAY, _FRACTION) or sample.overlap(first, second) < 0.2:
            continue
        pairs = ((source, first), (target, second))
        nodes = {(row[end], row[part]) for row in rows for end, part in pairs if row[part]}
        names = {name for name, _ in nodes}
        loops = [row[first] != row[second] for row in rows if row[source] == row[target]]
        explains_loops = sum(loops) >= max(3, 0.02 * len(rows), 0.9 * len(loops))
        # A holding stays in its county. An animal can change its pen, but meets those within it.
        in_groups = own & words("holding grouping") and not one & words("holding")
        in_places = own & words("place") - words("status")
        across = any(row[first] != row[second] for row in rows)
        fixed = len(rows) >= FEWEST_ROWS and across and (in_places or in_groups)
        if len(nodes) >= _MORE_NODES * len(names) and (explains_loops or fixed):
            joined = [choice.setting(*sorted(pair)) for pair in pairs]
            settings = dict(zip(("source", "target"), joined, strict=True))
            cited = {"used": choice.cite(source), "unused": choice.cite(first)}
            finding = Finding("identifier_in_parts", choice.file, **cited, **settings)
            return choice.notes.doubt("identifier", finding, **settings)
    return None


def doubt_finer_time(choice: Choice) -> None:
    """Point out a second column of times that tells apart rows which otherwise repeat."""
    sample, time = choice.sample, choice.chosen["time"]
    record = choice.at("time", "time_of_day", "source", "target")
    for position in choice.unused:
        name = choice.name(position)
        named = RULES["time"].rank(name) is not None or name_key(name) in words("second")
        is_time = named and sample.holds(position, NUMBER, DATE)
        if not is_time or len(rows := sample.opening) < FEWEST_ROWS:
            continue
        coarse, fine, stamps, both = (
            len({tuple(row[i] for i in columns) for row in rows})
            for columns in (record, [*record, position], [position], [time, position])
        )
        if stamps == both and fine - coarse >= _REPEATS * len(rows):
            setting = choice.setting(position)
            facts = {"used": choice.cite(time), "unused": choice.cite(position), "setting": setting}
            finding = Finding("finer_time", choice.file, **facts, confirming=choice.setting(time))
            return choice.notes.doubt("time", finding, time=setting)
    return None


def doubt_date_parts(choice: Choice) -> None:
    """Point out a month and a year beside a time that may only be the day of the month."""
    sample = choice.sample

    def up_to(most: int, position: int) -> bool:
        numbers = sample.numbers(position)
        return bool(numbers) and min(numbers) >= 1 and max(numbers) <= most

    time = choice.chosen["time"]
    beside = [i for i in choice.unused if abs(i - time) <= 2]
    years = [i for i in beside if sample.holds(i, YEAR)]
    months = [i for i in beside if up_to(12, i)]
    if has_word(choice.name(time), "date") and up_to(31, time) and years and months:
        settings = {"month": choice.setting(months[0]), "year": choice.setting(years[0])}
        finding = Finding("date_in_parts", choice.file, time=choice.cite(time), **settings)
        choice.notes.doubt("time", finding, **settings)


def mention_movement_id(choice: Choice) -> None:
    """Name a column that may identify movements. The lots of one movement may share it too."""
    sample = choice.sample
    for position in choice.unused:
        parts = set(name_parts(choice.name(position)))
        numbered = parts & words("movement") and parts & words("identifier number reference")
        named = (numbered or parts & words("permit")) and parts <= words(_OF_MOVEMENT_ID)
        varied = named and sample.distinct(position) > len(sample.rows) / 4
        if varied:
            column = choice.setting(position)
            return choice.notes.add(Finding("possible_movement_id", column=column))
    return None


def mention_node_columns(choice: Choice, lacking: list[str]) -> None:
    """Name the unused columns of a node table, and warn of those that look like locations."""
    unused = [i for i in choice.unused if choice.sample.column(i)]
    if not unused or not lacking:
        return
    choice.notes.add(
        f"{choice.file}: not used: {', '.join(map(choice.cite, unused[:20]))}"
        f"{' and others' * (len(unused) > 20)}. To use a column, set "
        f"one of {', '.join(f'nodes.{role}' for role in lacking)} to it."
    )
    axes = [axis for axis in "xy" if axis in lacking]
    if not axes or len(axes) + len(choice.at("x", "y")) < 2:  # the latter if one is turned off
        return
    found = {axis: i for i in reversed(unused) for axis in axes if _is_axis(choice, i, axis)}
    if len(found) == len(axes):
        x, y = (choice.setting((choice.chosen | found)[axis]) for axis in "xy")
        choice.notes.add(Finding("unused_coordinates", choice.file, x=x, y=y))
    elif located := [i for i in unused if _is_location(choice, i)]:
        value = choice.sample.column(located[0])[0][:40]
        column = choice.cite(located[0])
        choice.notes.add(Finding("unread_locations", choice.file, column=column, value=value))
    elif len(axes) == 1:
        choice.notes.add(Finding("one_coordinate", choice.file, lacking=axes[0]))


def _is_axis(choice: Choice, position: int, axis: str) -> bool:
    name = choice.name(position)
    glued = _GLUED_AXIS.fullmatch(name_key(name))
    named = _AXES[axis] & {*name_parts(name)} or (glued and axis in glued.groups())
    return bool(named and choice.sample.numbers(position))


def _is_location(choice: Choice, position: int) -> bool:
    name = choice.name(position)
    if _LOCATION_NAME.search(name_key(name)):
        return any(re.search(r"\d{3}|\d[.,]\d", cell) for cell in choice.sample.column(position))
    return choice.sample.holds(position, _LOCATION) and not has_word(name, "identifier number")
