"""What the explorer computes agrees with what a run stores."""

import threading

import pytest
from polars.testing import assert_frame_equal

import epicore
from epicore.errors import InputError
from epicore.explorer.cases import cases_of
from epicore.explorer.enquiry import Enquiry
from epicore.explorer.latest import Latest
from epicore.explorer.views.outbreak_form import settings_of, usual_entries
from epicore.explorer.work import Work
from epicore.pipeline.progress import Progress
from tests.studies import DATABASE, MARKETS

KEY = b"a key of sixteen or more letters"


@pytest.fixture(scope="module", params=[None, KEY], ids=["named", "pseudonymised"])
def run(request, country):
    return Latest(country.parent / DATABASE, request.param, print).run


def agrees_with_the_verdict(case):
    stored, computed = case.stored_chances(0.2), case.chances(0.2)
    assert 0 < stored["chance"][0] < 1
    assert_frame_equal(computed, stored.select(computed.columns), check_dtypes=False)
    assert case.stored_chances(0.1) is None
    closed = case.closing((case.shares()["node"][0],))
    assert closed.baseline["cb"].beta_crit == pytest.approx(case.whole["beta_crit"])
    assert closed.scenario["cb"].beta_crit > closed.baseline["cb"].beta_crit


def test_chances_and_thresholds_are_those_of_the_verdict(run):
    agrees_with_the_verdict(cases_of(run)["fever"])


@pytest.mark.slow
@pytest.mark.parametrize("key", [None, KEY])
def test_also_with_the_markets_bypassed(own_country, key):
    own_country.write_text(own_country.read_text("utf-8") + MARKETS, "utf-8")
    database = epicore.run_study(own_country, direct=True).database
    cases = cases_of(Latest(database, key, print).run)
    assert cases["fever (bypassed)"].whole["beta_crit"] != cases["fever"].whole["beta_crit"]
    agrees_with_the_verdict(cases["fever (bypassed)"])


def test_shares_that_are_not_stored_are_computed_as_a_run_would(run, monkeypatch):
    case = cases_of(run)["28d"]
    stored, view = case.shares(), run.view
    assert stored.height == view("node_sensitivity").filter(model="cb").height
    monkeypatch.setattr(run, "view", lambda name: view(name).clear())
    assert_frame_equal(case.shares(), stored)


def test_the_form_as_it_opens_gives_the_studys_outbreak(run):
    entries = usual_entries(run) | {"date_format": ""}
    enquiry = Enquiry.of_text(entries["text"], settings_of(run, entries))
    found = enquiry.answer(run, Progress(), print).answers.views["visiting_list"]
    both = [
        rows.select("rank", "node", "infected", "prevented").sort("rank")
        for rows in (found, run.view("visiting_list"))
    ]
    assert both[0].height > 10
    assert_frame_equal(*both, check_dtypes=False)


def test_a_bad_result_is_located_and_quoted_only_without_pseudonyms(run):
    told, entries = [], usual_entries(run) | {"date_format": ""}
    enquiry = Enquiry.of_text(
        entries["text"] + "FARM-X\t2024-02-22\tpos\n", settings_of(run, entries)
    )
    with pytest.raises(InputError, match="line 4") as raised:
        enquiry.answer(run, Progress(), told.append)
    assert ("FARM-X" in str(raised.value), "FARM-X" in "".join(told)) == (
        not run.key,
        bool(run.key),
    )


def test_work_goes_on_beside_the_request_and_a_crash_is_only_told():
    told, go = [], threading.Event()

    def compute(progress):
        progress.stage("Half way")
        go.wait(60)
        raise KeyError("FARM-001")

    work = Work(told.append)
    task = work.ask("Counting", 1, compute)
    assert task.pending
    go.set()
    assert task.finished.wait(60)
    assert work.ask("Counting", 1, compute) is task
    assert (task.doing, "FARM" in task.error, "FARM" in told[0]) == ("Half way", False, True)
