"""A customer's rows in the API, each drawn from what the portal shows it."""

from collections.abc import Callable
from typing import Any

from django.db.models import Model, QuerySet

from billing.models import Dispute, Statement, StatementLine
from dr_programs.models import ChangeRequest, Contact, Contract, Device, Event, EventOption, Nomination, Participation
from firmload.portal.access import contracts_of, participations_of, statements_of
from notifications.models import ALARMS, Notice

PORTAL_ROWS: dict[type[Model], Callable[[Any], QuerySet[Any]]] = {
    Contract: contracts_of,
    Contact: lambda user: Contact.objects.filter(contract__in=contracts_of(user)),
    Device: lambda user: Device.objects.filter(contract__in=contracts_of(user)),
    EventOption: lambda user: EventOption.objects.filter(contract__in=contracts_of(user)),
    ChangeRequest: lambda user: ChangeRequest.objects.filter(contract__in=contracts_of(user)),
    Participation: participations_of,
    Event: lambda user: Event.objects.filter(participations__in=participations_of(user)),
    Nomination: lambda user: Nomination.objects.filter(participation__in=participations_of(user)),
    Notice: lambda user: Notice.objects.filter(participation__in=participations_of(user), topic__in=ALARMS),
    Statement: statements_of,
    StatementLine: lambda user: StatementLine.objects.filter(statement__in=statements_of(user)),
    Dispute: lambda user: Dispute.objects.filter(line__statement__in=statements_of(user)),
}
