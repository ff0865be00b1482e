import random
from collections import Counter
from functools import reduce
from operator import or_

import pytest

from epicore import InputError


def table(rows, header="t,source,target,animals"):
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("seed", range(5))
def test_a_movement_counts_as_in_the_file_that_has_it_most(read_folder, seed):
    rng = random.Random(seed)
    exports = [
        [(rng.randint(first, last), "a", rng.choice("bc"), rng.randint(1, 2)) for _ in range(30)]
        for first, last in [(0, 4), (4, 9), (5, 6), (10, 12), (11, 15), (20, 22)]
    ]
    expected = reduce(or_, map(Counter, exports))
    assert max(expected.values()) > 1
    contacts = read_folder(dict(zip("abcdef", map(table, exports), strict=True)), start=0)
    assert Counter(contacts.records.rows()) == expected
    assert contacts.files["rows_duplicate"].sum() == 180 - expected.total() > 0
    assert "overlap" in contacts.flags["flag"]
    rng.shuffle(exports)
    texts = dict(zip("abcdef", map(table, exports), strict=True))
    assert read_folder(texts, start=0).records.equals(contacts.records)
    assert read_folder(texts, merge_overlaps=False).records.height == 180


def test_a_copy_counts_once_whatever_the_setting(read_folder):
    text = table([(0, "a", "b", 1), (3, "b", "a", 1), (1, "a", "a", 1)])
    contacts = read_folder({"a": text, "b": text}, merge_overlaps=False)
    assert (contacts.records.height, contacts.rejected.height) == (2, 1)
    assert contacts.files.row(1)[3:] == (3, 0, 0, 0, 3, "a.csv", 0, 3)
    assert contacts.flags.select("file", "flag").rows() == [("b.csv", "copy")]
    assert contacts.columns["b.csv"]["weight"] == "animals"


def test_the_animal_is_part_of_a_movement(read_folder):
    texts = {
        name: table([(0, "a", "b", tag) for tag in tags], "t,from,to,ear tag")
        for name, tags in (("a", "12"), ("b", "23"))
    }
    assert read_folder(texts).records.height == 3
    assert read_folder(texts, animal="none").records.height == 2
    with pytest.raises(InputError, match="may be one movement"):
        read_folder(texts | {"c": table([(0, "a", "b")], "t,from,to")})


def test_a_revised_head_count_is_pointed_out(read_folder):
    contacts = read_folder({"a": table([(0, "a", "b", 5)]), "b": table([(0, "a", "b", 6)])})
    assert contacts.flags["flag"].to_list() == ["differing_weights"]


@pytest.mark.parametrize(("merge", "duplicates"), [(True, 1), (False, 0)])
def test_undirected_repeats_across_files(read_folder, merge, duplicates):
    texts = {"a": table([(0, "a", "b", 1), (0, "b", "a", 1)]), "b": table([(0, "b", "a", 2)])}
    contacts = read_folder(texts, directed=False, merge_overlaps=merge)
    assert contacts.records.rows() == [(0, "b", "a", 2)]
    assert contacts.files["rows_duplicate"].sum() == duplicates


EXPORT = "date,from,to\n" + "".join(f"2024-01-{day:02},a,b{day}\n" for day in range(1, 11))


def test_a_corrected_export_beside_the_first_is_a_warning(read_folder):
    contacts = read_folder({"week 9": EXPORT, "week 10": EXPORT.replace("b5", "c")})
    assert contacts.records.height == 11
    assert "later_replaces = true" in contacts.cautions[0]
    assert "line 6" in contacts.cautions[0]


def test_a_later_export_can_replace_the_dates_that_it_covers(read_folder):
    later = "date,from,to\n2024-01-09,a,c\n2024-01-11,a,d\n"
    contacts = read_folder({"week 10": later, "week 9": EXPORT}, later_replaces=True)
    assert contacts.records["target"].to_list() == [*(f"b{day}" for day in range(1, 9)), "c", "d"]
    assert contacts.rejected["reason"].to_list() == ["replaced by a later file"] * 2
    assert contacts.cautions == ()


def test_late_notifications_in_a_later_export_are_no_correction(read_folder):
    assert read_folder({"a": EXPORT, "b": EXPORT + "2024-01-05,a,c\n"}).cautions == ()
