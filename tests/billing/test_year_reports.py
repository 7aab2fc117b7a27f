"""Accruals, and the program year for the regulator. ELR charges $150, and credits $5 a kW above the firm 1,000."""

from datetime import date
from decimal import Decimal

import pytest

from billing.operations.posting import post_statements
from billing.reports.accruals import accruals_report
from billing.reports.regulator import regulator_report
from dr_programs.models import Customer
from firmload.mistakes import void_contract
from tests.support import world as w

pytestmark = pytest.mark.django_db

JUNE = date(2025, 6, 1)


def test_accruals_have_all_that_is_not_posted_and_mark_what_is_estimated():
    program = w.program("elr-2016")
    posted, issued, ready, held, unread, unknown = (
        w.contract(program, name, history=w.history("2025-05", 1, credit=18000) if name == "unread" else ())
        for name in ("posted", "issued", "ready", "held", "unread", "unknown")
    )
    for name in ("posted", "issued", "ready"):
        w.readings(name, "2025-06", 5000)
    w.readings("held", "2025-06", 4000, [("2025-06-20 00:00", "2025-07-01 00:00", None)])
    w.issue(w.settle(posted))
    post_statements(**w.LATER)
    w.issue(w.settle(issued))
    for contract in (ready, held, unread, unknown):
        w.settle(contract)

    table = accruals_report(JUNE, JUNE)
    assert [(row[1], row[4], row[6], row[7]) for row in table.rows] == [
        ("held", "admin_charge", 150, "yes"),
        ("held", "program_credit", -15000, "yes"),
        ("issued", "admin_charge", 150, "no"),
        ("issued", "program_credit", -20000, "no"),
        ("ready", "admin_charge", 150, "no"),
        ("ready", "program_credit", -20000, "no"),
        ("unknown", "", None, "yes"),
        ("unread", "credit", -18000, "yes"),
    ]
    assert [figure for _, figure in table.summary] == [-72550, -32850, 1]


def test_the_regulators_year_by_customer_class():
    program, emergencies = w.program("elr-2016"), [("2025-06-10 14:00", 2), ("2025-06-24 14:00", 1)]
    plants = {"mill": ("industrial", 5000, 1000, 500), "mall": ("commercial", 3000, 1000, 1000)}
    for when in emergencies:
        w.prices("real_time", when[0], [100] * 2)
    contracts = []
    for name, (its_class, usual, *during) in plants.items():
        Customer.objects.create(account=name, name=name, customer_class=its_class)
        history = w.history("2025-05", 12, credit=1000)
        contracts.append(w.contract(program, name, max_curtailable_kw=usual - 1000, history=history))
        w.readings(name, "2025-06", usual, [(*when, kw) for when, kw in zip(emergencies, during, strict=True)])
    for when in emergencies:
        w.call(program, "emergency", *when)
    for contract in contracts:
        w.settle(contract)

    def figures(**peak):
        return {row[0]: row[1:6] for row in regulator_report(date(2025, 1, 1), date(2025, 12, 1), **peak).rows}

    # The mill saves 4 MW × 2 h + 4.5 MW × 1 h, and the mall 2 MW × 3 h. Each had $5,000 from January to May.
    assert figures() == {
        "Residential": [0, 0, 0, 0, 0],
        "Commercial": [1, 6, 2, 2, 15],
        "Industrial": [1, Decimal("12.5"), 4, Decimal("4.5"), 25],
        "Transportation": [0, 0, 0, 0, 0],
        "Total": [2, Decimal("18.5"), 6, Decimal("6.5"), 40],
    }
    assert figures(peak_at=w.at("2025-06-10 15:20"))["Total"][3] == 6
    assert figures(peak_at=w.at("2025-07-15 17:00"))["Total"][3] == 0


def test_a_month_that_was_posted_and_is_out_of_date_accrues_its_coming_adjustment():
    contract = w.contract(w.program("elr-2016"))
    w.readings("1001", "2025-06", 5000)
    w.issue(w.settle(contract))
    post_statements(**w.LATER)
    w.readings("1001", w.period("2025-06-10 14:00", 1), 5200)
    assert [[row[4], *row[6:8]] for row in accruals_report(JUNE, JUNE).rows] == [["program_credit", -1000, "yes"]]
    w.settle(contract)
    void_contract(contract, reason="A mistake", **w.LATER)
    # All that was posted comes back.
    assert accruals_report(JUNE, JUNE).summary[0][1] == 19850
