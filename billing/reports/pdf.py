"""A statement as a PDF. The template gets data as JSON and never as markup, so users' text stays text."""

import json
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

import typst
from django.conf import settings
from django.urls import reverse

from billing.models import Statement
from billing.reports.explanation import ExplainedLine, Explanation
from billing.signing import site_fingerprint
from dr_programs.calendars.local import day_text
from dr_programs.figures import dollars, number, rate


@cache
def _fonts() -> typst.Fonts:
    # The system's fonts cover scripts that the built-in ones lack.
    return typst.Fonts()


def statement_pdf(statement: Statement) -> bytes:
    template = (files("billing.reports") / "statement.typ").read_bytes()
    pdf = typst.compile(template, font_paths=_fonts(), sys_inputs={"statement": json.dumps(_document(statement))})
    assert isinstance(pdf, bytes)
    return pdf


def _document(statement: Statement) -> dict[str, Any]:
    explanation, total = Explanation(statement, for_customer=True), statement.total or Decimal(0)
    issued_on = day_text(explanation.calendar.day_of(statement.issued_at)) if statement.issued_at else "Not yet issued"
    return {
        "utility": settings.FIRMLOAD_UTILITY,
        "utility_address": settings.FIRMLOAD_UTILITY_ADDRESS,
        "title": statement.title,
        "is_draft": not statement.is_issued,
        "customer": statement.customer_name,
        "address": statement.mailing_address.splitlines(),
        "facts": [
            ("Account", statement.account),
            ("Program", statement.program_name),
            ("Tariff", statement.tariffs),
            ("Period", f"{day_text(statement.starts_on)} to {day_text(statement.ends_on)}"),
            ("Issued", issued_on),
        ],
        "headline": f"{'Credit' if total < 0 else 'Charge'} for {statement.month:%B %Y}",
        "headline_amount": dollars(abs(total)),
        "total": dollars(total),
        "split": [
            *([("On your electric bill", dollars(explanation.on_the_bill))] if explanation.checks else []),
            *((f"By check, due {day_text(day)}", dollars(amount)) for day, amount in explanation.checks.items()),
        ],
        "causes": explanation.causes,
        "corrects": explanation.corrects,
        "notes": [finding.message for finding in explanation.findings],
        "has_penalty": any(each.line.is_penalty for each in explanation.lines),
        "portal_url": f"{settings.FIRMLOAD_URL}{statement.portal_path}",
        "contact": settings.FIRMLOAD_BILLING_CONTACT,
        "key": site_fingerprint(),
        "key_url": f"{settings.FIRMLOAD_URL}{reverse('signing_key')}",
        "lines": [_line(each) for each in explanation.lines],
        "events": [{"name": e.name, "summary": e.summary, "chart": e.chart} for e in explanation.events.values()],
        "period_chart": explanation.period_chart if statement.inputs.get("meters") else None,
    }


def _line(explained: ExplainedLine) -> dict[str, Any]:
    line = explained.line
    return {
        "title": line.title,
        "event": explained.event.name if explained.event else "",
        "quantity": "" if line.quantity is None else f"{number(line.quantity)} {line.unit}",
        "rate": "" if line.rate is None else rate(line.rate),
        "amount": dollars(line.amount),
        "formula": explained.formula,
        "clause": line.clause,
        "workings": line.workings,
    }
