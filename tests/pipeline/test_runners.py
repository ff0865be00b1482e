import threading

import pytest

from epicore.pipeline import runners
from epicore.pipeline.jobs import Job, worth_dividing
from epicore.pipeline.runners import with_small_jobs_aside
from tests.networks import clique, from_records

LARGE, SMALL = from_records(clique("abcdef", [0])), from_records(clique("ab", [0]))


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(runners, "usable_cores", lambda: 2)
    monkeypatch.setattr(runners, "MOST_IN_A_SMALL_JOB", SMALL.n_contacts)


def job(name, network):
    return Job(name, dict, {"network": network}, {})


def test_a_small_job_runs_beside_a_large_one_and_large_ones_in_turn():
    jobs = [job("first", LARGE), job("second", LARGE), job("small", SMALL), job("other", None)]
    together, caller = threading.Barrier(2, timeout=30), threading.get_ident()

    def run(job):
        if job.name in ("first", "small"):
            together.wait()
        return threading.get_ident() == caller

    found = {job.name: on_main for job, on_main in with_small_jobs_aside(run, jobs)}
    assert found == {"first": True, "second": True, "small": False, "other": True}


def test_the_largest_jobs_run_together_if_they_are_small():
    together = threading.Barrier(2, timeout=30)
    jobs = [job("first", SMALL), job("second", SMALL)]
    assert {turn for _, turn in with_small_jobs_aside(lambda _: together.wait(), jobs)} == {0, 1}


def test_a_study_on_one_thread_gets_no_second():
    jobs = [job("large", LARGE), *(job(str(n), SMALL) for n in range(20))]
    threads = dict(with_small_jobs_aside(lambda _: threading.get_ident(), jobs, threads=1))
    assert list(threads) == jobs
    assert set(threads.values()) == {threading.get_ident()}


@pytest.mark.parametrize(("failing", "finished"), [("large", "small"), ("small", "large")])
def test_a_failure_on_either_thread_is_raised_after_the_finished_jobs(failing, finished):
    together = threading.Barrier(2, timeout=30)

    def run(job):
        together.wait()
        if job.name == failing:
            raise ValueError(failing)

    results = with_small_jobs_aside(run, [job("large", LARGE), job("small", SMALL)])
    assert next(results)[0].name == finished
    with pytest.raises(ValueError, match=failing):
        next(results)


@pytest.mark.parametrize(("slots", "names"), [(1, ""), (2, "L"), (12, "Labc")])
def test_a_job_is_divided_only_if_it_would_hold_up_the_other_workers(slots, names):
    sizes = {"L": LARGE, "a": SMALL, "b": SMALL, "c": SMALL}
    jobs = [Job(name, dict, {"network": each}, {}, True) for name, each in sizes.items()]
    divided = worth_dividing([*jobs, job("indivisible", LARGE)], slots)
    assert {job.name for job in divided} == set(names)
