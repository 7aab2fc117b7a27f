"""Hourly prices from PJM's Data Miner API."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import httpx
from pydantic import AliasChoices, BaseModel, Field, ValidationError

from billing.readers.series import Channel
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period, floor
from dr_programs.refusals import Refusal

EASTERN = Calendar(ZoneInfo("America/New_York"))
"""PJM's days."""
MARKETS = {Channel.DAY_AHEAD: ("da_hrl_lmps", "total_lmp_da"), Channel.REAL_TIME: ("rt_hrl_lmps", "total_lmp_rt")}
"""The feed, and its field for the total price."""
ARCHIVED_AFTER = 731 * DAY
PAGE_ROWS = 50_000

_NODES_AT_ONCE = 100
_TRIES = 4
_LONGEST_WAIT_SECONDS = 300
_TIMEOUT_SECONDS = 120


class Price(BaseModel):
    pnode_id: int
    pnode_name: str | None = None
    type: str | None = None
    datetime_beginning_utc: datetime
    per_mwh: Decimal | None = Field(validation_alias=AliasChoices(*(total for _, total in MARKETS.values())))
    row_is_current: bool = True
    version_nbr: int = 0

    @property
    def start(self) -> datetime:
        stamp = self.datetime_beginning_utc
        return stamp.astimezone(UTC) if stamp.tzinfo else stamp.replace(tzinfo=UTC)


class _Page(BaseModel):
    total: int = Field(alias="totalRows")
    items: list[Price] | None = None


class Window(NamedTuple):
    period: Period
    is_archived: bool


def windows(period: Period, today: date) -> list[Window]:
    """The period in pieces that PJM accepts: none crosses a new year, or the edge of the archive.

    Each is cut at both midnights, UTC's and Eastern. The edge moves daily, so tomorrow's is a cut too.
    """
    edge = today - ARCHIVED_AFTER
    days = [edge, edge + DAY, *(date(year, 1, 1) for year in range(period.start.year, period.end.year + 1))]
    midnights = {datetime.combine(day, time(), zone).astimezone(UTC) for day in days for zone in (UTC, EASTERN.zone)}
    cuts = sorted({period.start, period.end, *(midnight for midnight in midnights if midnight in period)})
    return [Window(Period(start, end), EASTERN.day_of(start) <= edge) for start, end in pairwise(cuts)]


@dataclass
class DataMiner:
    """Every failure is a `Refusal`, and none quotes the key."""

    url: str
    key: str = field(repr=False)
    requests_per_minute: int
    sleep: Callable[[float], None]
    _since_pause: int = 0

    def __post_init__(self) -> None:
        self.key = self.key.strip()
        if not self.key:
            raise Refusal("Set PJM_API_KEY to your subscription key for PJM's Data Miner API.")
        if not (self.key.isascii() and self.key.isprintable()):
            raise Refusal("PJM_API_KEY has a character that no key has. Copy it again.")
        if self.requests_per_minute < 1:
            raise Refusal("PJM_REQUESTS_PER_MINUTE must be at least 1.")

    def prices(self, market: Channel, node_ids: Collection[int], period: Period, today: date) -> list[Price]:
        """The current price of each node and hour that PJM has one for."""
        latest: dict[tuple[int, datetime], Price] = {}
        for window in windows(period, today):
            for filters in self._filters(market, node_ids, window):
                for price in self._rows(market, window.period, filters):
                    if price.row_is_current and price.pnode_id in node_ids and price.start in window.period:
                        key = (price.pnode_id, price.start)
                        latest[key] = _later(latest.get(key, price), price)
        return [price for _, price in sorted(latest.items()) if price.per_mwh is not None]

    def _filters(self, market: Channel, node_ids: Collection[int], window: Window) -> list[dict[str, str]]:
        if not window.is_archived:
            ids = [str(node_id) for node_id in sorted(node_ids)]
            return [{"pnode_id": ";".join(ids[n : n + _NODES_AT_ONCE])} for n in range(0, len(ids), _NODES_AT_ONCE)]
        # The archive cannot be asked for a node, only for a type of node; and all types are millions of rows a month.
        types: dict[int, str | None] = {}
        for hour in sorted({window.period.start, window.period.end - HOUR}):
            if len(types) < len(node_ids):
                every_node = self._rows(market, Period.of(hour, HOUR), {})
                types |= {price.pnode_id: price.type for price in every_node if price.pnode_id in node_ids}
        if not all(types.values()):
            return [{}]
        return [{"type": f"*{kind}*"} for kind in dict.fromkeys(types.values())]

    def _rows(self, market: Channel, period: Period, filters: dict[str, str]) -> Iterator[Price]:
        # PJM's range includes its end.
        first, last = (f"{EASTERN.local(moment):%m/%d/%Y %H:%M}" for moment in (period.start, period.end - MINUTE))
        query = {**filters, "datetime_beginning_ept": f"{first}to{last}", "row_is_current": "TRUE"}
        seen, total = 0, None
        # Counted here: following the answer's link to the next page would send the key wherever it pointed.
        while total is None or seen < total:
            page = self._page(MARKETS[market][0], query | {"startRow": str(seen + 1), "rowCount": str(PAGE_ROWS)})
            if total not in (None, page.total) or (seen < page.total and not page.items):
                raise Refusal("PJM's prices changed between one page and the next. Fetch them again.")
            yield from page.items or ()
            seen, total = seen + len(page.items or ()), page.total

    def _page(self, feed: str, query: dict[str, str]) -> _Page:
        response = self._get(feed, query)
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            raise Refusal(f"PJM refused the key (HTTP {response.status_code}). Check PJM_API_KEY.")
        if response.is_success:
            try:
                return _Page.model_validate(response.json(parse_float=Decimal))
            except ValidationError as error:
                fault = error.errors()[0]
                why = f"{'.'.join(map(str, fault['loc'])) or 'the whole'}: {fault['msg']}"
            except ValueError:
                why = "it is not JSON"
            raise Refusal(f"PJM's answer is not a list of prices ({why}): {self._quoted(response.text)}")
        raise Refusal(f"PJM answered HTTP {response.status_code} for {feed}: {self._quoted(response.text)}")

    def _get(self, feed: str, query: dict[str, str]) -> httpx.Response:
        headers = {"Ocp-Apim-Subscription-Key": self.key, "Accept": "application/json"}
        for attempt in range(1, _TRIES + 1):
            if self._since_pause >= self.requests_per_minute:
                self._pause(60)
            self._since_pause += 1
            wait = 5 * attempt
            try:
                response = httpx.get(
                    f"{self.url.rstrip('/')}/{feed}", params=query, headers=headers, timeout=_TIMEOUT_SECONDS
                )
            except (httpx.InvalidURL, httpx.UnsupportedProtocol):
                raise Refusal("PJM_API_URL is not a web address.") from None
            except httpx.HTTPError as error:
                why = f"PJM could not be reached ({type(error).__name__}: {self._quoted(str(error))})"
            else:
                if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
                    why, wait = "PJM says that the key is over its rate limit (HTTP 429)", _wait_asked(response)
                elif response.is_server_error:
                    why = f"PJM's server failed (HTTP {response.status_code})"
                else:
                    return response
            if wait > _LONGEST_WAIT_SECONDS:
                raise Refusal(f"{why}, and to wait {wait:,} seconds. Try again then.")
            if attempt < _TRIES:
                self._pause(wait)
        raise Refusal(f"{why}, in {_TRIES} tries. Try again later.")

    def _pause(self, seconds: int) -> None:
        self.sleep(seconds)
        if seconds >= 60:
            self._since_pause = 0

    def _quoted(self, text: str) -> str:
        return " ".join(text.replace(self.key, "[key]").split())[:300] or "no reason given"


def _wait_asked(response: httpx.Response) -> int:
    seconds = response.headers.get("Retry-After", "")
    return int(seconds) if seconds.isdecimal() else 60


def _later(one: Price, other: Price) -> Price:
    if other.start != floor(other.start, HOUR):
        raise Refusal(f"PJM gave an hourly price that starts at {EASTERN.time_text(other.start)}.")
    if one.version_nbr == other.version_nbr and one.per_mwh != other.per_mwh:
        raise Refusal(
            f"PJM gave node {one.pnode_id} two current prices for {EASTERN.time_text(one.start)}: "
            f"{one.per_mwh} and {other.per_mwh}. Try again later."
        )
    return max(one, other, key=lambda price: price.version_nbr)
