"""Short ways to set up programs, contracts, events and readings. Times are New York's, as `"2025-06-24 14:00"`."""

from collections import defaultdict
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
from django.contrib.auth.models import Group, User

from billing.models import Statement
from billing.operations.imports import import_series
from billing.operations.issuing import issue_statements
from billing.operations.settlement import settle_contracts
from billing.readers.series import SCALE, Channel, Series
from dr_programs.calendars.months import add_months, parse_month
from dr_programs.calendars.periods import Period
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Meter,
    OpeningMonth,
    PriceNode,
    Program,
    ProgramVersion,
)
from dr_programs.operations.calls import call_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.participations import mark_told
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.proposals import Proposal
from firmload.models import PortalAccess

NEW_YORK = ZoneInfo("America/New_York")
NODE = "NORTH"
PASSWORD = "a long test password"


def at(text):
    """With an offset, for the autumn's repeated hour: `"2025-11-02 01:30-05:00"`."""
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)).astimezone(UTC)


def period(start, end):
    """The end may be a time of the same day, or a number of hours."""
    if isinstance(end, int | float):
        return Period.of(at(start), timedelta(hours=end))
    return Period(at(start), at(end if len(end) > 5 else f"{start[:10]} {end}"))


def by(when="2025-01-01 09:00", who="tester"):
    """The `at` and `by` of an operation."""
    return {"at": at(when) if isinstance(when, str) else when, "by": who}


LATER = by("2026-06-01 09:00")

_USUAL_TERMS = {
    "irp": {"voltage": "primary", "firm_kw": 1000, "interruptible_kw": 5000},
    "elr": {"voltage": "primary", "firm_kw": 1000, "max_curtailable_kw": 5000},
    "te-": {"voltage": "primary"},
}


def program(tariff="irp-d-rider", overrides="", *, name=None, later=(), **fields):
    """`later` has pairs of a date and a tariff."""
    versions = [ProgramVersion(source=tariff_source(tariff), overrides=overrides)]
    versions += [
        ProgramVersion(source=tariff_source(each), effective_on=date.fromisoformat(day)) for day, each in later
    ]
    node, _ = PriceNode.objects.get_or_create(name=NODE)
    return save_program(Program(name=name or tariff, price_node=node, **fields), parts=versions, **by())


def contract(
    of,
    account="1001",
    *,
    starts_on="2024-01-01",
    settled_from="2025-06",
    contacts=None,
    history=(),
    fields=None,
    multiplier=1,
    **terms,
):
    """With one meter, numbered as the account, and one email contact. Keywords left over are terms."""
    customer, _ = Customer.objects.get_or_create(account=account, defaults={"name": f"Plant {account}"})
    meter, _ = Meter.objects.get_or_create(number=account)
    usual = _USUAL_TERMS.get(of.versions.all()[0].tariff.name[:3], {})
    parts = [
        ContractTerms(**(usual | terms)),
        ContractMeter(meter=meter, multiplier=Decimal(str(multiplier))),
        *([Contact(name="Desk", address=f"desk@{account}.example")] if contacts is None else contacts),
        *history,
    ]
    row = Contract(
        customer=customer,
        program=of,
        starts_on=date.fromisoformat(starts_on),
        settled_from=parse_month(settled_from),
        **(fields or {}),
    )
    return save_contract(row, parts=parts, **by())


def history(last, months, **figures):
    """The same opening figures for each of the months up to `last`."""
    return [OpeningMonth(month=add_months(parse_month(last), -n), **figures) for n in range(months)]


def new_terms(of, effective_on, when="2025-01-01 09:00", **changes):
    day = date.fromisoformat(effective_on)
    return save_contract(of, parts=[ContractTerms(effective_on=day, **(vars(of.terms_on(day)) | changes))], **by(when))


def offer(to, requested_kw, price):
    return {"chosen": [to], "requested_kw": Decimal(requested_kw), "price_per_kwh": Decimal(price)}


def call(of, kind, start, end, *, called=None, prices=(), told=True, **terms):
    """Called 24 hours ahead, unless told when."""
    when = period(start, end)
    called_at = at(called) if called else when.start - timedelta(hours=24)
    proposal = Proposal(of, kind, when, [None if price is None else Decimal(str(price)) for price in prices], **terms)
    event = call_event(proposal, **by(called_at))
    if told:
        mark_told(event.participations.values_list("pk", flat=True), at=called_at)
    return event


def readings(meter, months, kw, spells=(), *, minutes=30, channel=Channel.KWH, estimated=False):
    """A flat load over a month, several, or a period; but for `spells` of (start, end, kW). A kW of None is a gap."""
    if not isinstance(months, Period):
        first, last = (parse_month(each) for each in (months.split()[0], months.split()[-1]))
        months = Period(at(f"{first} 00:00"), at(f"{add_months(last, 1)} 00:00"))
    starts = np.arange(int(months.start.timestamp()), int(months.end.timestamp()), minutes * 60)
    values, present = np.zeros(len(starts), np.int64), np.ones(len(starts), bool)
    for when, level in [(months, kw), *((period(start, end), level) for start, end, level in spells)]:
        inside = (starts >= when.start.timestamp()) & (starts < when.end.timestamp())
        present[inside], values[inside] = level is not None, int(Decimal(str(level or 0)) * SCALE * minutes / 60)
    series = Series(meter, channel, minutes, starts[present], values[present], np.full(present.sum(), estimated))
    return import_series([series], name=f"readings of {meter}", **LATER)


def prices(market, start, per_mwh, *, minutes=60):
    starts = int(at(start).timestamp()) + np.arange(len(per_mwh)) * minutes * 60
    values = np.array([int(Decimal(str(price)) * SCALE) for price in per_mwh])
    return import_series(
        [Series(NODE, Channel(market), minutes, starts, values, np.zeros(len(starts), bool))], name="prices", **LATER
    )


def settle(of, months="2025-06", who="tester"):
    """Returns the last month's unissued statement, or None if there is nothing to post."""
    first, last = (parse_month(each) for each in (months.split()[0], months.split()[-1]))
    settle_contracts(of.program_id, [of.pk], first=first, last=last, at=LATER["at"], by=who)
    return Statement.objects.filter(settlement__contract=of, month=last).exclude(status="issued").first()


def issue(*statements, who="approver"):
    result = issue_statements([statement.pk for statement in statements], at=LATER["at"], by=who)
    assert not result.problems, result.problems
    for statement in statements:
        statement.refresh_from_db()
    return statements[0]


def amounts(statement):
    """Dollars by code, as strings, without zeros."""
    assert statement.holds == []
    totals = defaultdict(Decimal)
    for line in statement.lines.all():
        totals[line.code] += line.amount
    return {code: str(total) for code, total in totals.items() if total}


def codes(remarks):
    return sorted({remark["code"] for remark in remarks})


def staff(role):
    user = User.objects.create_user(role.split()[0].lower(), password=PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name=role))
    return user


def customer_login(of):
    account = of.customer.account
    user = User.objects.create_user(f"manager{account}", f"manager@{account}.example", PASSWORD)
    PortalAccess.objects.create(user=user, customer=of.customer)
    return user
