from dataclasses import fields

import pytest

from dr_programs.models import Contract, LogEntry
from dr_programs.tariffs.terms import Terms
from tests.api.callers import Caller
from tests.support import world

pytestmark = pytest.mark.django_db


def new_contract(rates, **terms):
    return {
        "program": rates.post("programs/", name="IRP-D", versions=[{"tariff": "irp-d-rider"}])["id"],
        "customer": rates.post("customers/", account="1001", name="Plant")["id"],
        "starts_on": "2025-01-01",
        "settled_from": "2025-06",
        "terms": [{"voltage": "primary", "firm_kw": "1000.5", "interruptible_kw": "5000", **terms}],
        "meters": [{"meter": rates.post("meters/", number="007")["id"], "multiplier": "1.01"}],
        "contacts": [{"name": "Desk", "channel": "sms", "address": "(614) 555-0142"}],
    }


def test_a_contract_is_entered_with_its_parts_and_shows_every_term(rates):
    made = rates.post("contracts/", **new_contract(rates))
    assert list(made["terms_today"]) == [field.name for field in fields(Terms)]
    assert (made["terms_today"]["firm_kw"], made["settled_from"]) == ("1000.5", "2025-06")
    assert rates.rows(f"contracts/{made['id']}/contacts/")[0]["address"] == "+16145550142"
    assert rates.rows("contracts/", meter="007") == [made]


def test_a_contract_under_the_tariffs_1000_kw_is_refused_whole(rates):
    errors = rates.refused("contracts/", **new_contract(rates, interruptible_kw="999"))
    assert [error["clause"] for error in errors] == ["Availability of Service"]
    assert not Contract.objects.exists()


def test_changing_a_term_is_checked_like_entering_it_and_is_logged(rates):
    path = f"contracts/{world.contract(world.program()).pk}/terms/"
    path += f"{rates.rows(path)[0]['id']}/"
    rates.refused(path, method="PATCH", interruptible_kw="999")
    rates.refused(path, method="DELETE")
    assert rates.patch(path, firm_kw="900")["interruptible_kw"] == "5000"
    assert "from 1000 to 900" in LogEntry.objects.filter(by="rates").get().summary


def test_a_customers_request_to_lower_firm_load_takes_effect_only_once_approved(rates):
    contract = world.contract(world.program())
    asked = Caller(world.customer_login(contract)).post(f"contracts/{contract.pk}/lower-firm-load/", firm_kw="600")
    assert [row["firm_kw"] for row in rates.rows(f"contracts/{contract.pk}/terms/")] == ["1000"]
    rates.post(f"change-requests/{asked['id']}/answer/", approve=True)
    assert [row["firm_kw"] for row in rates.rows(f"contracts/{contract.pk}/terms/")] == ["1000", "600"]


def test_a_customer_cannot_choose_a_channel_that_is_not_set_up_or_remove_its_last_contact():
    contract = world.contract(world.program())
    customer, path = Caller(world.customer_login(contract)), f"contracts/{contract.pk}/contacts/"
    customer.refused(path, name="Pat", channel="sms", address="(614) 555-0142")
    customer.refused(f"{path}{contract.contacts.get().pk}/", method="DELETE")
