"""The order and the batches in which work is handed out."""

import pytest

from tdpsf.cases.case import Case
from tdpsf.cases.plan import plan_study
from tdpsf.dispatch.backlog import Backlog
from tdpsf.study.model import load_study


@pytest.fixture
def backlog(packet):
    def make(overrides, more="", progress=lambda unit: None):
        return Backlog(plan_study(load_study(packet(more), overrides)).places, progress)

    return make


def test_the_longest_cases_start_first(backlog):
    work = backlog({"v": [1, 10, 100], "time.end": "where(v == 10, 1000, v)"})
    assert [work.take(0, 1)[0].problem.end for _ in range(3)] == [1000, 100, 1]


def test_quick_cases_are_batched_once_their_pace_is_known_and_few_are_in_flight(backlog):
    work = backlog({"v": range(1, 1001), "time.end": 1})
    first = work.take(0, 2)
    assert len(first) == 1
    assert work.take(2, 2) == []
    work.finish(first, seconds=0.01)
    assert len(work.take(3, 2)) == pytest.approx(100, abs=1)
    assert work.take(4, 2) == []


def test_cases_wait_for_their_large_box_and_then_go_before_the_next(backlog):
    work = backlog({}, "[reference]\nlarge_box = 3\n")
    runs = work.take(0, 2) + work.take(1, 2)
    work.finish(runs)
    (case,) = work.take(0, 2)
    assert isinstance(case, Case)
    assert {run.box for run in runs} == {case.reference}


def test_a_case_is_given_up_only_after_dying_alone_without_progress(backlog):
    saved = [None]
    work = backlog({"time.end": 1}, progress=lambda unit: saved[0])
    (case,), (other,) = work.take(0, 2), work.take(1, 2)
    for mark in range(10):
        saved[0] = mark
        assert work.retry(case)
        assert work.take(1, 2) == [case]
    assert work.retry(case)
    assert work.take(1, 2) == []
    work.finish([other])
    assert work.take(0, 2) == [case]
    assert not work.retry(case)
