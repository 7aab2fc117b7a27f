import csv
import io
import json
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from billing.models import LedgerAccount, Statement
from billing.operations.entries import add_manual_line, waive
from billing.reports import summaries
from billing.reports.explanation import Explanation
from billing.reports.pdf import statement_pdf
from dr_programs.models import Customer
from dr_programs.operations.participations import answer_offer
from tests.support import world as w

pytestmark = pytest.mark.django_db

JUNE = date(2025, 6, 1)
HOSTILE = '=HYPERLINK("http://x.example") #read("/a") <b>$x$</b>'


@pytest.fixture
def statement():
    """A credit of 4,000 kW × $3.42, a supplemental credit of 4,000 kWh × $0.10 and a manual charge of $7."""
    Customer.objects.create(account="007", name=HOSTILE)
    contract = w.contract(w.program("irp-d-schedule-op"), "007")
    w.readings("007", "2025-06", 5000, [("2025-06-24 14:00", "16:00", 3000)])
    event = w.call(contract.program, "supplemental", "2025-06-24 14:00", 2, **w.offer(contract, 2000, "0.1"))
    answer_offer(event.participations.get(), revision=1, accept=True, **w.by("2025-06-24 09:00"))
    add_manual_line(contract, month=JUNE, title="@SUM(A1)", amount=Decimal(7), reason=HOSTILE, **w.LATER)
    LedgerAccount.objects.create(code="demand_credit", account="442.1")
    return w.issue(w.settle(contract))


def export(folder, format_name, command="export", *more):
    out = io.StringIO()
    options = ["--month", "2025-06", "--format", format_name] if command == "export" else more
    call_command(command, *options, "--out", str(folder), stdout=out, stderr=io.StringIO())
    return folder / out.getvalue().strip()


def test_csv_has_a_row_for_each_line_with_checks_told_apart(statement, tmp_path):
    rows = list(csv.DictReader(export(tmp_path, "csv").open(encoding="utf-8")))
    wanted = (
        "statement",
        "account",
        "month",
        "code",
        "quantity",
        "unit",
        "rate",
        "amount",
        "ledger_account",
        "paid_by",
        "due_on",
    )
    assert [tuple(row[key] for key in wanted) for row in rows] == [
        ("1", "007", "2025-06", "demand_credit", "4000.000", "kW", "-3.4200000", "-13680.00", "442.1", "bill", ""),
        (
            "1",
            "007",
            "2025-06",
            "supplemental_credit",
            "4000.000",
            "kWh",
            "-0.1000000",
            "-400.00",
            "555",
            "check",
            "2025-07-30",
        ),
        ("1", "007", "2025-06", "manual", "", "", "", "7.00", "", "bill", ""),
    ]
    assert (rows[2]["customer"], rows[2]["description"]) == (f"'{HOSTILE}", "'@SUM(A1)")


def test_xlsx_has_real_numbers_and_dates_and_text_that_stays_text(statement, tmp_path):
    heading, *rows = CalamineWorkbook.from_path(export(tmp_path, "xlsx")).get_sheet_by_index(0).to_python()
    row = dict(zip(heading, rows[1], strict=True))
    assert (row["amount"], row["due_on"], row["account"], row["customer"]) == (
        -400.0,
        date(2025, 7, 30),
        "007",
        HOSTILE,
    )


def test_json_has_exact_amounts_and_the_workings(statement, tmp_path):
    (exported,) = json.loads(export(tmp_path, "json").read_text("utf-8"))
    assert (exported["total"], exported["customer"]) == ("-14073.00", HOSTILE)
    assert exported["lines"][1]["workings"][1] == [
        "Tue Jun 24, 2025 14:00 EDT",
        "5,000 kW",
        "3,000 kW",
        "1,000 kWh",
        "−$0.10",
        "−$100.00",
    ]


def test_the_pdf_has_the_total_the_check_and_users_text_as_typed(statement, tmp_path):
    text = "".join("".join(page.extract_text() for page in PdfReader(export(tmp_path, "pdf")).pages).split())
    for words in (
        "Credit for June 2025",
        "$14,073.00",
        "By check, due July 30, 2025",
        HOSTILE,
        "Supplemental Interruptions",
    ):
        assert "".join(words.split()) in text
    assert "DRAFT" not in text


def first_page(statement):
    return PdfReader(io.BytesIO(statement_pdf(Statement.objects.get(pk=statement.pk)))).pages[0].extract_text()


@pytest.mark.parametrize("address", ["2 Mill Road", ""])
def test_a_pdf_follows_the_customers_address_until_it_is_issued_and_then_keeps_it(address):
    contract = w.contract(w.program())
    w.readings("1001", "2025-06", 5000)
    draft = w.settle(contract)
    Customer.objects.update(address="1 Canal Street")
    assert "1 Canal Street" in first_page(draft)
    Customer.objects.update(address=address)
    as_issued = first_page(w.issue(draft))
    Customer.objects.update(address="3 Dock Lane")
    assert address in as_issued
    assert first_page(draft) == as_issued


def test_a_statement_that_was_issued_without_keeping_an_address_shows_the_present_one():
    contract = w.contract(w.program())
    w.readings("1001", "2025-06", 5000)
    statement = w.settle(contract)
    Statement.objects.update(status=Statement.Status.ISSUED, number=1)
    Customer.objects.update(address="3 Dock Lane")
    assert "3 Dock Lane" in first_page(statement)


def test_a_batchs_file_does_not_change_when_a_ledger_account_does(statement, tmp_path):
    first = export(tmp_path, None, "post").read_text("utf-8")
    LedgerAccount.objects.update(account="999")
    assert "442.1" in first
    assert export(tmp_path, None, "post", "--batch", "1").read_text("utf-8") == first


def test_a_month_with_nothing_settled_says_what_to_do(tmp_path):
    with pytest.raises(CommandError, match="Run `firmload settle` first"):
        export(tmp_path, "csv")


def test_an_issued_statements_half_hours_are_those_that_it_was_settled_from(statement):
    w.readings("007", w.period("2025-06-01 00:00", 0.5), 4444)
    rows = list(Explanation(statement).half_hours(statement.lines.get(code="demand_credit")))
    assert (len(rows), rows[0]) == (30 * 48, ("Sun Jun 1, 2025 00:00 EDT", 5000, 2500, False))


def test_checks_are_netted_by_month(statement):
    assert list(summaries.checks_report(JUNE, JUNE).rows) == [
        (HOSTILE, "007", "2025-06", date(2025, 7, 30), Decimal(400))
    ]


class TestReports:
    @pytest.fixture(autouse=True)
    def one_complies_and_one_fails(self):
        program = w.program("elr-2016")
        contracts = [w.contract(program, account, voltage="transmission") for account in ("1", "2")]
        for account, load in (("1", 1000), ("2", 2000)):
            w.readings(account, "2025-06", 5000, [("2025-06-24 14:00", "15:00", load)])
        w.prices("real_time", "2025-06-24 14:00", ["997.4"])
        w.call(program, "pjm_emergency", "2025-06-24 14:00", 1)
        w.issue(*map(w.settle, contracts))
        self.failer = contracts[1]

    def test_an_event_shows_mw_asked_and_delivered_and_who_failed(self):
        (row,) = summaries.events_report(JUNE, JUNE).rows
        assert row[2:] == [2, 2, 10, 7, "Plant 2 (2)"]

    def test_a_program_year_shows_its_use_credits_and_penalties(self):
        (row,) = summaries.years_report(JUNE, JUNE).rows
        # Two credits of $20,000; one is forfeited, with an ECE charge of 1,000 kWh × $3.
        assert row[1:] == [
            JUNE,
            "PJM emergency curtailment: 1",
            "PJM emergency curtailment: 1",
            -40_000,
            23_000,
            300,
            0,
        ]

    def test_failures_that_allow_removal_are_listed(self):
        assert [row[0] for row in summaries.removals_report(JUNE, JUNE).rows] == ["Plant 2 (2)"]

    def test_ece_revenue_is_net_of_the_tax_and_of_waivers(self):
        assert summaries.ece_report(JUNE, JUNE).rows[-1][3:] == [3000, Decimal("7.80"), Decimal("2992.20")]
        waive(
            Statement.objects.get(account="2").lines.get(code="ece_charge"),
            amount=Decimal(1000),
            reason="Storm",
            **w.LATER,
        )
        w.issue(w.settle(self.failer))
        assert summaries.ece_report(JUNE, JUNE).rows[-1][3:] == [2000, Decimal("5.20"), Decimal("1994.80")]


def test_the_pdf_speaks_to_the_customer_and_says_how_to_dispute(settings):
    settings.FIRMLOAD_BILLING_CONTACT = "Large Accounts, 555-0100"
    contract = w.contract(w.program("elr-2016"), history=w.history("2025-05", 12, credit=1))
    w.readings("1001", "2025-06 2025-07", 5000)
    w.prices("real_time", "2025-07-08 14:00", [100])
    w.call(contract.program, "emergency", "2025-07-08 14:00", 1)
    pdfs = [statement_pdf(w.issue(w.settle(contract, month))) for month in ("2025-06", "2025-07")]
    text = " ".join(" ".join(page.extract_text().split()) for pdf in pdfs for page in PdfReader(io.BytesIO(pdf)).pages)
    assert [words for words in ("If you disagree", "555-0100", "we may remove you") if words not in text] == []
    assert [words for words in ("nter the", "nter PJM", "the customer", "the utility") if words in text] == []


def test_an_adjustments_pdf_names_what_it_corrects_and_why_in_the_customers_words(statement):
    w.readings("007", w.period("2025-06-10 14:00", 1), 5200)
    pdf = PdfReader(io.BytesIO(statement_pdf(w.settle(statement.settlement.contract))))
    text = " ".join(pdf.pages[0].extract_text().split())
    assert "the difference from Statement 1. • Meter readings or market prices were added or corrected." in text
