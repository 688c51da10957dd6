"""Deadlines, on a clock that the test moves."""

import math
from types import SimpleNamespace

import pytest
from safeguards.proofs.mocks import press_ctrl_c

import docr
from docr.solvers.deadline import Deadline


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr("docr.solvers.deadline.perf_counter", lambda: clock.now)
    return clock


def state(deadline):
    return deadline.left, deadline.expired, deadline.interrupted, deadline.cause


def test_a_deadline_expires_at_its_time_limit(clock):
    limited, endless = Deadline(10), Deadline()
    clock.now += 9.5
    assert (limited.elapsed, *state(limited)) == (9.5, 0.5, False, False, "")
    clock.now += 0.5
    assert state(limited) == (0, True, False, "The time limit was reached")
    assert state(endless) == (math.inf, False, False, "")


def test_a_time_limit_of_zero_is_not_taken_for_none():
    with pytest.raises(docr.InputError):
        Deadline(0)


def test_derived_deadlines_count_from_now(clock):
    deadline = Deadline(10)
    clock.now += 2
    derived = deadline.after(20), deadline.within(20), deadline.within(3), deadline.share(0.25)
    assert [each.left for each in derived] == [20, 8, 3, 2]
    assert (Deadline().share(0).left, Deadline().share(0.5).left) == (0, math.inf)


def test_a_search_gets_what_is_left_or_else_a_moment(clock):
    long, short, tiny = Deadline(10), Deadline(1), Deadline(0.125)
    clock.now += 2
    assert (long.for_search(5).left, Deadline().for_search(5).left) == (8, 5)
    assert 0 < short.for_search().left < 1
    assert tiny.for_search().left == 0.125


def test_a_part_that_expires_leaves_the_whole_running():
    whole = Deadline()
    part = whole.share(0.5)
    part.expire()
    assert (part.expired, whole.expired) == (True, False)


@pytest.mark.parametrize("pressed", range(3))
def test_ctrl_c_ends_all_related_deadlines_and_no_other(pressed):
    whole, other = Deadline(), Deadline()
    related = whole, whole.after(5), whole.share(0.5).within(1)
    press_ctrl_c(related[pressed])
    assert {state(each) for each in related} == {(0, True, True, "It was stopped")}
    assert not other.expired
    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c(whole)


def test_a_step_that_ctrl_c_cuts_short_is_run_again_and_its_result_is_raised():
    deadline, calls = Deadline(), []

    def step():
        calls.append(None)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return len(calls)

    assert deadline.deliver(deadline.finish(step)) == 1
    with pytest.raises(docr.Interrupted) as stopped:
        deadline.deliver(deadline.finish(step))
    assert stopped.value.result == 3
