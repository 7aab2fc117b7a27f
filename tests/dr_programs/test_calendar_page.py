import re

import pytest
from django.urls import reverse

from firmload.roles import OPERATOR
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("hours", "shown"),
    [
        (2, ["22:00 EDT"]),
        (4, ["22:00 EDT", "Until 02:00 EDT"]),
        (26, ["22:00 EDT", "All day"]),
        (28, ["22:00 EDT", "All day", "Until 02:00 EDT"]),
    ],
)
def test_an_event_that_crosses_midnight_has_its_start_on_its_first_day_alone(client, hours, shown):
    event = w.call(w.program(), "emergency", "2025-06-24 22:00", hours)
    client.force_login(w.staff(OPERATOR))
    page = client.get(reverse("admin:calendar"), {"month": "2025-06"}).text
    assert re.findall(f">([^<>]+) {event.title}, ", page) == shown
