"""With movement_id, the last row of each identifier decides."""

import numpy as np
import pytest

import epicore
from epicore.errors import InputError
from epicore.ingest import ContactOptions
from tests.literal_corrections import as_text, history, standing

HEAD = "permit,date,from,to,animals,status\n"
WINDOW = {"start": "2024-01-05", "end": "2024-01-25"}


def movements(contacts):
    spell = contacts.clock.spell
    return sorted((spell(step), *rest) for step, *rest in contacts.records.rows())


def codes(contacts):
    return [note.code for note in contacts.cautions]


@pytest.mark.parametrize("layout", ["one file", "weekly", "cumulative", "shuffled"])
@pytest.mark.parametrize("seed", range(2))
def test_a_history_reads_as_the_register_that_it_leads_to(read_folder, seed, layout):
    rng = np.random.default_rng(seed)
    rows = history(rng, 240, range(30))
    options = {"keep": {"species": "pig"}, "max_bad_share": 0.5, "status": "status", **WINDOW}
    if layout == "weekly":  # "week 10" comes after "week 9"
        texts = {f"week {n + 1}": as_text(rows[20 * n : 20 * n + 20]) for n in range(12)}
        options["merge_overlaps"] = False
    elif layout == "cumulative":
        texts = {f"export {n:03}": as_text(rows[:n]) for n in (80, 160, 240)}
    elif layout == "shuffled":
        texts = {"all": as_text([rows[n] for n in rng.permutation(len(rows))])}
        options["revision"] = "rev"
    else:
        texts = {"all": as_text(rows)}
    contacts = read_folder(texts, movement_id="permit", **options)
    expected = [m for m in standing(rows).values() if WINDOW["start"] <= m[0] <= WINDOW["end"]]
    assert movements(contacts) == sorted(expected)
    assert {"replaced by a later record", "withdrawn by a cancellation", "cancelled"} <= set(
        contacts.rejected["reason"]
    )
    assert "no_movement_id" in codes(contacts)


def test_each_row_is_listed_with_its_fate(read):
    contacts = read(
        HEAD + "1,soon,A,B,5,ok\n2,2024-01-02,B,C,5,ok\n3,2024-01-03,C,A,5,ok\n"
        "4,2024-01-03,A,C,5,ok\n1,2024-01-04,A,C,6,ok\n2,,,,,cancelled\n3,,,,,cancelled\n"
        "3,2024-01-05,C,B,7,ok\n4,2024-01-03,A,C,many,ok\n",
        movement_id="permit",
    )
    assert movements(contacts) == [("2024-01-04", "A", "C", 6), ("2024-01-05", "C", "B", 7)]
    assert contacts.rejected.select("line", "reason").rows() == [
        (2, "replaced by a later record"),
        (3, "withdrawn by a cancellation"),
        (4, "replaced by a later record"),
        (5, "replaced by a later record"),
        (7, "cancelled"),
        (8, "cancelled"),
        (10, "weight is not a number"),
    ]
    [lost] = [note for note in contacts.cautions if note.code == "unusable_correction"]
    assert lost.values == {"rows": 1, "line": 10}


def test_identifiers_tell_equal_movements_apart_and_a_file_may_only_cancel(read_folder):
    row = "2024-01-02,A,B,5,ok\n"
    texts = {"a": f"{HEAD}1,{row}2,{row}", "b": f"{HEAD}3,{row}", "c": f"{HEAD}1,,,,,void\n"}
    contacts = read_folder(texts, movement_id="permit")
    assert movements(contacts) == [("2024-01-02", "A", "B", 5)] * 2
    assert not contacts.reading.doubts


def test_a_copy_with_a_later_name_restores_its_rows(read_folder):
    first, second = (f"{HEAD}1,2024-01-02,A,B,{n},ok\n" for n in (5, 6))
    contacts = read_folder({"a": first, "b": second, "c": first}, movement_id="permit")
    assert contacts.records["weight"].to_list() == [5]


def test_a_later_export_that_lacks_a_movement_is_in_doubt_until_it_replaces(read_folder):
    rows = [f"{n},2024-01-0{n},A,B,5,ok\n" for n in range(1, 8)]
    texts = {"a": HEAD + "".join(rows), "b": HEAD + "".join(rows[:3] + rows[4:])}
    assert "corrected_export" in codes(read_folder(texts, movement_id="permit"))
    assert read_folder(texts, movement_id="permit", later_replaces=True).records.height == 6


def test_a_time_of_change_decides_and_a_cancellation_needs_none(read):
    text = (
        "permit,date,from,to,animals,status,changed\n"
        "1,2024-01-02,A,B,7,ok,2024-02-01 10:00:00.5\n1,2024-01-02,A,B,6,ok,2024-02-01 10:00:00\n"
        "1,2024-01-02,A,B,5,ok,\n2,,,,,cancelled,\n2,2024-01-03,B,A,5,ok,2024-02-01 09:00:00\n"
    )
    options = {"movement_id": "permit", "revision": "changed"}
    assert movements(read(text, **options)) == [("2024-01-02", "A", "B", 7)]
    with pytest.raises(InputError, match="revision 'later' on line 7"):
        read(text + "3,2024-01-03,B,A,5,ok,later\n", **options)


def test_each_animal_is_a_record_and_a_bare_cancellation_withdraws_them_all(read):
    rows = [f"{permit},2024-01-02,A,B,{tag},ok\n" for permit in "12" for tag in "xyz"]
    rows += ["1,2024-01-03,A,C,x,ok\n", "1,,,,y,cancelled\n", "2,,,,,cancelled\n"]
    contacts = read("permit,date,from,to,ear tag,status\n" + "".join(rows), movement_id="permit")
    assert movements(contacts) == [("2024-01-02", "A", "B", 1), ("2024-01-03", "A", "C", 1)]


def test_notifications_are_corrected_before_they_are_paired(read):
    contacts = read(
        "permit,ear tag,holding,event,date,status\n"
        "1,x,A,off,2024-01-01,ok\n1,x,B,on,2024-01-02,ok\n1,x,C,on,2024-01-02,ok\n"
        "2,y,A,off,2024-01-03,ok\n2,y,B,on,2024-01-03,ok\n2,y,,,,cancelled\n",
        movement_id="permit",
    )
    assert movements(contacts) == [("2024-01-01", "A", "C", 1)]


def test_a_notification_with_two_dates_is_replaced_whole(read):
    contacts = read(
        "permit,ear tag,holding,arrival,departure\n1,x,A,,2024-01-01\n"
        "2,x,B,2024-01-01,2024-01-05\n3,x,C,2024-01-05,\n2,x,B,2024-01-01,\n",
        movement_id="permit",
    )
    assert movements(contacts) == [("2024-01-01", "A", "B", 1)]


@pytest.mark.parametrize(
    "permit",
    [lambda n: n % 3, lambda n: n // 4 * 2 + (n % 4 > 0) if n < 40 else n, lambda n: n * (n > 24)],
    ids=["no identifier", "a row for each animal", "a placeholder"],
)
def test_a_column_that_identifies_no_movement_is_in_doubt(read, permit):
    rows = (f"{permit(n)},2024-01-{n // 4 + 1:02},A,B,1,ok\n" for n in range(100))
    text = HEAD + "".join(rows)
    [doubt] = read(text, movement_id="permit").reading.doubts
    assert doubt.message.code == "many_replaced"
    enough = doubt.message.values["enough"]
    assert not read(text, movement_id="permit", max_replaced_share=enough).reading.doubts


def test_two_columns_can_make_the_identifier(read):
    text = "permit,lot,date,from,to\n1,a,2024-01-01,A,B\n1,b,2024-01-01,A,C\n1,a,2024-01-01,A,D\n"
    assert read(text, movement_id="permit+lot").records["target"].to_list() == ["C", "D"]


def test_an_unused_identifier_brings_a_note_and_no_warning(read, tmp_path):
    text = HEAD + "P1,2024-01-01,A,B,5,ok\nP1,2024-01-01,A,B,6,ok\n"
    contacts = read(text)
    assert (contacts.records.height, contacts.cautions) == (2, ())
    assert any("set movement_id = 'permit'" in note for note in contacts.notes)
    assert not any("movement_id" in note for note in read(text, movement_id="none").notes)
    network = epicore.read_network(tmp_path / "moves.csv", movement_id="permit")
    assert network.contact_weight.tolist() == [6]
    with pytest.raises(InputError, match="need movement_id"):
        epicore.read_network(tmp_path / "moves.csv", revision="permit")


def test_an_animal_taken_for_a_movement_brings_a_warning(read):
    rows = [f"{n},2024-01-01,A,B,1,ok\n" for n in range(100)]
    text = HEAD + "".join(rows + [f"{n},2024-01-02,B,C,1,ok\n" for n in range(5)])
    assert codes(read(text, movement_id="permit")) == ["unrelated_corrections"]
    assert codes(read(text, movement_id="permit", max_replaced_share=0.2)) == []


def test_rows_in_no_order_are_in_doubt_unless_a_revision_tells_them_apart(read, monkeypatch):
    monkeypatch.setattr(ContactOptions, "unordered", True)
    text = "permit,date,from,to,changed\n1,02.01.2024,A,B,01.03.2024 10:00\n"
    text += "1,03.01.2024,A,B,02.02.2024 10:00\n" + "2,03.01.2024,B,A,\n" * 2
    options = {"movement_id": "permit", "date_format": "%d.%m.%Y"}
    [doubt] = read(text, **options).reading.doubts
    assert doubt.message.values == {"count": 1, "example": "1"}
    contacts = read(text, revision="changed", **options)
    assert (movements(contacts)[0], contacts.cautions) == (("2024-01-02", "A", "B", 1), ())
