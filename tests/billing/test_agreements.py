"""Contracts that are settled together share their sums only where nothing tells them apart."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import Statement
from billing.operations.settlement import settle_contracts
from billing.queries import agreements
from dr_programs.models import ContractTerms
from dr_programs.operations.participations import excuse, mark_told
from dr_programs.operations.replacement import nominate
from tests.support import world as w

pytestmark = pytest.mark.django_db

JUNE = date(2025, 6, 1)


def settled(*contracts):
    settle_contracts(contracts[0].program_id, [each.pk for each in contracts], first=JUNE, last=JUNE, **w.LATER)
    return [Statement.objects.get(settlement__contract=each) for each in contracts]


def test_each_statement_is_the_same_whether_its_contract_is_settled_alone_or_with_others():
    program = w.program("irp-d-schedule-op")
    names = ["plain", "twin", "older", "joins", "leaves", "firm", "changes", "excused", "buys", "late", "untold"]
    unusual = {
        "older": {"starts_on": "2020-01-01"},
        "joins": {"starts_on": "2025-06-10"},
        "leaves": {"fields": {"ends_on": date(2025, 6, 27)}},
        "firm": {"firm_kw": 2000},
    }
    contracts = {name: w.contract(program, name, **unusual.get(name, {})) for name in names}
    w.new_terms(contracts["changes"], "2025-06-20", firm_kw=500)
    event = w.call(program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3, told=False)
    parts = {name: each.participations.get() for name, each in contracts.items()}
    mark_told([parts["late"].pk], at=w.at("2025-06-24 13:59"))
    mark_told([each.pk for name, each in parts.items() if name not in ("late", "untold")], at=event.called_at)
    excuse(parts["excused"], reason="Storm", **w.LATER)
    nominate(parts["buys"], hour=event.starts_at, kw=Decimal(1000), **w.by("2025-06-24 09:00"))
    for name in names:
        w.readings(name, "2025-06", 4000)

    together = settled(*contracts.values())
    Statement.objects.all().delete()
    alone = [settled(each)[0] for each in contracts.values()]
    assert [each.digest for each in together] == [each.digest for each in alone]
    results = {(each.total, *w.codes(each.findings)) for each in together}
    assert len(results) == len(names) - len(["twin", "older"])


def test_terms_that_change_while_they_are_being_read_are_not_given_to_another_contract(monkeypatch):
    program, read = w.program("te-cpp"), agreements._rows
    contracts = [w.contract(program, account) for account in "12"]
    for account in "12":
        w.readings(account, "2025-06", 200)

    def read_then_change(*arguments):
        rows = read(*arguments)
        ContractTerms.objects.filter(contract=contracts[1]).update(voltage="secondary")
        return rows

    monkeypatch.setattr(agreements, "_rows", read_then_change)
    assert [each.inputs["terms"][0]["voltage"] for each in settled(*contracts)] == ["primary", "secondary"]
