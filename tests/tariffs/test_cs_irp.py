"""The example agreement under Schedule CS-IRP, which uses only mechanisms that other tariffs have."""

import pytest

from firmload.replay.format import BadCase
from tests.support.cases import D, event, findings, lines, meter, play, refused

pytestmark = pytest.mark.django_db

TERMS = {"service_kv": 138, "firm_kw": 2000, "interruptible_kw": 20000, "credit_per_kw": D("3.25")}


def economic(name, start, hours, **keys):
    return event(name, "economic", start, hours, price=D("0.15"), **keys)


def test_a_month_with_a_buy_through_and_two_failures(tmp_path):
    contract = TERMS | {"meters": [meter("2025-06", 22000, [("2025-06-10 14:00", 3, 5000)])]}
    events = [
        economic("e", "2025-06-10 14:00", 3),
        *(event(n, "emergency", f"2025-06-{n} 14:00", 1) for n in ("17", "24")),
    ]
    result = play(tmp_path, "apco-cs-irp", contract, events, "2025-06")
    # 20,000 kW × $3.25; and 3,000 kW × 3 h × $0.15.
    assert lines(result) == [{"capacity_credit": "-65000.00", "buy_through_charge": "1350.00"}]
    assert findings(result) == [["failed_to_interrupt", "may_discontinue"]]


def test_the_agreed_limits(tmp_path):
    events = [
        economic("late", "2025-06-02 14:00", 1, called="2025-06-02 12:01"),
        economic("in time", "2025-06-03 14:00", 8, called="2025-06-03 12:00"),
        economic("long", "2025-06-04 12:00", 8.5),
        economic("past the year's hours", "2025-06-05 12:00", 8),
        economic("the last hours", "2025-06-06 12:00", 7),
    ]
    assert refused(play(tmp_path, "apco-cs-irp", TERMS, events, parameters={"hours_per_year": 15})) == {
        "late": ["notice"],
        "long": ["hours_per_year", "max_duration"],
        "past the year's hours": ["hours_per_year"],
    }


def test_service_below_138_kv_is_not_eligible(tmp_path):
    with pytest.raises(BadCase, match="must be at 138 kV or higher"):
        play(tmp_path, "apco-cs-irp", TERMS | {"service_kv": 69})
