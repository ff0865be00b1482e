"""What the explorer computes agrees with what a run stores."""

import threading

import pytest
from polars.testing import assert_frame_equal

import epicore
from epicore.explorer.background import BackgroundTasks
from epicore.explorer.cases import cases_of
from epicore.explorer.run import ShownRun
from tests.explorer.country import KEY
from tests.studies import MARKETS


def agrees_with_the_verdict(case):
    stored, computed = case.stored_chances.filter(beta=0.2), case.chances(0.2)
    assert 0 < stored["chance"][0] < 1
    assert stored["chance_low"][0] < computed["chance"][0] < stored["chance_high"][0]
    before, after, _ = case.under(epicore.Close(epicore.Holdings(node=case.shares()["node"][0])))
    verdicts = case.run.view("verdicts").filter(disease="fever", region="all")
    assert before.beta_crit == pytest.approx(verdicts["beta_crit"].min())
    assert after.beta_crit > before.beta_crit


def test_chances_and_thresholds_are_those_of_the_verdict(run):
    agrees_with_the_verdict(cases_of(run)["fever"])


@pytest.mark.slow
@pytest.mark.parametrize("key", [None, KEY])
def test_also_with_the_markets_bypassed(own_country, key):
    own_country.write_text(own_country.read_text("utf-8") + MARKETS, "utf-8")
    database = epicore.run_study(own_country, direct=True).database
    cases = cases_of(ShownRun(database, key))
    assert cases["fever"].whole.milder_beta > cases["fever"].whole.beta_crit
    agrees_with_the_verdict(cases["fever"])


def test_shares_that_are_not_stored_are_computed_as_a_run_would(run, monkeypatch):
    case = cases_of(run)["28d"]
    stored, view = case.shares(), run.view
    assert stored.height == (view("node_sensitivity").filter(model="cb")["share"] > 0).sum()
    monkeypatch.setattr(run, "view", lambda name: view(name).clear())
    assert_frame_equal(case.shares(), stored)


def test_work_goes_on_beside_the_request_and_a_crash_is_only_told():
    told, go = [], threading.Event()

    def compute(progress):
        progress.stage("Half way")
        go.wait(60)
        raise KeyError("FARM-001")

    work = BackgroundTasks(told.append)
    task = work.ask("Counting", 1, compute)
    assert not task.finished.is_set()
    go.set()
    assert task.finished.wait(60)
    assert work.ask("Counting", 1, compute) is task
    assert (task.doing, "FARM" in task.error, "FARM" in told[0]) == ("Half way", False, True)


def test_what_if_takes_any_measure(run):
    before, after, lost = cases_of(run)["28d"].under(epicore.Detect("7d"))
    assert (after.beta_crit > before.beta_crit, lost) == (True, 0)
