import re
import time
from urllib.parse import parse_qs, urlsplit

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from django.contrib.auth import get_user
from django.contrib.auth.models import Group, User
from django.core import mail
from django.urls import reverse

from dr_programs.models import LogEntry
from dr_programs.refusals import Refusal
from firmload.accounts.invitations import invite
from firmload.roles import OPERATOR, ROLES
from notifications.models import KeptMail
from tests.support import world as w
from tests.support.installation import Installation
from tests.support.servers import WebServer

pytestmark = pytest.mark.django_db


def log_in(client, name="operator", password=w.PASSWORD):
    client.post(reverse("account_login"), {"login": name, "password": password})
    return get_user(client).is_authenticated


def choose_password(client, password):
    link = urlsplit(re.search(r"http\S+/key/\S+", mail.outbox[-1].body)[0]).path
    client.post(client.get(link).url, {"password1": password, "password2": password})
    return link


def test_every_permission_that_a_role_names_exists():
    assert {group.name: group.permissions.count() for group in Group.objects.all()} == {
        name: len(p) for name, p in ROLES.items()
    }


def test_an_invited_customer_chooses_a_password_with_a_link_that_works_once_and_can_reset_it(client):
    invite(w.contract(w.program()).customer, email="Ann@Plant.example", **w.by())
    link = choose_password(client, "first long password")
    assert "Bad Token" in client.get(link).text
    client.post(reverse("account_reset_password"), {"email": "ann@plant.example"})
    choose_password(client, "second long password")
    assert not log_in(client, "ann@plant.example", "first long password")
    assert log_in(client, "ann@plant.example", "second long password")
    assert "Plant 1001" in client.get("/", follow=True).text


def test_staff_cannot_be_invited_as_customers_and_nobody_can_sign_up(client):
    User.objects.create_user("op", "op@utility.example", is_staff=True)
    with pytest.raises(Refusal, match="member of staff"):
        invite(w.contract(w.program()).customer, email="op@utility.example", **w.by())
    client.post(reverse("account_signup"), {"username": "new", "email": "new@x.example", "password1": w.PASSWORD})
    assert User.objects.count() == 1


def test_an_operator_cannot_read_a_password_link_in_the_mailbox(client, settings):
    settings.EMAIL_BACKEND = "notifications.mailbox.MailboxBackend"
    User.objects.create_superuser("root", "root@utility.example")
    client.post(reverse("account_reset_password"), {"email": "root@utility.example"})
    client.force_login(w.staff(OPERATOR))
    assert "/key/" in KeptMail.objects.get().body
    assert (
        "/key/"
        not in client.get(
            reverse("admin:notifications_keptmail_change", args=[KeptMail.objects.get().pk]), follow=True
        ).text
    )


def test_five_failures_lock_a_login_for_15_minutes_by_either_of_its_names(client):
    User.objects.filter(pk=w.staff(OPERATOR).pk).update(email="op@utility.example")
    for name in ("operator", "OPERATOR", "op@utility.example", "operator", "op@utility.example"):
        log_in(client, name, "wrong")
    assert not log_in(client)
    assert "Locked out" in LogEntry.objects.first().summary
    with time_machine.travel(time.time() + 15 * 60 + 1):
        assert log_in(client)


def test_the_consoles_own_login_form_is_no_way_around(client):
    w.staff(OPERATOR)
    client.post("/admin/login/", {"username": "operator", "password": w.PASSWORD})
    assert not get_user(client).is_authenticated


def test_a_second_factor_can_be_required_and_is_then_asked_for(client, settings):
    settings.REQUIRE_SECOND_FACTOR = True
    user = w.staff(OPERATOR)
    assert log_in(client)
    assert client.get(reverse("admin:choose_event")).url == reverse("mfa_activate_totp")
    client.logout()
    TOTP.activate(user, secret := generate_totp_secret())
    with time_machine.travel(time.time(), tick=False):
        assert not log_in(client)
        client.post(
            reverse("mfa_authenticate"), {"code": format_hotp_value(hotp_value(secret, int(time.time()) // 30))}
        )
    assert client.get(reverse("admin:choose_event")).status_code == 200


@pytest.mark.parametrize(
    ("email", "is_verified", "gets_in"),
    [("op@utility.example", True, True), ("op@utility.example", False, False), ("new@utility.example", True, False)],
)
def test_single_sign_on_admits_only_a_verified_address_that_already_has_a_login(
    client, settings, email, is_verified, gets_in
):
    User.objects.create_user("op", "op@utility.example", is_staff=True)

    def provider(request):
        endpoints = {f"{name}_endpoint": f"{server.url}/{name}" for name in ("authorization", "token", "userinfo")}
        answers = {
            "/token": {"access_token": "t"},
            "/userinfo": {"sub": "1", "email": email, "email_verified": is_verified},
        }
        return 200, answers.get(request.path, {"issuer": server.url, **endpoints})

    with WebServer(provider) as server:
        app = {
            "provider_id": "sso",
            "name": "SSO",
            "client_id": "c",
            "secret": "s",
            "settings": {"server_url": server.url},
        }
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [app]}}
        state = parse_qs(urlsplit(client.post("/accounts/oidc/sso/login/").url).query)["state"][0]
        client.get("/accounts/oidc/sso/login/callback/", {"code": "c", "state": state})
    assert (get_user(client).is_authenticated, User.objects.count()) == (gets_in, 1)


def test_giving_a_role_makes_a_login_staff_and_is_logged(client):
    client.force_login(User.objects.create_superuser("root"))
    form = {
        "username": "new",
        "password1": w.PASSWORD,
        "password2": w.PASSWORD,
        "groups": [Group.objects.get(name=OPERATOR).pk],
    }
    client.post(reverse("admin:auth_user_add"), form)
    assert User.objects.get(username="new").is_staff
    assert (LogEntry.objects.first().by, LogEntry.objects.first().summary) == (
        "root",
        "Saved the login: Operator; no email; active.",
    )


@pytest.mark.slow
def test_production_settings_pass_the_deployment_check_with_a_secret_of_their_own(tmp_path):
    keys = []
    for name in ("one", "two"):
        site = Installation(tmp_path / name, FIRMLOAD_URL="https://dr.utility.example")
        assert "no issues" in site.run("check", "--deploy", "--fail-level", "WARNING").stdout
        keys.append((site.home / "secret-key").read_text())
    assert keys[0] != keys[1]
    assert (tmp_path / "one" / "secret-key").stat().st_mode & 0o077 == 0


def test_two_logins_cannot_share_an_address_and_a_customer_cannot_be_given_a_role(client):
    client.force_login(User.objects.create_superuser("root"))
    customer = w.customer_login(w.contract(w.program()))
    twin = {"username": "new", "email": customer.email.upper(), "password1": w.PASSWORD, "password2": w.PASSWORD}
    assert "already has this address" in client.post(reverse("admin:auth_user_add"), twin).text
    page = reverse("admin:auth_user_change", args=[customer.pk])
    form = {"username": customer.username, "email": customer.email, "is_active": "on"}
    assert (
        "either staff or a customer" in client.post(page, form | {"groups": Group.objects.get(name=OPERATOR).pk}).text
    )
    assert client.post(page, form).status_code == 302


def test_a_customer_whose_access_is_taken_away_sees_nothing_more(client):
    contract = w.contract(w.program())
    customer = w.customer_login(contract)
    client.force_login(User.objects.create_superuser("root"))
    access = contract.customer.portal_access.get()
    client.post(reverse("admin:revoke", args=[contract.customer_id]), {"access": access.pk})
    client.force_login(customer)
    assert client.get(reverse("portal:contract", args=[contract.pk])).status_code == 404
