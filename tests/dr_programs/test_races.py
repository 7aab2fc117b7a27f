"""Calls at the same moment, for the last hours of a cap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import connection

from dr_programs.models import Event, Program
from dr_programs.operations import calls
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]

CALLERS = 20


def race(monkeypatch, call):
    """With 3 of 200 hours left, each caller asks for 3 on a day of its own. Returns the hours then called."""
    program = w.program()
    w.contract(program)
    for day in range(1, 18):
        w.call(program, "discretionary", f"2025-07-{day:02} 08:00", 12 if day < 17 else 5)
    all_have_checked, check = threading.Barrier(CALLERS), calls.check_call

    def check_and_linger(*args, **kwargs):
        found = check(*args, **kwargs)
        # With the lock, the others never get this far while one is here.
        with suppress(threading.BrokenBarrierError):
            all_have_checked.wait(3)
        return found

    monkeypatch.setattr(calls, "check_call", check_and_linger)

    def operator(day):
        try:
            with suppress(Refusal):
                call(
                    calls.Proposal(program, "discretionary", w.period(f"2025-08-{day:02} 14:00", 3)),
                    **w.by("2025-07-30 09:00"),
                )
        finally:
            connection.close()

    with ThreadPoolExecutor(CALLERS) as pool:
        list(pool.map(operator, range(1, CALLERS + 1)))
    return sum(event.period.length.total_seconds() for event in Event.objects.all()) / 3600


def test_twenty_simultaneous_calls_cannot_pass_the_cap(monkeypatch):
    assert race(monkeypatch, calls.call_event) == 200


def test_without_the_lock_the_same_calls_do_pass_it(monkeypatch):
    monkeypatch.setattr(calls, "lock_program", lambda pk: Program.objects.get(pk=pk))
    # On SQLite the transaction itself is the lock.
    unlocked = calls.call_event.__wrapped__ if connection.vendor == "sqlite" else calls.call_event
    assert race(monkeypatch, unlocked) > 200
