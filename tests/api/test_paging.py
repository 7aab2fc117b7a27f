import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from dr_programs.models import Meter
from tests.api.callers import Caller
from tests.api.routes import ROUTES

pytestmark = pytest.mark.django_db


def queries(caller, path, **query):
    with CaptureQueriesContext(connection) as captured:
        page = caller.get(path, **query)
    return [each["sql"] for each in captured], page


def test_following_next_gives_each_row_once_though_rows_come_and_go(rates):
    Meter.objects.bulk_create(Meter(number=str(number)) for number in range(5))
    page = rates.get("meters/", limit=2)
    seen = page["results"]
    Meter.objects.filter(number="0").delete()
    Meter.objects.create(number="5")
    while page["next"]:
        page = rates.get(page["next"])
        seen += page["results"]
    assert [meter["number"] for meter in seen] == list("012345")


def test_no_list_counts_its_rows_or_makes_more_queries_for_more_of_them(utility):
    root = Caller(User.objects.create_superuser("root"))
    root.get("tariffs/")
    paths = [route.path.format(**utility.ids) for route in ROUTES if route.method == "GET" and not route.body]
    lists = [path for path in paths if not path.endswith(("file/", "template/")) and "results" in root.get(path)]
    assert {"contracts/", "events/", "participations/", "notices/", "statements/"} <= set(lists)
    for path in lists:
        (for_one, _), (for_all, _) = queries(root, path, limit=1), queries(root, path)
        assert len(for_all) == len(for_one), path
        assert not any("COUNT(" in sql or "OFFSET" in sql for sql in for_all), path


def test_filters_narrow_a_list_and_a_misspelt_one_is_refused(utility, operator):
    coming = operator.rows("events/", kind="discretionary", ends_after="2025-07-15T13:00:00Z", is_standing="true")
    assert [event["id"] for event in coming] == [utility.ids["event"]]
    assert operator.refused("events/", 400, "GET", knd="emergency")[0]["field"] == "knd"
