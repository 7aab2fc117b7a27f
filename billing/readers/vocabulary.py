"""The words of headings, titles and labels, and what they mean."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from billing.readers.series import Channel

Mark = Literal["start", "end"]
Words = frozenset[str]


def _set(words: str) -> Words:
    return frozenset(words.split())


class Unit(NamedTuple):
    label: str
    exponent: int
    """The power of ten that turns it into kilo-units."""
    is_power: bool
    is_reactive: bool


UNIT_BY_WORD = {
    (prefix + base).lower(): Unit(prefix + base, exponent, not base.endswith("h"), base.startswith("VAr"))
    for prefix, exponent in (("", -3), ("k", 0), ("M", 3))
    for base in ("Wh", "W", "VArh", "VAr")
}

START = _set("start starts starting begin begins beginning from hb")
END = _set("end ends ending ended to until stop he")
TIME = START | END | _set("date day time datetime timestamp stamp ts dt dttm hour hr interval period utc gmt ept")
TIME |= _set("datum zeit uhrzeit fecha hora heure")
HOUR_OR_PERIOD = _set("hour hr he hb time interval period")
BOOKKEEPING = _set("created updated modified published posted loaded inserted bill billing invoice revision")
LENGTH = _set("duration length")
ZONE = _set("timezone tz offset")

METER = _set("meter meters mtr serial nmi mpan")
SERVICE_POINT = _set("sdp esiid esi spid point recorder device service")
CUSTOMER = _set("account acct site premise premises customer facility building location plant")
IDENTIFIER = _set("id no nbr num number identifier code")
NODE = _set("pnode node location")

UNIT = _set("unit units uom")
KIND = _set("channel direction flow type measurement measure commodity parameter variable metric register market")
QUALITY = _set("quality qc status flag flags estimated estimate est note notes remark remarks comment comments")

DELIVERED = _set("delivered del dlv import imported imports forward fwd consumption consumed")
RECEIVED = _set("received rec rcv rcvd recv export exported exports reverse rev generation generated returned")
LAGGING = _set("lagging lag inductive")
LEADING = _set("leading lead capacitive")
QUANTITY = DELIVERED | RECEIVED | _set("usage use value values energy demand load power quantity qty net reading read")
QUALIFIER = _set("total sum active real reactive current electric electricity interval hourly avg average peak max")
QUALIFIER |= _set("in of per the from to by grid metered actual data")
TOTAL = _set("total totals subtotal sum average avg mean max maximum min minimum peak count summary")

PRICE = _set("lmp lbmp spp price")
PRICE_PART = _set("congestion loss losses marginal energy system mcc mlc")
MONEY = PRICE | _set("cost costs charge charges usd dollars cents amount rate")
REGISTER = _set("cumulative register odometer accumulated")
FUEL_NAMES = _set("natural gas water steam")
OTHER_FUEL = FUEL_NAMES | _set("therm therms ccf mcf btu mmbtu gal gallons")
OTHER_MEASURE = OTHER_FUEL | _set("kva kvah mva mvah va vah pf factor volt volts voltage amp amps hz frequency")
OTHER_MEASURE |= _set("temp temperature humidity co tco emissions percent pct multiplier")
PLAN = _set("contract firm baseline forecast target limit budget threshold")
CALENDAR = _set("year month week weekday minute index row unnamed")

_OTHERS = _set("name zone version phase da rt ahead is local")
_KNOWN = frozenset().union(
    *(TIME, BOOKKEEPING, LENGTH, ZONE, METER, SERVICE_POINT, CUSTOMER, IDENTIFIER, NODE, UNIT, KIND, QUALITY),
    *(QUANTITY, QUALIFIER, LAGGING, LEADING, TOTAL, MONEY, REGISTER, OTHER_MEASURE, PLAN, UNIT_BY_WORD, _OTHERS),
)
# The shortest words would be found inside too many names.
_PARTS = re.compile("|".join(sorted(_KNOWN - _set("w he hb to in co of by va is ts"), key=len, reverse=True)))
_SPELLINGS = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"kilo[ -]?(?=watt|var)", "k"),
        (r"mega[ -]?(?=watt|var)", "m"),
        (r"\b([km])[ -](?=w\b|wh\b|watt|var)", r"\1"),
        (r"\b([km]?)watts?", r"\1w"),
        (r"\b([km]?(?:w|var))[-· ]?(?:hours?|hrs?|h)\b(?! ?(?:end|begin|\d))", r"\1h"),
        (r"\bw/", "with "),
        (r"time ?zone", "timezone"),
        (r"\bday[- ]?ahead|\bdam\b", "da"),
        (r"\breal[- ]?time|\brtm\b", "rt"),
        (r"\bto (?:the )?grid|(?:delivered |received )?from (?:the )?customer", "received"),
        (r"(?:received )?from (?:the )?(?:grid|utility)", "delivered"),
        (r"delivered received", "received"),
        (r"[$€£]", " usd "),
        (r"%", " percent "),
        (r"#", " number "),
    )
]


@lru_cache(maxsize=8_192)
def words_of(text: str) -> Words:
    """The words of a text in any letter case, even if they are run together as in 'METERNUMBER'."""
    text = unicodedata.normalize("NFKC", text[:200]).casefold().replace("_", " ")
    for pattern, spelling in _SPELLINGS:
        text = pattern.sub(spelling, text)
    words: set[str] = set()
    for word in re.findall(r"[^\W\d]+", text):
        parts = _PARTS.findall(word)
        words.update(parts if "".join(parts) == word else [word])
    return frozenset(words)


def unit_in(words: Words) -> Unit | None:
    found = words & UNIT_BY_WORD.keys()
    # A lone W beside another unit is more likely a wing of the building than watts.
    found = found - {"w"} or found
    return UNIT_BY_WORD[min(found)] if len(found) == 1 else None


def mark_in(words: Words) -> Mark | None:
    if bool(words & START) == bool(words & END):
        return None
    return "start" if words & START else "end"


def market_in(words: Words) -> Channel | None:
    if ("da" in words) == ("rt" in words):
        return None
    return Channel.DAY_AHEAD if "da" in words else Channel.REAL_TIME


def is_received(words: Words) -> bool | None:
    """Whether the energy flows from the customer; None if the words do not say."""
    if words & RECEIVED:
        return True
    return False if words & DELIVERED else None


def channel_of(words: Words, *, is_reactive: bool, received: bool) -> Channel:
    if not is_reactive:
        return Channel.KWH_RECEIVED if received else Channel.KWH
    leading = words & LEADING or (received and not words & LAGGING)
    return Channel.KVARH_LEADING if leading else Channel.KVARH
