"""Finding a customer's rows in the console's lists."""

import pytest
from django.urls import reverse

from dr_programs.models import Customer
from dr_programs.queries import customers
from firmload.roles import ANALYST
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.fixture
def search(client):
    program = w.program("te-cpp")
    for account, name in (("2", "Acme Steel"), ("25", "Acme Glass"), ("300", "100% Paper")):
        Customer.objects.create(account=account, name=name)
        w.readings((contract := w.contract(program, account)).customer.account, "2025-06", 100)
        w.issue(w.settle(contract))
    client.force_login(w.staff(ANALYST))
    return lambda page, text: client.get(reverse(f"admin:{page}_changelist"), {"q": text}).context["cl"].result_list


@pytest.mark.parametrize("most_ids", [1, 2000])
def test_an_exact_account_finds_only_itself_and_otherwise_every_word_must_fit(search, monkeypatch, most_ids):
    monkeypatch.setattr(customers, "_MOST_IDS", most_ids)
    expected = {"2": ["2"], "acme": ["2", "25"], "glass ACME": ["25"], "30": ["300"], "%": ["300"], "_": []}
    found = {text: sorted(row.customer.account for row in search("dr_programs_contract", text)) for text in expected}
    assert found == expected


def test_a_statement_is_also_found_by_its_number_and_by_the_account_that_it_was_issued_to(search):
    Customer.objects.filter(account="300").update(account="new")
    found = [sorted(row.number for row in search("billing_statement", text)) for text in ("2", "300", "new", "9" * 30)]
    assert found == [[1, 2], [3], [3], []]
