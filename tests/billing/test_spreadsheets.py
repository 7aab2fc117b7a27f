import io
from datetime import date
from decimal import Decimal

import pytest
import xlsxwriter

from billing.models import BillingFigures
from billing.operations.spreadsheets import import_spreadsheet
from dr_programs.models import Contact, Contract, Customer, LogEntry, OpeningMonth
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

CONTRACTS = "Account,Name,Program,Starts on,Voltage,Firm kW,Interruptible kW,Meter,Effective on\n"


def enter(text, encoding="utf-8", **more):
    return import_spreadsheet(io.BytesIO(text.encode(encoding)), **more, **w.by())


def test_a_workbook_enters_contracts_with_their_contacts_and_history_in_any_order_of_sheets():
    w.program(name="IRP")
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        day = book.add_format({"num_format": "mm/dd/yy"})
        sheets = [
            [["account", "contact", "channel", "address", "order"], ["0071", "Ann", "SMS", "(419) 555-0123", 2]],
            [
                ["Opening history"],
                [],
                ["account", "month", "credit", "credited_kw"],
                ["0071", date(2025, 5, 1), 0.1 + 0.2, 4000],
            ],
            [
                CONTRACTS.strip().split(","),
                ["0071", "Müller Works", "irp", date(2024, 1, 1), "Primary", 1000, 5000, "0004"],
            ],
        ]
        for rows in sheets:
            sheet = book.add_worksheet()
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell, day if isinstance(cell, date) else None)
    out.seek(0)
    assert import_spreadsheet(out, **w.by()) == "1 contract row, 1 contact row and 1 history row"
    contract = Contract.objects.get(
        customer__account="0071", customer__name="Müller Works", meters__meter__number="0004"
    )
    assert (contract.terms.get().voltage, Contact.objects.get().address) == ("primary", "+14195550123")
    assert OpeningMonth.objects.get().credit == Decimal("0.30")


def test_further_rows_add_meters_and_dated_terms_and_the_same_file_twice_changes_nothing():
    w.program(name="IRP")
    text = (
        CONTRACTS
        + '1,Mill,IRP,1/1/2024,primary,"1,000",5000,A,\n1,,IRP,2024-01-01,,,,B,\n1,,IRP,2024-01-01,,800,,,2025-03-01\n'
    )
    enter(text, "utf-16")
    entries = LogEntry.objects.count()
    enter(text)
    contract = Contract.objects.get()
    assert [(row.firm_kw, row.interruptible_kw) for row in contract.terms.all()] == [(1000, 5000), (800, 5000)]
    assert (contract.meters.count(), LogEntry.objects.count()) == (2, entries)


def test_every_bad_row_is_named_and_nothing_is_entered():
    w.program(name="IRP")
    rows = [
        "1,Good,IRP,2024-01-01,,1000,5000,,",
        "2,Small,IRP,2024-01-01,,1000,999,,",
        '3,Odd,IRP,2024-01-01,,"12,5",5000,,',
        "4,Lost,ELR,2024-01-01,,1,1,,",
    ]
    with pytest.raises(Refusal) as raised:
        enter(CONTRACTS + "\n".join(rows))
    assert [breach.message for breach in raised.value.breaches] == [
        "Row 3: The interruptible load is 999 kW and must be at least 1,000 kW.",
        "Row 4: firm_kw '12,5' is not a number. Write it like 1234.5",
        "Row 5: There is no program named 'ELR'. Use IRP.",
    ]
    assert not Customer.objects.exists()


def test_figures_and_pjms_penalty_find_their_contract_and_event():
    contract = w.contract(w.program("elr-2016"))
    w.call(contract.program, "emergency", "2025-06-24 14:00", 1)
    enter('account;month;other_charges;pjm_penalty\n1001;2025-06;($1,250.50);"$26,000"\n')
    assert (BillingFigures.objects.get().other_charges, contract.participations.get().pjm_penalty) == (
        Decimal("-1250.50"),
        26000,
    )
    w.call(contract.program, "emergency", "2025-06-25 14:00", 1)
    with pytest.raises(Refusal, match="fits 2 emergency events"):
        enter("account,month,pjm_penalty\n1001,2025-06,5\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "heading `account`"),
        ("account,month,biling_demand_kw\n", "no column biling_demand_kw"),
        ("", "account|empty"),
        ("account,x\n", "needs one of"),
    ],
)
def test_a_file_that_is_not_understood_says_why(text, words):
    with pytest.raises(Refusal, match=words):
        enter(text)


def test_a_role_enters_only_its_own_kinds_of_row():
    with pytest.raises(Refusal, match="cannot enter contract rows"):
        enter(CONTRACTS, may=lambda permission: permission.startswith("billing."))
