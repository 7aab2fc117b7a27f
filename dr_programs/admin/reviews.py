"""Showing what a change would do to issued statements, and saving it only once that has been seen."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import transaction
from django.http import HttpRequest

Reviewer = Callable[[HttpRequest], Callable[[], str]]
"""Called before a change. What it returns is called after it, and gives HTML if there is something to confirm."""

REVIEWERS: list[Reviewer] = []
"""`billing`, which this package may not import, adds its own."""

_FIELD = "reviewed"


class NeedsReview(Exception):
    """The change was tried and taken back. Posting the same form with the token saves it."""

    def __init__(self, findings: list[str], token: str) -> None:
        super().__init__()
        self.findings, self.token = findings, token


@contextmanager
def reviewed(request: HttpRequest) -> Iterator[None]:
    if request.POST.get(_FIELD) == (token := _token(request)):
        yield
        return
    with transaction.atomic():
        reports = [reviewer(request) for reviewer in REVIEWERS]
        yield
        if findings := [html for report in reports if (html := report())]:
            raise NeedsReview(findings, token)


def _token(request: HttpRequest) -> str:
    """Of what was typed, so that a form that is edited after its review is reviewed again."""
    ignored = (_FIELD, "csrfmiddlewaretoken", "_save", "_continue", "_addanother")
    typed = sorted((name, values) for name, values in request.POST.lists() if name not in ignored and any(values))
    return hashlib.sha256(json.dumps(typed).encode()).hexdigest()
