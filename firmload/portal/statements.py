"""Issued statements, and disputes of their penalties."""

from io import BytesIO
from typing import Any

from django import forms
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from billing.operations.entries import open_dispute
from billing.reports.explanation import Explanation
from billing.reports.exports import file_stem
from billing.reports.pdf import statement_pdf
from dr_programs.admin.base import acting
from firmload.portal.access import statements_of
from firmload.portal.actions import attempt


@login_required
def statements(request: HttpRequest) -> HttpResponse:
    page = Paginator(statements_of(request.user).defer("inputs"), 24).get_page(request.GET.get("page"))
    return render(request, "portal/statements.html", {"page": page})


@login_required
def statement(request: HttpRequest, statement_id: int) -> HttpResponse:
    own = get_object_or_404(statements_of(request.user), pk=statement_id)
    return render(
        request, "portal/statement.html", {"statement": own, "explanation": Explanation(own, for_customer=True)}
    )


@login_required
def pdf(request: HttpRequest, statement_id: int) -> FileResponse:
    own = get_object_or_404(statements_of(request.user), pk=statement_id)
    return FileResponse(BytesIO(statement_pdf(own)), as_attachment=True, filename=f"{file_stem(own)}.pdf")


@login_required
def half_hours(request: HttpRequest, statement_id: int, line_id: int) -> HttpResponse:
    own = get_object_or_404(statements_of(request.user), pk=statement_id)
    line = get_object_or_404(own.lines, pk=line_id)
    return render(
        request, "portal/half_hours.html", {"statement": own, "line": line, "rows": Explanation(own).half_hours(line)}
    )


class DisputeForm(forms.Form):
    grounds = forms.CharField(max_length=2000, label="Why is it wrong?", widget=forms.Textarea({"rows": 6}))


@login_required
def dispute(request: HttpRequest, statement_id: int, line_id: int) -> HttpResponse:
    own = get_object_or_404(statements_of(request.user), pk=statement_id)
    line, form = (
        get_object_or_404(own.lines, pk=line_id),
        DisputeForm(request.POST if request.method == "POST" else None),
    )

    def send(data: dict[str, Any]) -> str:
        open_dispute(line, grounds=data["grounds"], **acting(request))
        return "Your dispute is sent. You will be told of the answer."

    if form.is_bound and attempt(request, form, send):
        return redirect(own.portal_path)
    return render(request, "portal/dispute.html", {"statement": own, "line": line, "form": form})
