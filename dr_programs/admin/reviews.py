"""Saving a change only if its form was up to date, and once what it would undo or cost has been seen."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from django.db import transaction
from django.http import HttpRequest

from dr_programs.refusals import Refusal

Reviewer = Callable[[HttpRequest], Callable[[], str]]
"""Called before a change. What it returns is called after it, and gives HTML if there is something to confirm."""

REVIEWERS: list[Reviewer] = []
"""`billing`, which this package may not import, adds its own."""

_REVIEWED, _SEEN = "reviewed", "seen"


class NeedsReview(Exception):
    """The change was tried and taken back. Posting the same form with the token saves it."""

    def __init__(self, doubts: Sequence[str], findings: list[str], token: str) -> None:
        super().__init__()
        self.doubts, self.findings, self.token = doubts, findings, token


@contextmanager
def reviewed(request: HttpRequest, doubts: Sequence[str] = ()) -> Iterator[None]:
    """`doubts` are sentences about what may have been mistyped."""
    # Of what was typed, so that a form that is edited after its review is reviewed again.
    ignored = (_REVIEWED, "csrfmiddlewaretoken", "_save", "_continue", "_addanother")
    token = _digest(sorted(pair for pair in request.POST.lists() if pair[0] not in ignored and any(pair[1])))
    if request.POST.get(_REVIEWED) == token:
        yield
        return
    with transaction.atomic():
        reports = [reviewer(request) for reviewer in REVIEWERS]
        yield
        if (findings := [html for report in reports if (html := report())]) or doubts:
            raise NeedsReview(doubts, findings, token)


def seen(request: HttpRequest, stored: object) -> str:
    """Stands for the stored values with which a form was first filled in."""
    return request.POST.get(_SEEN) or _digest(stored)


def require_unchanged(request: HttpRequest, stored: object) -> None:
    """Otherwise a form that was left open would put back the values that somebody has since corrected."""
    if seen(request, stored) != _digest(stored):
        raise Refusal("This was changed after you opened the page. Open it again, to start from what it has now.")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()
