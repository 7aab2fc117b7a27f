"""No sequence of accepted calls, changes, extensions, endings and cancellations passes a cap.

The caps are counted here afresh, hour by hour, from the tariffs' own figures.
"""

from collections import Counter, defaultdict
from contextlib import suppress
from datetime import timedelta
from itertools import combinations

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from dr_programs.calendars.periods import HOUR, Period
from dr_programs.operations.calls import call_event
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.revisions import cancel_event, change_event, end_event, extend_event
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

ACTIONS = st.lists(
    st.tuples(
        st.sampled_from(["call", "call", "call", "call", "change", "extend", "end", "cancel"]),
        st.integers(0, 12),
        st.integers(0, 23),
        st.integers(1, 14),
    ),
    min_size=25,
    max_size=45,
)


def play(program, kinds, first_day, actions):
    """Returns the events that stand."""
    origin, events = w.at(f"{first_day} 00:00"), []
    early = w.by(origin - timedelta(days=3))
    for action, day, hour, length in actions:
        period = Period.of(origin + timedelta(days=day, hours=hour), length * HOUR)
        event = events[(day + hour) % len(events)] if events else None
        with suppress(Refusal):
            if action == "call" or not event:
                events.append(call_event(Proposal(program, kinds[hour % len(kinds)], period), **early))
                continue
            event.refresh_from_db()
            if action == "change":
                change_event(event, period=period, **early)
            elif action == "extend":
                extend_event(event, ends_at=event.ends_at + length * HOUR, **early)
            elif action == "end":
                end_event(event, **w.by(event.starts_at + length * HOUR / 2))
            else:
                cancel_event(event, **early)
    return list(program.events.standing())


def local_hours(event):
    return [(event.starts_at + n * HOUR).astimezone(w.NEW_YORK) for n in range(event.period.length // HOUR)]


@settings(max_examples=25)
@given(ACTIONS, st.sampled_from(["2025-10-27", "2026-02-24", "2026-03-02", "2026-04-20"]))
def test_irp_d_discretionary_events_never_pass_a_cap(actions, first_day):
    with transaction.atomic():
        program = w.program("irp-d-rider")
        # 180 of the 200 hours are gone, so the year's cap is within reach.
        for day in range(1, 16):
            w.call(program, "discretionary", f"2025-07-{day:02} 08:00", 12)
        events = play(program, ["discretionary"], first_day, actions)
        transaction.set_rollback(True)

    hours = [hour for event in events for hour in local_hours(event)]
    assert all(event.starts_at.minute == event.ends_at.minute == 0 for event in events)
    assert len({hour.timestamp() for hour in hours}) == len(hours)
    assert max(Counter(hour.year - (hour.month < 5) for hour in hours).values()) <= 200
    assert max(Counter(hour.date() for hour in hours).values()) <= 12
    by_day = defaultdict(list)
    for event in events:
        for day in {hour.date() for hour in local_hours(event)}:
            by_day[day].append(event)
    for day, of_day in by_day.items():
        assert len(of_day) <= (2 if day.month in (12, 1, 2) else 1)
        assert all(
            max(a.starts_at - b.ends_at, b.starts_at - a.ends_at) >= 3 * HOUR for a, b in combinations(of_day, 2)
        )


@settings(max_examples=20)
@given(ACTIONS, st.sampled_from(["2025-10-27", "2025-12-24"]))
def test_the_two_kinds_of_residential_critical_peak_never_pass_their_shared_caps(actions, first_day):
    with transaction.atomic():
        program = w.program("aep-cpp")
        for day in range(1, 12):
            w.call(program, "critical_peak", f"2025-07-{day:02} 14:00", 1)
        events = play(program, ["critical_peak", "emergency_critical_peak"], first_day, actions)
        transaction.set_rollback(True)

    assert max(Counter(hour.date() for event in events for hour in local_hours(event)).values()) <= 5
    assert max(Counter(year for event in events for year in {hour.year for hour in local_hours(event)}).values()) <= 15
