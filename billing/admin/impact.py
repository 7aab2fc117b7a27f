"""What billing has to say before a change is saved."""

from collections.abc import Callable
from decimal import Decimal

from django.http import HttpRequest
from django.template.loader import render_to_string

from billing.operations.impact import Impact, impact_since, last_mark
from dr_programs.admin.base import acting
from dr_programs.admin.reviews import REVIEWERS
from dr_programs.figures import dollars, number
from dr_programs.queries.log import SEES_STATEMENTS


def impact_html(request: HttpRequest, impact: Impact | None) -> str:
    """Those who may not see statements are given round figures, which quote no customer's bill."""
    if not impact:
        return ""
    is_exact = request.user.has_perm(SEES_STATEMENTS)
    context = {
        "impact": impact,
        "rows": [(each, _effect(each.dollars, is_exact), _effect(each.drafted, is_exact)) for each in impact.months],
        "total": _effect(impact.dollars, is_exact),
        "scaled": _effect(impact.dollars * impact.contracts / impact.sampled, is_exact=False).lower(),
        "shows_holds": is_exact,
    }
    return render_to_string("console/impact.html", context)


def _effect(amount: Decimal | None, is_exact: bool) -> str:
    if not amount:
        return "Not worked out" if amount is None else "None"
    size = dollars(abs(amount)) if is_exact else f"About ${number(Decimal(f'{abs(amount):.2g}'), 2)}"
    return f"{size} {'charged to' if amount > 0 else 'credited to'} customers"


def _watch(request: HttpRequest) -> Callable[[], str]:
    mark = last_mark()
    return lambda: impact_html(request, impact_since(mark, **acting(request)))


REVIEWERS.append(_watch)
