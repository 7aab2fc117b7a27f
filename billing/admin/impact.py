"""What billing has to say before a change is saved."""

from collections.abc import Callable
from decimal import Decimal

from django.http import HttpRequest
from django.template.loader import render_to_string

from billing.operations.impact import Impact, impact_since, last_mark
from billing.queries.decisions import decisions_in
from dr_programs.admin.base import acting
from dr_programs.admin.reviews import REVIEWERS
from dr_programs.bulk import among
from dr_programs.figures import dollars, number
from dr_programs.models import Participation
from dr_programs.queries.log import SEES_STATEMENTS

_MOST_LISTED = 10


def impact_html(request: HttpRequest, impact: Impact | None) -> str:
    """Those who may not see statements are given only round figures."""
    if not impact:
        return ""
    is_exact = request.user.has_perm(SEES_STATEMENTS)
    context = {
        "impact": impact,
        "rows": [(each, _effect(each.dollars, is_exact), _effect(each.drafted, is_exact)) for each in impact.months],
        "total": _effect(impact.dollars, is_exact),
        "scaled": _effect(impact.dollars * impact.contracts / impact.sampled, is_exact=False).lower(),
    }
    return render_to_string("console/impact.html", context)


def _effect(amount: Decimal | None, is_exact: bool) -> str:
    if not amount:
        return "Not worked out" if amount is None else "None"
    size = dollars(abs(amount)) if is_exact else f"About ${number(Decimal(f'{abs(amount):.2g}'), 2)}"
    return f"{size} {'charged to' if amount > 0 else 'credited to'} customers"


def _watch_statements(request: HttpRequest) -> Callable[[], str]:
    mark = last_mark()
    return lambda: impact_html(request, impact_since(mark, **acting(request)))


def _watch_events(request: HttpRequest) -> Callable[[], str]:
    """Says which events a contract would no longer have a part in."""
    aside = Participation.with_set_aside.filter(set_aside_at__isnull=False)
    earlier = list(aside.values_list("pk", flat=True))

    def report() -> str:
        parts = aside.exclude(pk__in=among(earlier)).select_related("event", "contract__customer").order_by("pk")
        rows = [(part, decisions_in(part)) for part in parts[:_MOST_LISTED]]
        context = {"rows": rows, "more": parts.count() - len(rows)}
        return render_to_string("console/set_aside.html", context) if rows else ""

    return report


REVIEWERS.extend([_watch_events, _watch_statements])
