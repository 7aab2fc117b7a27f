"""Loading the demo. A second run adds only the readings and prices since the first, and an event if none is to come."""

import json
import secrets
from contextlib import suppress
from datetime import datetime, time
from zoneinfo import ZoneInfo

from django.conf import settings
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import Max

from billing.models import ImportedSeries, Statement
from billing.operations.imports import import_series
from billing.operations.issuing import issue_statements
from billing.operations.settlement import settle_contracts
from billing.readers.series import Channel
from dr_programs.calendars.months import add_months, month_of
from dr_programs.calendars.periods import DAY, HOUR, Period, floor
from dr_programs.models import Customer, Event, LogEntry, Meter, Program
from dr_programs.operations.calls import call_event
from dr_programs.operations.proposals import Proposal
from dr_programs.refusals import Refusal
from firmload.demo import cast, series
from firmload.demo.utility import BY, REPLACEMENT_PRICES, enter_programs_and_contracts, record_events
from firmload.home import kept_secret
from firmload.models import PortalAccess
from firmload.roles import ANALYST, AUDITOR, OPERATOR, RATES

_STAFF = {"operator": OPERATOR, "analyst": ANALYST, "rates": RATES, "auditor": AUDITOR}
_CUSTOMERS = {"glassworks": cast.GLASSWORKS, "papermill": cast.PAPER_MILL}


def load_demo(at: datetime) -> list[str]:
    """Returns what to tell the person who ran it."""
    is_loaded = LogEntry.objects.filter(by=BY).exists()
    if not is_loaded and (Program.objects.exists() or Customer.objects.exists() or User.objects.exists()):
        raise Refusal(
            "This database has data that is not the demo's. Give the demo an empty FIRMLOAD_HOME, and no DATABASE_URL."
        )
    kept_secret(
        settings.FIRMLOAD_HOME / "settings.env",
        lambda: f'FIRMLOAD_UTILITY="{cast.UTILITY}"\nFIRMLOAD_UTILITY_ADDRESS="{cast.UTILITY_ADDRESS}"\n',
    )
    passwords = json.loads(kept_secret(settings.FIRMLOAD_HOME / "demo-logins.json", _new_passwords))
    with transaction.atomic():
        if not is_loaded:
            _load_once(passwords, at)
        if program := Program.objects.filter(name=cast.INTERRUPTIBLE).first():
            _add_series_until(at, program)
        news = (
            _ensure_an_event(program, at)
            if program
            else "The demo's first program has been renamed, so no event was called."
        )
    roles = {"admin": "everything", **{name: role.lower() for name, role in _STAFF.items()}}
    roles |= {name: f"portal of {member.name}" for name, member in _CUSTOMERS.items()}
    logins = [f"  login: {name:<11} password: {passwords[name]}  ({role})" for name, role in roles.items()]
    return [
        "",
        *logins,
        "",
        news,
        "Without EMAIL_URL, notices are kept in the console's Mailbox, where their links work.",
    ]


def _new_passwords() -> str:
    return json.dumps({name: secrets.token_hex(8) for name in ("admin", *_STAFF, *_CUSTOMERS)})


def _load_once(passwords: dict[str, str], at: datetime) -> None:
    month = add_months(month_of(at.astimezone(ZoneInfo("America/New_York")).date()), -1)
    enter_programs_and_contracts(month, at)
    program = Program.objects.get(name=cast.INTERRUPTIBLE)
    since = program.calendar.day(month - DAY).start
    _add_prices(at, program, since)
    record_events(month, at)
    _add_readings(at, program, since)
    for each in Program.objects.all():
        settle_contracts(
            each.pk, list(each.contracts.values_list("pk", flat=True)), first=month, last=month, at=at, by=BY
        )
    issue_statements(list(Statement.objects.values_list("pk", flat=True)), at=at, by="demo approver")

    User.objects.create_superuser("admin", password=passwords["admin"])
    for name, role in _STAFF.items():
        User.objects.create_user(name, password=passwords[name], is_staff=True).groups.add(Group.objects.get(name=role))
    for name, member in _CUSTOMERS.items():
        user = User.objects.create_user(name, member.email("manager"), passwords[name])
        PortalAccess.objects.create(user=user, customer=Customer.objects.get(account=member.account))


def _add_series_until(at: datetime, program: Program) -> None:
    def end_of(channel: Channel) -> datetime:
        own = ImportedSeries.objects.filter(source__by=BY, channel=channel)
        return own.aggregate(end=Max("ends_at"))["end"] or at

    _add_prices(at, program, end_of(Channel.REAL_TIME))
    _add_readings(at, program, end_of(Channel.KWH))


def _add_prices(at: datetime, program: Program, since: datetime) -> None:
    calendar = program.calendar
    if past := Period.between(since, floor(at, HOUR)):
        ahead = Period(since, calendar.day(calendar.day_of(at) + 2 * DAY).end)
        both = [series.prices(ahead, calendar, Channel.DAY_AHEAD), series.prices(past, calendar, Channel.REAL_TIME)]
        import_series(both, name="Invented prices", at=at, by=BY)


def _add_readings(at: datetime, program: Program, since: datetime) -> None:
    if period := Period.between(since, floor(at, HOUR)):
        events = list(Event.objects.standing().overlapping(period).select_related("program"))
        numbers = set(Meter.objects.values_list("number", flat=True))
        found = [
            each
            for member in cast.MEMBERS
            if member.meter in numbers
            for each in series.readings(
                member, period, [e for e in events if e.program.name == member.program], program.calendar
            )
        ]
        import_series(found, name="Invented readings", at=at, by=BY)


def _ensure_an_event(program: Program, at: datetime) -> str:
    if event := program.events.standing().filter(starts_at__gt=at).last():
        return f"Coming up: {event}."
    for days_ahead in range(1, 8):
        start = datetime.combine(program.calendar.day_of(at) + DAY * days_ahead, time(14), program.calendar.zone)
        with suppress(Refusal):
            proposal = Proposal(program, "discretionary", Period.of(start, 4 * HOUR), REPLACEMENT_PRICES)
            return f"Called: {call_event(proposal, at=at, by=BY)}."
    return "The tariff allows no discretionary event this week, so none was called."
