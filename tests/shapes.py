"""One list of movements, written in the shapes that files in the field have.

Each shape takes the records (day, source, target, animals) and a seeded `random.Random`. It gives a
`Shape`: the file's rows, the settings that it needs, and the records that it means.
"""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

START = date(2030, 12, 16)  # a Monday; the records run over a new year and into summer time
HEADERS = [
    ("date", "source", "target", "animals"),
    ("Movement Date", "id_orig", "id_dest", "pigs.moved"),
    ("fecha.movimiento", "codigo.sitio.origen", "codigo.sitio.destino", "total.cattle"),
    ("DataMovimento", "AziendaProvenienza", "AziendaDestinazione", "NumeroCapi"),
    ("date_mvt", "exploitation de départ", "exploitation d'arrivée", "nb animaux"),
    ("verplaatsingsdatum dt", "UBN herkomst", "UBN bestemming", "aantal dieren"),
    ("FECHA", "EXPLOTACIÓN_ORIGEN", "EXPLOTACIÓN_DESTINO", "Nº animales"),
]


@dataclass
class Shape:
    rows: list
    records: list
    options: dict = field(default_factory=dict)
    directed: bool = True
    preamble: str = ""


def draw_records(rng, count=150):
    """Trade among twelve holdings, on days 0 to 111, with no pair twice on a day."""
    found = {(0, 4101, 4102): 2, (111, 4101, 4103): 3}
    while len(found) < count:
        source, target = rng.sample(range(4101, 4113), 2)
        day = rng.randrange(112)
        if (day, target, source) not in found or rng.random() < 0.5:
            found[day, source, target] = rng.randint(1, 30)
    return [(day, str(s), str(t), float(w)) for (day, s, t), w in sorted(found.items())]


def _day(number):
    return START + timedelta(number)


def _dated(records):
    return [[_day(day), source, target, int(weight)] for day, source, target, weight in records]


def _unweighted(records):
    return [(*record[:3], 1.0) for record in records]


def _once(records):
    return list({(day, frozenset(ends)): (day, *ends, 1.0) for day, *ends, _ in records}.values())


def other_names(records, rng):
    return Shape([rng.choice(HEADERS), *_dated(records)], records)


def row_names(records, rng):
    header = [""] * rng.randint(0, 1) + list(rng.choice(HEADERS))
    return Shape([header, *([n, *row] for n, row in enumerate(_dated(records), 1))], records)


def time_last(records, rng):
    spell = rng.choice([int, _day, lambda day: f"{_day(day):%d.%m.%Y}"])
    records = sorted(records, key=rng.choice([lambda r: r[0], lambda r: r[1:3]]))
    return Shape([[s, t, spell(day)] for day, s, t, _ in records], _unweighted(records))


def unix_time(records, rng):
    parts, start = rng.choice([1, 10**3, 10**6]), datetime.combine(START, time.min, UTC).timestamp()
    rows = [
        [s, t, (int(start) + day * 86_400 + (day and rng.randrange(86_400))) * parts]
        for day, s, t, _ in records
    ]
    header = rng.choice([[], [("src", "dst", "ts")], [("from", "to", "unix_time")]])
    return Shape([*header, *rows], _unweighted(records), {"step": "auto"})


def year_and_week(records, rng):
    names = rng.choice(
        [("year", "week"), ("Año", "Semana"), ("jaar", "week_nr"), ("anno", "settimana")]
    )
    rows = [[*row[0].isocalendar()[:2], *row[1:]] for row in _dated(records)]
    weekly = [(day // 7, *rest) for day, *rest in records]
    return Shape([[*names, *rng.choice(HEADERS)[1:]], *rows], weekly)


def year_month_and_day(records, rng):
    names = rng.choice([("year", "month", "day"), ("ano", "mes", "dia"), ("année", "mois", "jour")])
    rows = [[day.year, day.month, day.day, *rest] for day, *rest in _dated(records)]
    return Shape([[*names, *rng.choice(HEADERS)[1:]], *rows], records)


def date_and_time(records, rng):
    names = rng.choice(
        [("Date", "Time"), ("fecha", "hora"), ("datum", "tijd"), ("move_dt", "time")]
    )
    spelling, start = rng.choice(["%H:%M", "%H:%M:%S", "%I:%M %p"]), datetime(2031, 3, 13)
    moments = ((start + timedelta(hours=hour), *rest) for hour, *rest in records)
    rows = [[moment.date(), moment.strftime(spelling), *rest] for moment, *rest in moments]
    return Shape([[*names, "from", "to", "animals"], *rows], records, {"step": "1h"})


def spells(records, rng):
    first, second = rng.choice([("onset", "terminus"), ("t_start", "t_end"), ("time", "duration")])
    lengths = [rng.randint(1, 4) for _ in records]
    rows, meant = [], []
    for (day, source, target, _), length in zip(records, lengths, strict=True):
        rows.append([day, length if second == "duration" else day + length, source, target])
        meant += [(step, source, target, 1.0) for step in range(day, day + length)]
    ends = rng.choice([("tail", "head"), ("from", "to")])
    return Shape([[first, second, *ends], *rows], meant, {"directed": True})


def gephi(records, rng):
    kind = rng.choice(["Undirected", "UNDIRECTED", "Mutual"])
    rows = [[source, target, kind, day] for day, source, target, _ in _once(records)]
    return Shape([["Source", "Target", "Type", "Timestamp"], *rows], _once(records), directed=False)


def konect(records, rng):
    directed = rng.random() < 0.5
    records = records if directed else _once(records)
    preamble = f"% {'asym' if directed else 'sym'} positive\n" + rng.choice(["", "% 150 12 12\n"])
    rows = [[source, target, int(weight), day] for day, source, target, weight in records]
    return Shape(rows, records, directed=directed, preamble=preamble)


def events(records, rng):
    header, off, on, other = rng.choice(
        [
            (("ear tag", "holding", "date", "movement type"), "OFF", "ON", "Birth"),
            (("animal_id", "farm_id", "event date", "event"), "departure", "arrival", "death"),
            (("crotal", "explotación", "fecha", "tipo"), "Salida", "Entrada", "Muerte"),
            (("boucle", "exploitation", "date", "sens"), "sortie", "entrée", "naissance"),
            (("levensnummer", "UBN", "datum", "melding"), "Afvoer", "Aanvoer", "Geboorte"),
        ]
    )
    rows = [["A", "4101", START, other]]
    for tag, (day, source, target, _) in enumerate(records):
        rows += [[f"A{tag}", source, _day(day), off], [f"A{tag}", target, _day(day), on]]
    return Shape([header, *rows], _unweighted(records))


def cancelled(records, rng):
    name, live, dead = rng.choice(
        [
            ("status", "valid", "cancelled"),
            ("Estado", "Emitida", "ANULADA"),
            ("stato", "chiuso", "annullato"),
            ("permit", "ok", "Void"),
            ("is_cancelled", "0", "1"),
            ("storniert", "nein", "ja"),
        ]
    )
    rows = [[*row, live] for row in _dated(records)]
    rows += [[*row, dead] for row in _dated(draw_records(rng, 30))]
    return Shape([[*rng.choice(HEADERS), name], *rows], records)


def unknown_holding(records, rng):
    name = rng.choice(["unknown", "Desconocido", "0", "-1", "999999"])
    extra = [[day, *rng.sample([name, source], 2), w] for day, source, _, w in _dated(records[::4])]
    options = {} if name.isalpha() else {"unknown": name}
    return Shape([rng.choice(HEADERS), *_dated(records), *extra], records, options)


def two_spellings(records, rng):
    if rng.random() < 0.5:
        rows = [
            [day, source, f"{target}.0", weight] for day, source, target, weight in _dated(records)
        ]
        return Shape([rng.choice(HEADERS), *rows], records)
    rows = [[day, f"00{source}", target, weight] for day, source, target, weight in _dated(records)]
    padded = [
        (day, f"00{source}", f"00{target}", weight) for day, source, target, weight in records
    ]
    return Shape([rng.choice(HEADERS), *rows], padded)


def local_midnights(records, rng):
    zone = rng.choice(["Europe/Berlin", "America/Santiago", "Australia/Sydney"])
    rows = [
        [
            f"{datetime.combine(day, time.min, ZoneInfo(zone)).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
            *rest,
        ]
        for day, *rest in _dated(records)
    ]
    return Shape([rng.choice(HEADERS), *rows], records, {"time_zone": zone})


SHAPES = [
    other_names,
    row_names,
    time_last,
    unix_time,
    year_and_week,
    year_month_and_day,
    date_and_time,
    spells,
    gephi,
    konect,
    events,
    cancelled,
    unknown_holding,
    two_spellings,
    local_midnights,
]
