"""Whether a contract, as it is stored, is one that its tariff allows."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import combinations

from django.db.models.functions import Coalesce

from dr_programs.calendars.local import day_text
from dr_programs.models import Contract, ContractMeter, ContractTerms, EventOption
from dr_programs.queries.stretches import stretches
from dr_programs.refusals import INVALID, Breach
from dr_programs.tariffs.charges import DemandCredit
from dr_programs.tariffs.eligibility import Application, Days, Excludes, Membership, NoReturn, TimeAway
from dr_programs.tariffs.terms import Terms


def ineligibility(contract: Contract) -> list[Breach]:
    if faults := [*_faults_in_terms(contract), *_faults_in_meters(contract)]:
        return [Breach(INVALID, fault) for fault in faults]
    if contract.voided_at:
        return []
    others = list(contract.customer.contracts.not_void().exclude(pk=contract.pk).select_related("program"))

    @cache
    def neighbours() -> list[tuple[Days, Terms]]:
        rest = contract.program.contracts.exclude(pk=contract.pk).prefetch_related("terms")
        return [(stretch.days, stretch.terms) for other in rest for stretch in stretches(other)]

    def fellow_newcomers() -> int:
        rest = (
            contract.program.contracts.not_void()
            .exclude(pk=contract.pk)
            .alias(joined=Coalesce("enrolled_on", "starts_on"))
        )
        return rest.filter(joined__year=_dates(contract)[1].year).count()

    options, devices = list(contract.options.all()), [device.installation for device in contract.devices.all()]
    dated: list[ContractTerms | EventOption] = [*contract.terms.all(), *options]
    found = [*_double_counting(contract, others), *_gaps_in_history(contract)]
    own = stretches(contract)
    for stretch in own:
        application = Application(
            stretch.days,
            stretch.terms,
            *_dates(contract),
            _memberships(others, contract),
            neighbours,
            fellow_newcomers,
            changes_on=[
                row.effective_on for row in dated if row.effective_on and row.effective_on > contract.starts_on
            ],
            options=contract.options_during(stretch.days),
            devices=devices,
        )
        since = f"From {day_text(stretch.days.first)}: " if len(own) > 1 else ""
        found += [replace(b, message=since + b.message) for b in stretch.tariff.ineligibility(application)]
    return list(dict.fromkeys(found)) or list(_objections_of_other_tariffs(contract, others))[:1]


def _dates(contract: Contract) -> tuple[date, date]:
    return contract.starts_on, contract.enrolled_on or contract.starts_on


def _memberships(contracts: list[Contract], seen_from: Contract) -> list[Membership]:
    return [
        Membership(other.program.name, stretch.days, stretch.tariff.tags, other.program_id == seen_from.program_id)
        for other in contracts
        for stretch in stretches(other)
    ]


def _objections_of_other_tariffs(contract: Contract, others: list[Contract]) -> Iterator[Breach]:
    """A tariff that excludes another binds whichever contract is entered second."""
    for other in others:
        for stretch in stretches(other):
            application = Application(
                stretch.days, stretch.terms, *_dates(other), _memberships([contract], other), list
            )
            for rule in stretch.tariff.eligibility:
                for objection in (
                    rule.objections(application) if isinstance(rule, Excludes | NoReturn | TimeAway) else ()
                ):
                    message = f"The customer's contract in {other.program} stands in the way. {objection}"
                    yield Breach(rule.rule, message, f"{stretch.tariff.title}, {rule.clause}")


def _faults_in_terms(contract: Contract) -> Iterator[str]:
    first_days = [row.first_day for row in contract.terms.all()]
    if len(set(first_days)) < len(first_days):
        yield "Two sets of terms have the same effective date. Give the later ones the date when they take over."
    choices = [(row.kind, row.first_day) for row in contract.options.all()]
    if len(set(choices)) < len(choices):
        yield "Two options for one kind of event have the same effective date."


def _faults_in_meters(contract: Contract) -> Iterator[str]:
    """Load that two rows both count would be billed twice, and load that falls between them not at all."""
    calendar, rows = contract.program.calendar, list(contract.meters.all())
    for row in rows:
        ends = [old.period.end for old in rows if old.meter_id == row.replaces_id and old.period < row.period]
        if ends and max(ends) < row.period.start:
            yield (
                f"Meter {row} replaces {row.replaces} at {calendar.time_text(row.period.start)}, but that one stops "
                f"counting at {calendar.time_text(max(ends))}. Give both the same time."
            )
    for earlier, later in combinations(rows, 2):
        if not earlier.period.overlaps(later.period):
            continue
        when = f" at {calendar.time_text(later.starts_at)}" if later.starts_at else ""
        if earlier.meter_id == later.meter_id:
            yield f"Meter {later} would count twice{when}. End one of its rows when the other starts."
        elif later.replaces_id == earlier.meter_id and later.period.start in earlier.period:
            yield f"Meter {later} replaces {earlier}{when}, so {earlier} must count only until then."


def _double_counting(contract: Contract, others: list[Contract]) -> Iterator[Breach]:
    for other in others:
        if other.program_id == contract.program_id and other.days.overlaps(contract.days):
            yield Breach(
                "overlap",
                f"The customer already has a contract in this program from {day_text(other.starts_on)}. "
                "Add dated terms to that one, or end it first.",
            )
    elsewhere = ContractMeter.objects.filter(
        meter__links__contract=contract, contract__in=Contract.objects.covering(contract.days.first, contract.days.last)
    ).exclude(contract__customer=contract.customer)
    for link in elsewhere.distinct():
        own = [each.period.common(contract.period) for each in contract.meters.filter(meter=link.meter_id)]
        theirs = link.period.common(link.contract.period)
        if not any(period and theirs and period.overlaps(theirs) for period in own):
            continue
        is_aggregated = any(each.tariff_on(each.starts_on).aggregates_accounts for each in (contract, link.contract))
        if is_aggregated and link.contract.program_id != contract.program_id:
            continue
        yield Breach("overlap", f"Meter {link.meter.number} already measures {link.contract.customer} on these dates.")


def _gaps_in_history(contract: Contract) -> Iterator[Breach]:
    """A credit with no kW behind it could never be refunded, and its demand would be missing from the ratchet."""
    if any(isinstance(charge, DemandCredit) for stretch in stretches(contract) for charge in stretch.tariff.charges):
        for row in contract.history.all():
            if row.credit and not row.credited_kw:
                yield Breach(INVALID, f"The opening history of {row} has a credit, so it needs its credited kW.")
