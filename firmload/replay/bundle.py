"""An audit bundle: a statement as a case folder that `firmload replay` settles to the same cent."""

import json
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w
from django.db.models import QuerySet

from billing.models import Statement, StatementLine, TariffText
from billing.reports.explanation import Explanation
from billing.reports.exports import file_stem
from billing.reports.lines import in_export_order
from billing.signing import site_fingerprint
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, Period
from firmload.replay.bundle_files import write_prices, write_readings
from firmload.replay.results import statement_json
from firmload.replay.signatures import sign
from notifications.record import notice_record

Json = dict[str, Any]

_DAYS = {"effective_on", "starts_on", "ends_on", "enrolled_on", "installed_on", "removed_on"}
_MOMENTS = {"called_at", "start", "end", "told_at", "accepted_at", "supply_ends_at", "failed_at"}
_MOMENTS |= {"declined_at", "complied_at", "earlier_failures", "starts_at", "ends_at"}
_TEXTS = {"month", "kind", "voltage", "excuse", "title", "reason", "waives", "number", "overrides"}
_TEXTS |= {"baseline", "agreed_profile", "schedule", "standby_option", "serial", "method", "replaces"}
_IDS = {"id", "event"}


def write_bundles(statements: QuerySet[Statement], folder: Path, name: str) -> Iterator[Path]:
    for statement in in_export_order(statements).iterator(200):
        (bundle := folder / file_stem(statement)).mkdir(exist_ok=True)
        (bundle / "case.toml").write_text(tomli_w.dumps(_case(statement, bundle), multiline_strings=True), "utf-8")
        expected = {"decisions": {}, "statements": [statement_json(statement)]}
        event_ids = [event["id"] for event in statement.inputs.get("events", [])]
        notices = notice_record(statement.settlement.contract_id, event_ids)
        for filename, content in (("expected.json", expected), ("notices.json", notices)):
            (bundle / filename).write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")
        sign(bundle)
        yield bundle


def _case(statement: Statement, folder: Path) -> Json:
    month, earlier = f"{statement.month:%Y-%m}", statement.settlement.statements.filter(sequence__lt=statement.sequence)
    inputs: Json = statement.inputs
    if not inputs:
        # The month turned out not to be the contract's to settle, and this adjustment takes back what was billed.
        inputs = [each.inputs for each in earlier.order_by("sequence") if each.inputs][-1] | {
            "history": [{"month": month}]
        }
    first, last = map(date.fromisoformat, inputs["billing_days"])
    period = Explanation(statement).calendar.span(first, last)
    events = [_event(event) for event in inputs.get("events", [])]
    span = Period(
        period.start - inputs.get("days_before", 1) * DAY,
        max([period.end, *(event["revisions"][-1]["end"] for event in events)]),
    )

    contract = {
        "account": statement.account,
        "name": statement.customer_name,
        **_typed({key: inputs[key] for key in ("starts_on", "ends_on", "enrolled_on") if key in inputs}),
        "reading_dates": _reading_dates(statement.month, first, last),
        "terms": _typed(inputs.get("terms", [])),
        "meters": list(_meters(inputs.get("meters", []), span, statement.edition, folder)),
        **{part: _typed(inputs.get(part, [])) for part in ("options", "devices", "history", "billing")},
        "manual": [{"month": month, **_typed(item)} for item in inputs.get("manual", [])],
        "billed": [_billed(month, line) for line in StatementLine.objects.filter(statement__in=earlier)],
        "settled_events": events,
    }
    program = {
        "timezone": inputs["timezone"],
        "versions": [_version(version, position, folder) for position, version in enumerate(inputs["versions"], 1)],
        "prices": write_prices(inputs["price_node"], span, statement.edition, folder) if "price_node" in inputs else [],
    }
    filled = {key: value for key, value in contract.items() if value != []}
    return {
        "title": str(statement),
        "signed_by": site_fingerprint(),
        "months": [month],
        "program": program,
        "contracts": [filled],
    }


def _typed(value: Any, key: str = "") -> Any:
    """Stored inputs are JSON strings; TOML has dates and exact decimals of its own."""
    if isinstance(value, dict):
        return {name: _typed(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_typed(each, key) for each in value]
    if key in _IDS:
        return str(value)
    if not isinstance(value, str) or key in _TEXTS:
        return value
    return (
        date.fromisoformat(value)
        if key in _DAYS
        else datetime.fromisoformat(value)
        if key in _MOMENTS
        else Decimal(value)
    )


def _version(version: Json, position: int, folder: Path) -> Json:
    (folder / (name := f"tariff-{position}.toml")).write_text(
        TariffText.objects.get(pk=version["text"]).source, "utf-8"
    )
    return {"file": name, **_typed({key: value for key, value in version.items() if key != "text"})}


def _meters(meters: list[Json], span: Period, edition: int, folder: Path) -> Iterator[Json]:
    """Earliest first. A meter that has several rows, one for each multiplier, has its readings with the first."""
    written: set[str] = set()
    for position, meter in enumerate(sorted(meters, key=lambda each: each.get("starts_at", "")), 1):
        files = []
        if meter["number"] not in written:
            is_reactive = meter.get("reactive", False)
            files = write_readings(meter["id"], f"meter-{position}", span, edition, folder, reactive=is_reactive)
        left_out = {"id", "reactive"} | (set() if meter.get("replaces") in written else {"replaces"})
        written.add(meter["number"])
        yield {"files": files, **_typed({key: value for key, value in meter.items() if key not in left_out})}


def _event(event: Json) -> Json:
    prices, nominated = event.get("replacement_prices", {}), event.get("nominated_kw", {})
    hours = [
        {
            "start": datetime.fromisoformat(hour),
            "price": Decimal(price),
            "nominated_kw": Decimal(nominated.get(hour, 0)),
        }
        for hour, price in prices.items()
    ]
    rest: Json = _typed(
        {key: value for key, value in event.items() if key not in ("replacement_prices", "nominated_kw")}
    )
    return rest | ({"hours": hours} if hours else {})


def _reading_dates(month: date, first: date, last: date) -> list[Json]:
    if (first, last + DAY) == (month, add_months(month, 1)):
        return []
    return [
        {"month": f"{add_months(month, -1):%Y-%m}", "read_on": first},
        {"month": f"{month:%Y-%m}", "read_on": last + DAY},
    ]


def _billed(month: str, line: StatementLine) -> Json:
    ids = {"event": line.event_id, "item": line.item_id}
    quantity = {} if line.quantity is None else {"quantity": line.quantity, "unit": line.unit}
    return {"month": month, "code": line.code, "title": line.title, "amount": line.amount, **quantity} | {
        key: str(value) for key, value in ids.items() if value
    }
