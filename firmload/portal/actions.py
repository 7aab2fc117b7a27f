"""How the portal runs an operation and reports on it."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.forms import Form
from django.http import HttpRequest
from django.utils.text import capfirst

from dr_programs.refusals import Refusal


def attempt(request: HttpRequest, form: Form, operation: Callable[[dict[str, Any]], str]) -> bool:
    """Tells the customer what happened, or why not, and returns whether it worked."""
    if not form.is_valid():
        for field in form:
            for error in field.errors:
                messages.error(request, f"{capfirst(field.label)}: {error}")
        return False
    try:
        messages.success(request, operation(form.cleaned_data))
    except Refusal as refusal:
        for breach in refusal.breaches:
            messages.error(request, breach.message)
        return False
    return True
