"""Spreadsheets as a utility really keeps them: its own headings, totals and encodings, and a dry run first."""

import html
import io
from datetime import date

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from billing.models import BillingFigures, OutOfDate, SavedMapping
from billing.records import Record
from dr_programs.models import Contract, Customer, LogEntry, Meter, OpeningMonth
from firmload.roles import RATES
from tests.api.callers import Caller
from tests.support import world as w

pytestmark = pytest.mark.django_db

OWN = b"Premise,Who,Program,Starts on,Voltage,Firm kW,Max curtailable kW,Rep\n"
OWN += b"71,Mill,ELR,2025-01-01,primary,900,5000,Al\n"


@pytest.fixture(autouse=True)
def programs():
    return w.program("elr-2018", name="ELR"), w.program(name="IRP-D")


@pytest.fixture
def records(shared):
    return shared / "more-files" / "records"


def run(*arguments):
    call_command("import-records", *map(str, arguments), stdout=(out := io.StringIO()), stderr=out)
    return out.getvalue()


def accounts():
    return sorted(Customer.objects.values_list("account", flat=True))


def test_own_headings_are_read_a_total_is_left_out_and_padded_numbers_find_the_same_customer(records):
    assert "is a total" in run(records / "own-headings-and-total.xlsx")
    run(records / "zero-padded-numbers.xlsx")
    assert accounts() == ["0004410023", "0004410031", "0005520012", "0005520020"]
    assert (Contract.objects.count(), Meter.objects.count()) == (4, 4)
    assert Contract.objects.get(customer__account="0004410031").meters.get().multiplier == 1200


def test_months_are_read_as_people_spell_them(records, programs):
    for account in ("0004410015", "0004410023"):
        w.contract(programs[0], account, settled_from="2026-06")
    run(records / "month-spellings.xlsx")
    assert [f"{row.month:%Y-%m} {row.other_charges}" for row in BillingFigures.objects.order_by("month")] == [
        *("2026-06 212450.10", "2026-07 212450.10")
    ]
    assert OpeningMonth.objects.filter(credit=40000).count() == 12


@pytest.mark.parametrize("written", ["2025/06/04", "June 4, 2025", "4-Jun-2025", "6/4/2025", "2025-06-04 00:00:00"])
def test_days_are_read_where_they_can_mean_only_one(written):
    assert Record("", {"day": written}).day("day") == date(2025, 6, 4)


@pytest.mark.parametrize(
    ("months", "words"),
    [
        (["Jun-25", "2025-06"], "Row 3 replaces the other_charges of row 2"),
        (["Aug-62"], "August 2062 is over a year ahead"),
        (["Jun-23"], "June 2023 is outside the contract's dates"),
    ],
)
def test_a_month_that_is_probably_mistyped_warns(programs, tmp_path, months, words):
    w.contract(programs[0])
    rows = [f"1001,{month},{n}" for n, month in enumerate(months)]
    (path := tmp_path / "figures.csv").write_text("\n".join(["account,month,other_charges", *rows]))
    assert words in run(path, "--dry-run")


def test_a_column_of_remarks_is_left_out_with_a_warning(records):
    assert "'Remarks' is left out" in run(records / "extra-column.csv")
    assert accounts() == ["004471", "004472", "004473"]


def test_a_guessed_code_page_warns_and_can_be_named(records):
    assert "--encoding" in run(records / "code-page.csv", "--dry-run")
    assert "warning" not in run(records / "code-page.csv", "--encoding", "windows-1251")
    assert Customer.objects.get(account="004471").name == "Тете Белису"


def test_an_account_that_has_lost_its_zeros_makes_no_second_customer(programs, tmp_path):
    w.contract(programs[0], "0071")
    (path := tmp_path / "own.csv").write_bytes(OWN)
    with pytest.raises(CommandError, match="0071"):
        run(path, "--column", "Premise=account", "--column", "Who=name", "--column", "Rep=ignore")
    assert accounts() == ["0071"]


def test_a_saved_mapping_is_found_again_by_its_headings(tmp_path):
    (path := tmp_path / "own.csv").write_bytes(OWN)
    with pytest.raises(CommandError, match="--column"):
        run(path)
    columns = ["--column", "Premise=account", "--column", "Who=name", "--column", "Rep=ignore", "--save-as", "CIS"]
    assert "Nothing was stored" in run(path, *columns, "--dry-run")
    assert (accounts(), SavedMapping.objects.count()) == ([], 0)
    run(path, *columns)
    path.write_bytes(OWN.replace(b"71,", b"72,"))
    assert "saved mapping 'CIS'" in run(path)
    assert accounts() == ["71", "72"]


def test_a_dry_run_names_the_issued_months_and_their_dollars_and_stores_nothing(programs):
    contract = w.contract(programs[0])
    w.readings("1001", "2025-06", 5000)
    w.issue(w.settle(contract))
    rates, entries = Caller(w.staff(RATES)), LogEntry.objects.count()
    file = SimpleUploadedFile("terms.csv", b"account,program,starts_on,firm_kw\n1001,ELR,2024-01-01,1200\n")
    outcome = rates.post("spreadsheets/", file=file, dry_run=True)
    # 200 kW less, at $5.
    (june,) = outcome["impact"]["months"]
    assert (june["month"], june["dollars"], june["drafted"]) == ("2025-06", "1000.00", "0.00")
    assert (contract.terms.get().firm_kw, OutOfDate.objects.count(), outcome["changed"]) == (1000, 0, 1)
    assert not LogEntry.objects.order_by("pk")[entries + 1 :].exists()

    rates.post("spreadsheets/", file=file)
    w.settle(contract)
    file = SimpleUploadedFile("terms.csv", b"account,program,starts_on,firm_kw\n1001,ELR,2024-01-01,1100\n")
    (june,) = rates.post("spreadsheets/", file=file, dry_run=True)["impact"]["months"]
    assert (june["dollars"], june["drafted"]) == ("500.00", "1000.00")


def test_the_template_can_be_filled_in_and_entered(tmp_path):
    run(path := tmp_path / "template.xlsx", "--template")
    sheet = (book := openpyxl.load_workbook(path)).worksheets[0]
    cells = {"account": "0071", "name": "Mill", "program": "ELR", "starts_on": "2025-01-01", "voltage": "primary"}
    cells |= {"firm_kw": 900, "max_curtailable_kw": 5000}
    for heading in sheet[1]:
        sheet.cell(2, heading.column, cells.get(heading.value))
    book.save(path)
    assert "Entered 1 contract row." in run(path)
    assert accounts() == ["0071"]


def test_the_console_previews_asks_for_the_headings_and_enters_only_what_was_seen(client):
    client.force_login(w.staff(RATES))
    url = client.post(reverse("admin:spreadsheet"), {"file": SimpleUploadedFile("own.csv", OWN)}).url
    assert "has the heading `account`" in html.unescape(client.get(url).text)
    mapped = {"heading_0": "account", "heading_1": "name", "heading_7": "ignore", "save_as": "CIS", "enter": ""}
    shown = client.post(url, mapped, follow=True).text
    assert ("1 contract row" in shown, 'value="CIS"' in shown) == (True, True)
    assert accounts() == []
    for _ in range(2):
        client.post(url, mapped)
    assert (accounts(), LogEntry.objects.filter(subject__contains="Mill").exists()) == (["71"], True)
