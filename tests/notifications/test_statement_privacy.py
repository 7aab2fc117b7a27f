"""A role that may not see statements does not read their dollars in notices, the mailbox or the log."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Permission
from django.urls import reverse

from billing.operations.entries import add_manual_line
from billing.operations.posting import post_statements
from dr_programs.models import LogEntry
from firmload.roles import OPERATOR
from notifications.models import KeptMail, Notice
from tests.api.callers import Caller
from tests.support import world as w
from tests.support.notices import sweep

pytestmark = pytest.mark.django_db

# $8.21 × (4,000 − 1,000) kW is a credit of $24,630, less the manual line.
LINE, TOTAL = "$123.45", "$24,506.55"


@pytest.fixture(autouse=True)
def _issued(settings):
    settings.EMAIL_BACKEND = "notifications.mailbox.MailboxBackend"
    contract = w.contract(w.program(), firm_kw=1000, interruptible_kw=4000)
    w.readings("1001", "2025-06", 4000)
    add_manual_line(contract, month=date(2025, 6, 1), title="Fee", amount=Decimal("123.45"), reason="Agreed", **w.LATER)
    w.issue(w.settle(contract))
    post_statements(**w.LATER)
    sweep(w.LATER["at"])


@pytest.fixture(params=[False, True])
def sees_statements(request):
    return request.param


@pytest.fixture
def operator(client, sees_statements):
    user = w.staff(OPERATOR)
    if sees_statements:
        user.user_permissions.add(Permission.objects.get(codename="view_statement"))
    client.force_login(user)
    return user


def test_the_console_shows_dollars_only_to_those_who_may_see_statements(client, operator, sees_statements):
    def text(page, *row):
        return client.get(reverse(f"admin:{page}", args=[each.pk for each in row]), follow=True).text

    log = text("dr_programs_logentry_changelist")
    assert "Added contract" in log
    found = [
        LINE in log,
        TOTAL in log,
        "Posted 1 statement" in log,
        LINE in text("dr_programs_logentry_change", LogEntry.objects.get(summary__contains=LINE)),
        "for June 2025" in text("notifications_notice_changelist"),
        TOTAL in text("notice", Notice.objects.get()),
        "for June 2025" in text("notifications_keptmail_changelist"),
        TOTAL in text("notifications_keptmail_change", KeptMail.objects.get()),
    ]
    assert found == [sees_statements] * 8


def test_the_api_shows_dollars_only_to_those_who_may_see_statements(operator, sees_statements):
    caller, notice = Caller(operator), f"notices/{Notice.objects.get().pk}/"
    found = [TOTAL in str(caller.send("GET", path).json()) for path in ("notices/", notice, "mailbox/", "log/")]
    assert [*found, LINE in str(caller.rows("log/"))] == [sees_statements] * 5
