import csv
import io
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from django.urls import reverse

from billing.layouts import Column, Layout, write_file
from billing.models import ChargeCode, PostingBatch, PostingColumn, PostingLayout
from billing.operations.entries import add_manual_line
from billing.operations.posting import post_statements, save_layout
from billing.reports.postings import batch_file
from dr_programs.models import Customer
from dr_programs.refusals import Refusal
from firmload.roles import ANALYST
from tests.support import world as w
from tests.support.forms import as_shown

pytestmark = pytest.mark.django_db


def layout_of(*columns, codes=(), **fields):
    parts = [PostingColumn(**each) if isinstance(each, dict) else PostingColumn(value=each) for each in columns]
    parts += [ChargeCode(code=code, charge_code=theirs) for code, theirs in dict(codes).items()]
    save_layout(layout := PostingLayout(name="CIS", **fields), parts=parts, **w.LATER)
    return layout


@pytest.fixture
def contract():
    """ELR charges $150, and credits 4,000 kW × $5."""
    Customer.objects.create(account="0071", name="=Müller\nWorks of Toledo")
    contract = w.contract(w.program("elr-2016"), "0071")
    w.readings("0071", "2025-06 2025-07", 5000)
    w.issue(w.settle(contract))
    return contract


def test_a_fixed_width_file_has_its_header_details_and_control_totals(contract):
    layout = layout_of(
        {"record": "header", "value": "text", "text": "HDR", "width": 3},
        {"record": "header", "value": "posted_on", "width": 8},
        {"value": "account", "width": 8, "pads_with_zeros": True},
        {"value": "customer", "width": 14},
        {"value": "month", "width": 6},
        {"value": "charge_code", "width": 4},
        {"value": "amount", "width": 10, "pads_with_zeros": True},
        {"record": "trailer", "value": "row_count", "width": 5, "pads_with_zeros": True},
        {"record": "trailer", "value": "total", "width": 10, "pads_with_zeros": True},
        codes={"admin_charge": "ADM", "program_credit": "ELRC"},
        style="fixed",
        date_style="YYYYMMDD",
        sign_style="trailing",
        implies_decimal_point=True,
    )
    assert batch_file(post_statements(layout=layout, **w.LATER)).text.split("\r\n") == [
        "HDR20260601",
        "00000071=Muller Works 202506ADM 000015000 ",
        "00000071=Muller Works 202506ELRC002000000-",
        "00002001985000-",
        "",
    ]


def test_a_delimited_file_keeps_text_as_text_and_is_the_same_after_its_layout_changes(contract):
    layout = layout_of({"value": "customer", "text": "NAME"}, "amount", style="semicolon", has_headings=True)
    batch = post_statements(layout=layout, **w.LATER)
    expected = "NAME;amount\r\n'=Müller Works of Toledo;150.00\r\n'=Müller Works of Toledo;-20000.00\r\n"
    layout.delete()
    assert batch_file(PostingBatch.objects.get(pk=batch.pk)) == ("batch-1.csv", expected)


@pytest.mark.parametrize(
    ("columns", "fields", "words"),
    [
        (["account"], {}, "needs a detail column for the amount"),
        (["amount", "charge_code"], {}, "'admin_charge' has no charge code"),
        ([{"value": "amount", "width": 8}], {"style": "fixed"}, "width of 8, and '-20000.00' needs 9"),
        (["amount"], {"style": "fixed"}, "needs a width"),
        (["amount"], {"sign_style": "none"}, "says D or C"),
    ],
)
def test_no_batch_is_made_whose_file_would_lose_something(contract, columns, fields, words):
    with pytest.raises(Refusal, match=words):
        post_statements(layout=layout_of(*columns, **fields), **w.LATER)
    assert not PostingBatch.objects.exists()


def test_the_console_has_a_row_ready_for_each_missing_code_and_ignores_those_left_empty(contract, client):
    client.force_login(w.staff(ANALYST))
    url = reverse("admin:billing_postinglayout_change", args=[layout_of("amount", "charge_code").pk])
    form = as_shown(client.get(url))
    assert (form["codes-0-code"], form["codes-1-code"]) == ("admin_charge", "program_credit")
    assert client.post(url, form | {"codes-1-charge_code": "ELRC"}).status_code == 302
    assert [str(row) for row in ChargeCode.objects.all()] == ["program_credit as ELRC"]


@pytest.mark.parametrize(
    ("style", "written"),
    [
        ({"sign_style": "leading"}, "12.50 -12.51"),
        ({"sign_style": "signed"}, "+12.50 -12.51"),
        ({"sign_style": "trailing"}, "12.50 12.51-"),
        ({"sign_style": "parentheses"}, "12.50 (12.51)"),
        ({"sign_style": "cr"}, "12.50 12.51CR"),
        ({"sign_style": "overpunch", "implies_decimal_point": True}, "125{ 125J"),
        ({"credits_are_positive": True}, "-12.50 12.51"),
    ],
)
def test_sign_styles(style, written):
    layout = Layout(name="", separator=",", columns=(Column(value="amount"),), **style)
    lines = [{"amount": Decimal(each), "statement": 1, "quantity": None, "rate": None} for each in ("12.5", "-12.51")]
    assert write_file(layout, lines, batch=1, posted_on=date.min).split() == written.split()


@pytest.mark.parametrize("decimals", [None, 0, "Firmload's own"])
def test_quantity_times_rate_is_the_amount_on_every_row_that_has_both(contract, decimals):
    """With a prorated month, an adjustment and a manual line."""
    w.readings("0071", w.period("2025-06-10 14:00", 1), "5123.457")
    add_manual_line(contract, month=date(2025, 6, 1), title="Fee", amount=Decimal(5), reason="Test", **w.LATER)
    contract.ends_on = date(2025, 7, 11)
    w.save_contract(contract, **w.LATER)
    for month in ("2025-06", "2025-07"):
        w.issue(w.settle(contract, month))
    columns = ({"value": "quantity", "decimals": decimals}, "rate", "amount")
    layout = None if isinstance(decimals, str) else layout_of(*columns, has_headings=True)
    rows = list(csv.DictReader(io.StringIO(batch_file(post_statements(layout=layout, **w.LATER)).text)))
    both = [
        [Decimal(row[name]) for name in ("quantity", "rate", "amount")]
        for row in rows
        if row["quantity"] and row["rate"]
    ]
    assert 0 < len(both) < len(rows) == 6
    assert [(quantity * rate).quantize(amount, ROUND_HALF_UP) for quantity, rate, amount in both] == [
        amount for *_, amount in both
    ]
