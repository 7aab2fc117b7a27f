"""Handing issued statements to the billing system, each exactly once."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Count, Model, QuerySet, Sum
from django.utils import timezone

from billing.models import Posting, PostingBatch, PostingLayout, Statement
from billing.queries.ledger import ledger_accounts
from billing.reports.postings import in_layout
from dr_programs.figures import count, dollars
from dr_programs.models import Counter
from dr_programs.operations.records import log, store_whole
from dr_programs.refusals import Refusal

_BATCH = "posting batch"


def unposted() -> QuerySet[Statement]:
    return Statement.objects.filter(status=Statement.Status.ISSUED, posting=None)


def count_unposted() -> int:
    """Without going through every statement that there has ever been: their numbers have no gaps."""
    posted: int = PostingBatch.objects.aggregate(posted=Sum("statements", default=0))["posted"]
    return Counter.current(Counter.STATEMENT) - posted


def post_statements(*, layout: PostingLayout | None = None, at: datetime, by: str) -> PostingBatch:
    """Makes a batch of every issued statement, of whatever month, that is in no batch yet.

    Its file is written first, outside the transaction, so that no batch is made whose file cannot be.
    """
    statements = unposted().filter(number__lte=Counter.current(Counter.STATEMENT))
    ledger, frozen = ledger_accounts(), layout.layout if layout else None
    if frozen:
        in_layout(frozen, statements, ledger, batch=Counter.current(_BATCH) + 1, posted_on=timezone.localdate(at))
    with transaction.atomic():
        # Drawing the number first also makes a second poster wait, and then find nothing left.
        (number,) = Counter.draw(_BATCH)
        if not (totals := dict(statements.values_list("pk", "total"))):
            raise Refusal("Every issued statement has already been posted.")
        total = sum((each or 0 for each in totals.values()), Decimal("0.00"))
        batch = PostingBatch.objects.create(
            number=number,
            at=at,
            by=by,
            statements=len(totals),
            total=total,
            ledger=ledger,
            layout=frozen.model_dump() if frozen else {},
        )
        Posting.objects.bulk_create((Posting(batch=batch, statement_id=pk) for pk in totals), 2000)
        log(batch, f"Posted {count(len(totals), 'statement')}, for {dollars(total)}.", at=at, by=by)
    return batch


@transaction.atomic
def save_layout(
    layout: PostingLayout, *, parts: Iterable[Model] = (), removed: Iterable[Model] = (), at: datetime, by: str
) -> None:
    """A layout may be saved unfinished. Posting refuses one in which no file can be written."""
    store_whole(layout, "layout", parts, removed, at=at, by=by)
    if (
        twice := layout.codes.values("code", "program")
        .annotate(rows=Count("pk"))
        .filter(rows__gt=1)
        .order_by("code")
        .first()
    ):
        raise Refusal(f"The line {twice['code']} has two charge codes for the same program. Keep one.")
