"""What somebody should look at before drafts are issued."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import BigIntegerField, F, Q, QuerySet, Sum
from django.db.models.functions import Abs, Cast, Round

from billing.charges.holds import Remark
from billing.charges.oddities import USUAL_MONTHS
from billing.charges.worksheet import PENALTIES, Line
from billing.models import ManualLine, Statement, StatementLine
from dr_programs.bulk import among
from dr_programs.calendars.months import add_months
from dr_programs.figures import dollars
from dr_programs.models import Event, OpeningMonth, Participation

Attention = Statement.Attention

ROUTINE_FINDINGS = frozenset({"minimum_bill_unchecked", "billing_demand_estimated", "kva_unavailable"})
"""Some contracts have these every month, so alone they would bury the drafts that need reading."""


def attention_for(statement: Statement, lines: Sequence[Line]) -> Attention:
    codes = {finding["code"] for finding in statement.findings}
    if any(line.code in PENALTIES and line.amount > 0 for line in lines):
        return Attention.PENALTY
    if statement.is_adjustment or statement.oddities or codes - ROUTINE_FINDINGS or any(line.item_id for line in lines):
        return Attention.REVIEW
    return Attention.FINDINGS if codes else Attention.NONE


def earlier_totals(contract_ids: Sequence[int], month: date) -> dict[int, list[Decimal]]:
    """By contract, what each of the last months came to. Opening history stands in for those billed elsewhere."""
    ids, months = among(contract_ids), (add_months(month, -USUAL_MONTHS), add_months(month, -1))
    totals: dict[int, dict[date, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    statements = Statement.objects.filter(settlement__contract__in=ids, settlement__month__range=months).order_by()
    for contract_id, its_month, total in statements.values_list("settlement__contract", "month", "total"):
        if total is not None:
            totals[contract_id][its_month] += total
    opening = OpeningMonth.objects.filter(contract__in=ids, month__range=months, credit__gt=0)
    for contract_id, its_month, credit in opening.values_list("contract", "month", "credit"):
        totals[contract_id][its_month] = -credit
    return {contract_id: list(by_month.values()) for contract_id, by_month in totals.items()}


def exceptional(statements: QuerySet[Statement], *, routine: bool = False) -> QuerySet[Statement]:
    """The drafts that need reading, or else those with only routine findings. Penalties and large totals come first."""
    levels = [Attention.FINDINGS] if routine else [Attention.REVIEW, Attention.PENALTY]
    found = statements.filter(status=Statement.Status.DRAFT, attention__in=levels)
    return found.order_by("-attention", Abs("total").desc(), "pk").defer("inputs").prefetch_related("lines")


def ordinary(statements: QuerySet[Statement]) -> QuerySet[Statement]:
    return statements.filter(attention__lt=Attention.REVIEW)


def exceptions_of(statement: Statement) -> list[Remark]:
    """The gravest first."""
    lines = list(statement.lines.all())
    found = [Remark("penalty", f"{line.title}: {dollars(line.amount)}.") for line in lines if line.is_penalty]
    if found:
        found += _decisions_struck(statement)
    if statement.has_estimated_penalty and not statement.estimate_approved_by:
        found.append(Remark("estimate_unapproved", "A penalty rests on estimated readings, and needs approval."))
    if statement.settlement.marks.exists():
        found.append(Remark("out_of_date", "Something behind it has changed. Settle it again to see its true amount."))
    if statement.is_adjustment:
        found += [Remark("adjustment", cause) for cause in statement.causes or ["The month was settled again."]]
    found += [Remark(each["code"], each["message"]) for each in statement.oddities]
    found += [Remark("manual_line", f"{line.title}: {dollars(line.amount)}.") for line in lines if line.item_id]
    findings = sorted(statement.findings, key=lambda finding: finding["code"] in ROUTINE_FINDINGS)
    return found + [Remark(each["code"], each["message"]) for each in findings]


def _decisions_struck(statement: Statement) -> Iterator[Remark]:
    """Striking an event and recording it again leaves its waivers and excuses behind."""
    contract = statement.settlement.contract
    period = contract.program.calendar.span(statement.starts_on, statement.ends_on)
    waived = ManualLine.objects.filter(contract=contract, is_withdrawn=False).values("event")
    excused = Participation.objects.filter(contract=contract).exclude(excuse="").values("event")
    struck = Event.objects.overlapping(period).filter(is_recorded=True, cancelled_at__isnull=False)
    for event in struck.filter(Q(pk__in=waived) | Q(pk__in=excused)):
        message = f"{event} was struck, so its waiver or excuse no longer applies. If only its times were wrong"
        yield Remark("decision_struck", f"{message}, strike the new event, restore that one and correct it.", event.pk)


@dataclass(frozen=True)
class Gross:
    """A net can hide a large charge behind a large credit."""

    drafts: int
    charges: Decimal
    credits: Decimal
    penalties: Decimal
    """These are among the charges."""

    @property
    def net(self) -> Decimal:
        return self.charges + self.credits

    def __str__(self) -> str:
        return (
            f"Charges {dollars(self.charges)} (penalties {dollars(self.penalties)}), "
            f"credits {dollars(self.credits)}, net {dollars(self.net)}"
        )


def gross(statements: QuerySet[Statement]) -> Gross:
    drafts = statements.filter(status=Statement.Status.DRAFT)
    # In whole cents, as SQLite would add decimals as floats.
    cents = Cast(Round(F("amount") * 100), BigIntegerField())
    sums = StatementLine.objects.filter(statement__in=drafts).aggregate(
        charges=Sum(cents, filter=Q(amount__gt=0), default=0),
        credits=Sum(cents, filter=Q(amount__lt=0), default=0),
        penalties=Sum(cents, filter=Q(amount__gt=0, code__in=PENALTIES), default=0),
    )
    return Gross(drafts.count(), **{name: Decimal(value).scaleb(-2) for name, value in sums.items()})
