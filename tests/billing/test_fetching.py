"""Against an imitation of Data Miner on loopback, which refuses what PJM refuses."""

import io
import logging
from datetime import date, datetime
from decimal import Decimal
from urllib.parse import parse_qsl, urlsplit

import pytest
import time_machine
from django.core.management import CommandError, call_command

from billing import pjm, tasks
from billing.models import Import, OutOfDate
from billing.operations.fetching import fetch_prices
from dr_programs.calendars.periods import HOUR
from dr_programs.models import MarketPrice, PriceNode
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import Refusal
from firmload.celery import app
from tests.support import world as w
from tests.support.servers import WebServer

pytestmark = pytest.mark.django_db

KEY = "a-made-up-key"
NOW = w.at("2025-07-10 15:00")
ARCHIVE_EDGE = datetime.fromisoformat("2023-07-10")  # 731 days before, with one leap day
NODES = {1: ("NORTH", "ZONE"), 2: ("SOUTH", "HUB"), 3: ("ELSEWHERE", "GEN")}


class Imitation:
    def __init__(self):
        self.rows, self.first_answers, self.queries, self.timeline = [], [], [], []

    def post(self, market, start, prices, node=1, **fields):
        for n, price in enumerate(prices):
            moment = w.at(start) + n * HOUR
            row = {
                "datetime_beginning_utc": f"{moment:%Y-%m-%dT%H:%M:%S}",
                "datetime_beginning_ept": f"{moment.astimezone(w.NEW_YORK):%Y-%m-%dT%H:%M:%S}",
                "pnode_id": node,
                "pnode_name": NODES[node][0],
                "type": NODES[node][1],
                f"total_lmp_{market}": price,
                f"congestion_price_{market}": 999,
                "row_is_current": True,
                "version_nbr": 1,
            }
            self.rows.append(row | fields)

    @property
    def sleeps(self):
        return [each for each in self.timeline if each != "request"]

    def __call__(self, request):
        self.timeline.append("request")
        if self.first_answers and (answer := self.first_answers.pop(0)):
            return answer
        if request.headers.get("ocp-apim-subscription-key") != KEY:
            return 401, {"message": "Access denied"}
        address = urlsplit(request.path)
        self.queries.append(query := dict(parse_qsl(address.query)))
        first, last = (
            datetime.strptime(each, "%m/%d/%Y %H:%M")  # noqa: DTZ007 - PJM's filter is by the wall clock
            for each in query["datetime_beginning_ept"].split("to")
        )
        if first < ARCHIVE_EDGE <= last or first.year != last.year or (first < ARCHIVE_EDGE and "pnode_id" in query):
            return 400, {"errors": [{"message": "Not for archived data"}]}
        rows = [
            row
            for row in self.rows
            if f"total_lmp_{address.path.removeprefix('/api/')[:2]}" in row
            and first <= datetime.fromisoformat(row["datetime_beginning_ept"]) <= last
            and str(row["pnode_id"]) in query.get("pnode_id", "1;2;3").split(";")
            and query.get("type", "").strip("*") in row["type"]
        ]
        page = rows[int(query["startRow"]) - 1 :][: int(query["rowCount"])]
        return 200, {"items": page, "totalRows": len(rows), "links": []}


@pytest.fixture
def miner(settings):
    PriceNode.objects.create(name="NORTH", pjm_id=1)
    with WebServer(imitation := Imitation()) as server:
        settings.PJM_API_URL, settings.PJM_API_KEY = f"{server.url}/api/", KEY
        imitation.server = server
        yield imitation


def fetch(miner, first="2025-06-24", last=None):
    days = {"first": date.fromisoformat(first), "last": date.fromisoformat(last or first)}
    return fetch_prices(**days, sleep=miner.timeline.append, at=NOW, by="tester")


def refusal(miner, *days):
    with pytest.raises(Refusal) as caught:
        fetch(miner, *days)
    assert KEY not in str(caught.value)
    assert not MarketPrice.objects.exists()
    return str(caught.value)


def stored(market="day_ahead", node="NORTH"):
    ever = w.period("2020-01-01 00:00", "2026-01-01 00:00")
    return [price for _, price in sorted(hourly_prices(PriceNode.objects.get(name=node).pk, market, ever).items())]


def test_both_markets_are_stored_exactly_for_every_node_with_an_id(miner):
    PriceNode.objects.bulk_create([PriceNode(name="SOUTH", pjm_id=2), PriceNode(name="ELSEWHERE")])
    miner.post("da", "2025-06-24 14:00", [30.123456, -5.1])
    miner.post("rt", "2025-06-24 14:00", [1200], node=2)
    miner.post("rt", "2025-06-24 14:00", [7], node=3)
    fetched = fetch(miner)
    assert stored() == [Decimal("30.123456"), Decimal("-5.1")]
    assert (stored("real_time", "SOUTH"), stored("real_time", "ELSEWHERE")) == ([1200], [])
    assert MarketPrice.objects.earliest("starts_at").starts_at == w.at("2025-06-24 14:00")
    assert (fetched.record.tally, fetched.warnings) == ("3 values: 3 new, 0 corrected, 0 unchanged", [])
    assert not any(KEY in request.path for request in miner.server.requests)


def test_the_range_stops_a_minute_short_because_pjm_includes_its_end(miner):
    miner.post("da", "2025-06-23 23:00", range(26))
    fetch(miner)
    assert miner.queries[0]["datetime_beginning_ept"] == "06/24/2025 00:00to06/24/2025 23:59"
    assert stored() == list(range(1, 25))


@pytest.mark.parametrize(("day", "hours"), [("2024-11-03", 25), ("2025-03-09", 23)])
def test_a_day_on_which_the_clocks_change_has_all_its_hours(miner, day, hours):
    miner.post("da", f"{day} 00:00", range(30))
    assert (fetch(miner, day).hours, stored()) == (hours, list(range(hours)))


def test_pages_are_followed_to_the_last_row(miner, monkeypatch):
    monkeypatch.setattr(pjm, "PAGE_ROWS", 10)
    miner.post("da", "2025-06-24 00:00", range(24))
    fetch(miner)
    assert stored() == list(range(24))
    assert [query["startRow"] for query in miner.queries] == ["1", "11", "21", "1"]


def test_the_same_prices_twice_change_nothing_and_a_restated_one_supersedes(miner):
    miner.post("da", "2025-06-24 14:00", [30, 40])
    fetch(miner)
    assert (fetch(miner).record, Import.objects.count()) == (None, 1)
    miner.rows[1]["row_is_current"] = False
    miner.post("da", "2025-06-24 15:00", [41], version_nbr=2)
    assert fetch(miner).record.tally == "1 value: 0 new, 1 corrected, 0 unchanged"
    assert (stored(), MarketPrice.objects.count()) == ([30, 41], 3)


def test_a_restated_price_puts_a_month_that_used_it_out_of_date(miner):
    contract = w.contract(w.program("elr-2016"), history=w.history("2025-05", 12, credit=20000))
    w.readings("1001", "2025-06", 5000)
    miner.post("rt", "2025-06-24 14:00", [900])
    fetch(miner)
    w.call(contract.program, "emergency", "2025-06-24 14:00", 1)
    w.settle(contract)
    miner.rows[0]["total_lmp_rt"] = 901
    fetch(miner)
    assert OutOfDate.objects.get().cause.startswith("New or corrected values from import")


def test_superseded_rows_lose_wherever_they_come_and_a_null_is_not_zero(miner):
    miner.post("da", "2025-06-24 14:00", [31, None], version_nbr=2)
    miner.post("da", "2025-06-24 14:00", [30, 40])
    miner.post("da", "2025-06-24 16:00", [50], row_is_current=False)
    fetch(miner)
    assert stored() == [31]


def test_two_current_prices_for_an_hour_are_refused(miner):
    miner.post("da", "2025-06-24 14:00", [30])
    miner.post("da", "2025-06-24 14:00", [31])
    assert "two current prices for Tue Jun 24, 2025 14:00 EDT: 30 and 31" in refusal(miner)


def test_the_archive_is_asked_by_type_of_node_and_never_across_a_new_year(miner):
    miner.post("da", "2022-12-31 00:00", range(48))
    miner.post("da", "2022-12-31 00:00", [999] * 48, node=3)
    fetch(miner, "2022-12-31", "2023-01-01")
    assert stored() == list(range(48))
    assert [query["datetime_beginning_ept"] for query in miner.queries if query.get("type") == "*ZONE*"] == [
        "12/31/2022 00:00to12/31/2022 18:59",
        "12/31/2022 19:00to12/31/2022 23:59",
        "01/01/2023 00:00to01/01/2023 23:59",
    ]


def test_a_range_across_the_edge_of_the_archive_loses_no_hour(miner):
    miner.post("rt", "2023-07-09 00:00", range(96))
    fetch(miner, "2023-07-09", "2023-07-12")
    assert stored("real_time") == list(range(96))


def test_a_minute_passes_after_each_allowance_of_requests(miner, settings, monkeypatch):
    settings.PJM_REQUESTS_PER_MINUTE = 2
    monkeypatch.setattr(pjm, "PAGE_ROWS", 1)
    miner.post("da", "2025-06-24 14:00", [1, 2, 3, 4])
    fetch(miner)
    assert miner.timeline == ["request", "request", 60, "request", "request", 60, "request"]


@pytest.mark.parametrize(
    ("answer", "wait"), [((429, {}, {"Retry-After": 17}), 17), ((429, {}), 60), ((503, {"message": "Busy"}), 5)]
)
def test_a_passing_failure_is_waited_out(miner, answer, wait):
    miner.post("da", "2025-06-24 14:00", [30])
    miner.first_answers = [answer]
    fetch(miner)
    assert (miner.sleeps, stored()) == ([wait], [30])


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([(429, {})] * 4, "over its rate limit (HTTP 429), in 4 tries"),
        ([(429, {}, {"Retry-After": 3600})], "wait 3,600 seconds"),
        ([(500, {})] * 4, "server failed (HTTP 500)"),
        ([(401, {"message": f"{KEY} is invalid"})], "Check PJM_API_KEY"),
        ([(400, {"errors": [f"Bad request from {KEY}"]})], "Bad request from [key]"),
        ([(302, {}, {"Location": "/moved"})], "HTTP 302"),
        ([(200, {"errors": ["Try later"]})], "not a list of prices (totalRows: Field required)"),
        ([(200, {"totalRows": 1, "items": [{"pnode_id": 1}]})], "items.0.datetime_beginning_utc"),
        ([(200, {"totalRows": 5, "items": []})], "changed between one page and the next"),
    ],
)
def test_a_failure_in_the_second_market_names_its_cause_and_stores_nothing(miner, answers, words):
    miner.post("da", "2025-06-24 14:00", [30])
    miner.first_answers = [None, *answers]
    assert words in refusal(miner)
    assert len(miner.server.requests) == 1 + len(answers)


def test_an_answer_that_cannot_be_received_is_tried_four_times(miner):
    miner.first_answers = [(200, {}, {"Content-Encoding": "gzip"})] * 4
    assert "PJM could not be reached" in refusal(miner)
    assert miner.sleeps == [5, 10, 15]


@pytest.mark.parametrize(
    ("name", "value"), [("PJM_API_KEY", ""), ("PJM_API_KEY", f"{KEY}\nx"), ("PJM_REQUESTS_PER_MINUTE", 0)]
)
def test_a_bad_setting_is_named_before_any_request(miner, settings, name, value):
    setattr(settings, name, value)
    assert (name in refusal(miner), miner.timeline) == (True, [])


def test_days_out_of_order_and_nodes_without_ids_are_refused(miner):
    assert "is after the last" in refusal(miner, "2025-06-24", "2025-06-23")
    assert "before 1990" in refusal(miner, "0001-01-01")
    PriceNode.objects.update(pjm_id=None)
    assert "No price node has a PJM id" in refusal(miner)


def test_an_id_that_pjm_names_otherwise_or_lacks_is_warned_of(miner):
    PriceNode.objects.update(pjm_id=2)
    PriceNode.objects.create(name="WEST", pjm_id=1)
    miner.post("da", "2025-06-24 14:00", [30], node=2)
    assert fetch(miner).warnings == [
        "PJM calls id 2 'SOUTH', and its prices are stored as NORTH's. Check the id.",
        "PJM has no prices for WEST (id 1) on these days. Check the id.",
    ]


@time_machine.travel(NOW)
def test_the_command_says_how_many_hours_have_a_price(miner):
    miner.post("da", "2025-06-24 00:00", range(48))
    call_command("fetch-prices", "--from", "2025-06-24", "--to", "2025-06-25", stdout=(output := io.StringIO()))
    assert output.getvalue().splitlines() == [
        "NORTH, day-ahead: prices for 48 of 48 hours.",
        "NORTH, real-time: prices for 0 of 48 hours.",
        "Imported 48 values: 48 new, 0 corrected, 0 unchanged.",
    ]
    with pytest.raises(CommandError, match="not a date such as"):
        call_command("fetch-prices", "--from", "June")


@time_machine.travel(NOW)
def test_the_schedule_asks_for_45_days_back_to_tomorrow(miner):
    miner.post("da", "2025-07-11 23:00", [30])
    entry = app.conf.beat_schedule["prices"]
    app.tasks[entry["task"]]()
    assert miner.queries[0]["datetime_beginning_ept"] == "05/26/2025 00:00to07/11/2025 23:59"
    assert (stored(), app.amqp.router.route({}, entry["task"])["queue"].name) == ([30], "bulk")


def test_the_schedule_does_nothing_without_a_key(miner, settings, caplog):
    settings.PJM_API_KEY = ""
    tasks.fetch()
    assert (miner.timeline, caplog.text) == ([], "")


def test_a_scheduled_failure_is_logged_without_the_key(miner, settings, caplog):
    settings.PJM_API_KEY = "a-wrong-key"
    with caplog.at_level(logging.DEBUG):
        tasks.fetch()
    assert "PJM refused the key" in caplog.text
    assert "a-wrong-key" not in caplog.text


def test_the_list_of_nodes_shows_how_far_their_prices_reach(miner, client):
    miner.post("da", "2025-06-24 14:00", [30, 40])
    fetch(miner)
    client.force_login(w.staff("Auditor"))
    assert "Tue Jun 24, 2025 15:00 EDT" in client.get("/admin/dr_programs/pricenode/").text
