"""Drafts with their exceptions, as month end and the approval show them."""

from collections.abc import Container
from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpRequest

from billing.models import Statement
from billing.queries.review import ROUTINE_FINDINGS, exceptional, exceptions_of

_LABELS = {
    "penalty": ("Penalty", "fl-bad"),
    "decision_struck": ("Waiver or excuse left behind", "fl-bad"),
    "estimate_unapproved": ("Estimate", "fl-warn"),
    "out_of_date": ("Out of date", "fl-warn"),
    "adjustment": ("Adjustment", "fl-warn"),
    "unusual_total": ("Unusual total", "fl-warn"),
    "load_drop": ("No load", "fl-warn"),
    "load_jump": ("Load jumps", "fl-warn"),
    "manual_line": ("Manual line", ""),
}


def labelled_exceptions(statement: Statement, *, without: Container[str] = ()) -> list[tuple[str, str, str]]:
    """The label, style and message of each."""
    found = [each for each in exceptions_of(statement) if each.code not in without]
    return [(*_LABELS.get(each.code, ("Finding", "")), each.message) for each in found]


def exceptions_context(request: HttpRequest, statements: QuerySet[Statement]) -> dict[str, Any]:
    shows_routine = "routine" in request.GET
    grave, routine = exceptional(statements), exceptional(statements, routine=True)
    page = Paginator(routine if shows_routine else grave, 20).get_page(request.GET.get("exceptions"))
    return {
        "page": page,
        "rows": [(each, labelled_exceptions(each, without=() if shows_routine else ROUTINE_FINDINGS)) for each in page],
        "shows_routine": shows_routine,
        "grave": grave.count() if shows_routine else page.paginator.count,
        "routine": page.paginator.count if shows_routine else routine.count(),
    }
