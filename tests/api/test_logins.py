"""Logins, roles and tokens, managed by another system."""

import pytest
from allauth.mfa.models import Authenticator
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from dr_programs.models import LogEntry
from firmload.roles import ANALYST, OPERATOR
from tests.api.callers import Caller
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.fixture
def root():
    return Caller(User.objects.create_superuser("root", "root@utility.example"))


def holding(token):
    caller = Caller()
    caller.client = Client(headers={"Authorization": f"Bearer {token}"})
    return caller


def logs_in(name, password):
    browser = Client()
    browser.post(reverse("account_login"), {"login": name, "password": password})
    return "_auth_user_id" in browser.session


def test_a_new_login_acts_with_its_role_until_that_is_changed_or_it_is_made_inactive(root):
    login = root.post("logins/", username="scada", roles=[OPERATOR])
    scada = holding(root.post("tokens/", name="Control room", login=login["id"])["token"])
    assert scada.get("logins/me/")["roles"] == [OPERATOR]
    scada.refused("statements/", 403, "GET")

    root.patch(f"logins/{login['id']}/", roles=[ANALYST])
    assert scada.rows("statements/") == []
    assert LogEntry.objects.first().summary == "Saved the login: Billing analyst; no email; active."

    assert root.patch(f"logins/{login['id']}/", is_active=False)["roles"] == [ANALYST]
    scada.refused("statements/", 401, "GET")
    assert [row["username"] for row in root.rows("logins/", role=ANALYST, is_active=False)] == ["scada"]


def test_a_login_whose_roles_are_taken_away_is_no_longer_staff(root, operator):
    root.patch(f"logins/{operator.user.pk}/", roles=[])
    operator.refused("contracts/", 403, "GET")
    assert not User.objects.get(pk=operator.user.pk).is_staff


def test_a_new_login_has_no_password_until_a_sound_one_is_set(root):
    path = f"logins/{root.post('logins/', username='pat', roles=[OPERATOR])['id']}/set-password/"
    assert not User.objects.get(username="pat").has_usable_password()
    assert "too short" in root.refused(path, password="short")[0]["message"]
    root.post(path, password=w.PASSWORD)
    assert logs_in("pat", w.PASSWORD)
    assert not LogEntry.objects.filter(summary__contains=w.PASSWORD).exists()


def test_unlocking_ends_a_lockout_and_can_remove_a_lost_second_factor(root, operator):
    for _ in range(5):
        logs_in("operator", "wrong")
    assert not logs_in("operator", w.PASSWORD)
    Authenticator.objects.create(user=operator.user, type=Authenticator.Type.TOTP, data={})
    assert root.get(f"logins/{operator.user.pk}/")["has_second_factor"]
    root.post(f"logins/{operator.user.pk}/unlock/", remove_second_factor=True, reason="New phone")
    assert logs_in("operator", w.PASSWORD)
    assert LogEntry.objects.filter(by="root", summary="Unlocked, and removed the second factor: New phone").exists()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"username": "ROOT"}, "already has this name"),
        ({"username": "new", "email": "Root@utility.example"}, "already has this address"),
    ],
)
def test_two_logins_cannot_share_a_name_or_an_address_in_any_case(root, fields, cause):
    assert cause in root.refused("logins/", **fields)[0]["message"]


def test_a_customers_login_cannot_be_given_a_role(root):
    contract = w.contract(w.program())
    path = f"logins/{w.customer_login(contract).pk}/"
    assert root.get(path)["customers"] == [contract.customer_id]
    assert "either staff or a customer" in root.refused(path, method="PATCH", roles=[OPERATOR])[0]["message"]


@pytest.mark.parametrize("change", [{"is_active": False}, {"is_administrator": False}])
def test_the_last_administrator_stays(root, change):
    path = f"logins/{root.user.pk}/"
    assert "only administrator" in root.refused(path, method="PATCH", **change)[0]["message"]
    root.post("logins/", username="deputy", is_administrator=True)
    assert root.patch(path, **change).items() >= change.items()


def test_staff_rotate_their_own_tokens_and_touch_nobody_elses(operator, analyst):
    (old,) = operator.rows("tokens/")
    new = holding(operator.post("tokens/", name="Next")["token"])
    assert LogEntry.objects.first().by == f"operator, with the token {old['hint']}…"
    new.post(f"tokens/{old['id']}/revoke/")
    operator.refused("tokens/", 401, "GET")
    assert not {"token", "sha256"} & set(new.rows("tokens/")[1])

    new.refused("tokens/", 403, name="Theirs", login=analyst.user.pk)
    new.refused(f"tokens/{analyst.rows('tokens/')[0]['id']}/revoke/", 404)
