"""Handing issued statements to the billing system, each exactly once."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet, Sum

from billing.models import Posting, PostingBatch, Statement
from billing.queries.ledger import ledger_accounts
from dr_programs.figures import count, dollars
from dr_programs.models import Counter
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal


def unposted() -> QuerySet[Statement]:
    return Statement.objects.filter(status=Statement.Status.ISSUED, posting=None)


def count_unposted() -> int:
    """Without going through every statement that there has ever been: their numbers have no gaps."""
    posted: int = PostingBatch.objects.aggregate(posted=Sum("statements", default=0))["posted"]
    return Counter.current(Counter.STATEMENT) - posted


@transaction.atomic
def post_statements(*, at: datetime, by: str) -> PostingBatch:
    """Makes a batch of every issued statement, of whatever month, that is in no batch yet."""
    # Drawing the number first also makes a second poster wait, and then find nothing left.
    (number,) = Counter.draw("posting batch")
    if not (totals := dict(unposted().values_list("pk", "total"))):
        raise Refusal("Every issued statement has already been posted.")
    total = sum((each or 0 for each in totals.values()), Decimal("0.00"))
    batch = PostingBatch.objects.create(
        number=number, at=at, by=by, statements=len(totals), total=total, ledger=ledger_accounts()
    )
    Posting.objects.bulk_create((Posting(batch=batch, statement_id=pk) for pk in totals), 2000)
    log(batch, f"Posted {count(len(totals), 'statement')}, for {dollars(total)}.", at=at, by=by)
    return batch
