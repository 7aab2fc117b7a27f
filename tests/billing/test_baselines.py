from datetime import date
from fractions import Fraction

import pytest
from django.urls import reverse

from billing.baselines import Estimator, NoBaseline, accuracy
from dr_programs.calendars.local import Calendar
from dr_programs.tariffs.baselines import Method
from firmload.roles import ANALYST
from tests.support import world as w

CALENDAR = Calendar(w.NEW_YORK)
UNADJUSTED = Method(adjustment_hours=0)


def by_day_of_month(hour):
    return Fraction(CALENDAR.day_of(hour).day)


def baseline(start, method=UNADJUSTED, load=by_day_of_month, events=()):
    return Estimator(method, load, CALENDAR, events).baseline(w.period(start, 1))


def uses(found):
    return [(each.day.day, each.dropped_because) for each in found.days]


def test_a_holiday_is_no_like_day():
    found = baseline("2025-07-08 14:00")
    assert uses(found) == [(7, ""), (4, "holiday"), (3, ""), (2, ""), (1, "lowest use"), (30, "")]
    assert list(found.by_hour.values()) == [Fraction(7 + 3 + 2 + 30, 4)]


@pytest.mark.parametrize("start", ["2025-07-04 14:00", "2025-07-05 14:00"])
def test_a_weekend_or_a_holiday_takes_two_of_three_weekend_days(start):
    assert uses(baseline(start)) == [(29, ""), (28, ""), (22, "lowest use")]


def test_like_days_are_compared_by_the_wall_clock_across_a_change():
    found = baseline("2025-03-10 14:00", load=lambda hour: Fraction(CALENDAR.local(hour).hour))
    assert list(found.by_hour.values()) == [14]


@pytest.mark.parametrize(("within", "has_enough"), [(7, True), (6, False)])
def test_days_must_lie_within_the_window(within, has_enough):
    method = Method(within_days=within, adjustment_hours=0)
    if has_enough:
        assert len(baseline("2025-06-24 14:00", method).days) == 5
    else:
        with pytest.raises(NoBaseline, match=r"needs 5 weekdays .* there are 4"):
            baseline("2025-06-24 14:00", method)


def test_the_adjustment_can_lower_a_baseline_but_not_below_zero():
    def load(hour):
        local = CALENDAR.local(hour)
        return Fraction(10 if local.hour == 14 else 0 if local.date() == date(2025, 6, 24) else 100)

    found = baseline("2025-06-24 14:00", Method(), load)
    assert (found.adjustment, list(found.by_hour.values())) == (-100, [0])


def test_hours_that_another_event_held_down_adjust_nothing():
    found = baseline("2025-06-24 14:00", Method(), events=[w.period("2025-06-24 09:00", "10:15")])
    assert (found.adjustment, found.adjustment_text) == (0, "another event touched the adjustment hours")


def test_a_missing_adjustment_hour_is_not_taken_as_zero():
    with pytest.raises(NoBaseline, match="adjustment needs readings for Tue Jun 24, 2025 11:00"):
        baseline("2025-06-24 14:00", Method(), lambda hour: None if hour == w.at("2025-06-24 11:00") else Fraction(1))


def test_errors_are_shares_of_the_mean_load_on_days_without_events():
    def load(hour):
        return Fraction({24: 80, 25: 120}.get(CALENDAR.day_of(hour).day, 100))

    trials = [w.period(f"2025-06-{day} 14:00", 1) for day in (24, 25, 26)]
    found = accuracy(Estimator(UNADJUSTED, load, CALENDAR, [trials[2]]), trials)
    # Both baselines are 100, as the 80 is dropped: errors of +20 and −20 on a mean of 100.
    assert (found.days, found.bias, found.mean_absolute_error) == (2, 0, pytest.approx(0.2))


@pytest.mark.django_db
def test_the_page_compares_each_method(client):
    contract = w.contract(w.program("duke-plm"), guaranteed_drop_kw=10, credit_per_kw=1, credit_per_kwh=0)
    w.readings("1001", "2025-06", 100, [("2025-06-24 00:00", 24, 80)])
    client.force_login(w.staff(ANALYST))
    url = reverse("admin:baselines", args=[contract.pk])
    rows = client.get(url, {"first": "2025-06-24", "last": "2025-06-24"}).context["rows"]
    # The whole day ran at 80: adjusted methods see it, and the unadjusted one is 20 / 80 too high.
    bias = {name: shares[0] for name, _, group, _, shares in rows if group == "Workdays"}
    assert bias == {"standard": "0.0%", "unadjusted": "25.0%", "ten_days": "0.0%"}
    assert "must end after they start" in client.get(url, {"start": 18, "end": 14}).text
