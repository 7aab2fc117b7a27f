"""From the database to the plain values that a month is settled from, for many contracts at once."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from django.db.models import Q, prefetch_related_objects

from billing.charges.basis import Basis, ManualItem
from billing.charges.carry import Carry, Unsettled
from billing.charges.load import Grid, Load, MeterLoad
from billing.models import BillingFigures, ManualLine, Settlement
from billing.queries.agreements import agreements, obligations
from billing.queries.inputs import (
    Json,
    device_inputs,
    manual_inputs,
    plain,
    program_inputs,
)
from billing.queries.links import links_by_contract
from billing.queries.obligations import exact
from billing.queries.readings import series_in_effect, stored_readings
from billing.readers.series import Channel
from dr_programs.bulk import among
from dr_programs.calendars.months import add_months, months_between
from dr_programs.calendars.periods import DAY, Period, floor
from dr_programs.models import Contract, Event, OpeningMonth, Program
from dr_programs.models.cycles import billing_days
from dr_programs.queries.prices import hourly_prices
from dr_programs.tariffs.charges import DeviceCredit
from dr_programs.tariffs.eligibility import Days


class _Meter(NamedTuple):
    load: MeterLoad
    is_generator: bool
    inputs: Json


class Bases:
    """For contracts of one program that share a billing period, and are in force in it."""

    def __init__(
        self,
        program: Program,
        contracts: Sequence[Contract],
        month: date,
        days: Days,
        edition: int,
        *,
        look_back: int = 0,
    ) -> None:
        """`look_back` asks for more earlier months than the program's own tariffs need."""
        self._program, self._month, self._days, self._edition = program, month, days, edition
        self._contracts = {contract.pk: contract for contract in contracts}
        self._ids = among(self._contracts)
        self._period = program.calendar.span(days.first, days.last)
        tariffs = [version.tariff for version in program.versions.all()]
        self._look_back = max(look_back, *(tariff.look_back for tariff in tariffs))
        self._days_before = max(tariff.reading_days_before for tariff in tariffs)
        self._events, end = _events_and_end(program, self._period, max(tariff.event_days_before for tariff in tariffs))
        self._span = span = Period(self._period.start - self._days_before * DAY, end)
        self._has_devices = any(isinstance(charge, DeviceCredit) for tariff in tariffs for charge in tariff.charges)
        prefetch_related_objects(contracts, *["devices"] * self._has_devices)
        self._shared: dict[Hashable, Any] = {}
        self._prices = cache(lambda market: hourly_prices(program.price_node_id, market, span, edition))
        self._grid, self._calendar = Grid(floor(self._span.start, DAY)), program.calendar
        self._price_node = str(program.price_node or "")

        start = min([self._span.start, *(event.starts_at for event in self._events)])
        self._reach = Days(self._calendar.day_of(start), self._calendar.last_day(self._span))
        self._program_inputs = program_inputs(program, self._reach.last)
        has_options = any(tariff.option_kinds for tariff in tariffs)
        self._agreements = agreements(contracts, days, self._reach, has_options=has_options)
        self._obligations = obligations(self._events, self._agreements, readings_start=self._span.start)
        self._meters = self._fetch_meters()
        self._earlier = self._fetch_earlier()
        self._figures: dict[int, dict[date, BillingFigures]] = defaultdict(dict)
        months = (add_months(month, -self._look_back), month)
        for figures in BillingFigures.objects.filter(contract__in=self._ids, month__range=months):
            self._figures[figures.contract_id][figures.month] = figures
        self._manual: dict[int, list[ManualLine]] = defaultdict(list)
        # A waiver goes with its event, which a correction or a reading date can move to another month.
        own = Q(month=month, event=None) | Q(event__in=[e for e in self._events if e.starts_at in self._period])
        for line in ManualLine.objects.filter(own, contract__in=self._ids, is_withdrawn=False):
            self._manual[line.contract_id].append(line)

    def basis(self, contract: Contract) -> Basis:
        figures, meters = self._figures[contract.pk], self._meters[contract.pk]
        supplied = figures.get(self._month)
        return Basis(
            month=self._month,
            contract_days=contract.days,
            parts=self._agreements[contract.pk].parts,
            load=Load(
                self._grid,
                [meter.load for meter in meters if not meter.is_generator],
                self._calendar,
                [meter.load for meter in meters if meter.is_generator],
            ),
            obligations=[obligation for obligation, _ in self._obligations[contract.pk]],
            market_prices=self._prices,
            price_node=self._price_node,
            billing_demand_kw=exact(supplied.billing_demand_kw) if supplied else None,
            other_charges=exact(supplied.other_charges) if supplied else None,
            otherwise_applicable={
                month: Fraction(row.otherwise_applicable)
                for month, row in figures.items()
                if row.otherwise_applicable is not None
            },
            figures={name: Fraction(value) for name, value in _other_figures(supplied).items() if value is not None},
            devices=[device.installation for device in contract.devices.all()] if self._has_devices else (),
            manual_items=[
                ManualItem(line.pk, line.title, line.reason, exact(line.amount), line.waives_code, line.event_id)
                for line in self._manual[contract.pk]
            ],
            shared=self._shared,
            earlier=self._earlier[contract.pk],
        )

    def inputs(self, contract: Contract) -> Json:
        agreement = self._agreements[contract.pk]
        return self._program_inputs | plain(
            starts_on=contract.starts_on,
            ends_on=contract.ends_on if (contract.ends_on or date.max) <= self._reach.last else None,
            enrolled_on=contract.enrolled_on,
            terms=agreement.terms,
            billing_days=[self._days.first.isoformat(), self._days.last.isoformat()],
            days_before=self._days_before if self._days_before > 1 else None,
            options=agreement.options,
            devices=device_inputs(contract) if self._has_devices else None,
            meters=[meter.inputs for meter in self._meters[contract.pk]],
            events=[inputs for _, inputs in self._obligations[contract.pk]],
            billing=[
                plain(
                    month=f"{month:%Y-%m}",
                    billing_demand_kw=row.billing_demand_kw,
                    other_charges=row.other_charges,
                    otherwise_applicable=row.otherwise_applicable,
                    **_other_figures(row),
                )
                for month, row in sorted(self._figures[contract.pk].items())
                if month == self._month or row.otherwise_applicable is not None
            ],
            manual=[manual_inputs(line) for line in self._manual[contract.pk]],
        )

    def _fetch_meters(self) -> dict[int, list[_Meter]]:
        links = links_by_contract(self._contracts, self._span)
        meter_ids = {link.meter_id for each in links.values() for link in each}
        energy = stored_readings(meter_ids, Channel.KWH, self._span, self._edition)
        # A meter has a reactive channel from its first reactive reading on; after that, a gap is missing data.
        so_far = series_in_effect(meter_ids, Channel.KVARH, self._edition).filter(starts_at__lt=self._period.end)
        has_emergency = any(event.rules.is_emergency for event in self._events)
        reactive_ids = set(so_far.values_list("meter_id", flat=True)) if has_emergency else set()
        reactive = stored_readings(reactive_ids, Channel.KVARH, self._span, self._edition)
        found = defaultdict(list)
        for contract_id, its_links in links.items():
            for link in its_links:
                kvarh = reactive[link.meter_id] if link.meter_id in reactive_ids else None
                inputs = link.inputs(self._span, is_reactive=bool(kvarh))
                found[contract_id].append(_Meter(link.load(energy[link.meter_id], kvarh), link.is_generator, inputs))
        return found

    def _fetch_earlier(self) -> dict[int, dict[date, Carry | Unsettled]]:
        found: dict[int, dict[date, Carry | Unsettled]] = defaultdict(dict)
        if not self._look_back:
            return found
        first, last = add_months(self._month, -self._look_back), add_months(self._month, -1)
        cycle = next(iter(self._contracts.values())).cycle
        for month in months_between(first, last):
            days = billing_days(cycle, month) or calendar_month(month)
            for contract in self._contracts.values():
                if is_settled_here(contract, month, days):
                    found[contract.pk][month] = Unsettled(is_held=False)
        settled = Settlement.objects.filter(contract__in=self._ids, month__range=(first, last))
        for contract_id, month, carry in settled.values_list("contract_id", "month", "carry"):
            if month in found[contract_id]:
                found[contract_id][month] = Unsettled(is_held=True) if carry is None else Carry.model_validate(carry)
        for row in OpeningMonth.objects.filter(contract__in=self._ids, month__range=(first, last)):
            found[row.contract_id][row.month] = _opening_carry(row)
        return found


def calendar_month(month: date) -> Days:
    return Days(month, add_months(month, 1) - DAY)


def is_settled_here(contract: Contract, month: date, days: Days) -> bool:
    """But for opening history, which takes a month out whatever this says."""
    return contract.is_in_force(days) and month >= (contract.settled_from or month)


def _events_and_end(program: Program, period: Period, days_before: int) -> tuple[list[Event], datetime]:
    """The events from some days before the period to the end of the last one that starts in it."""
    standing = program.events.standing().order_by("starts_at", "id")
    ends = standing.filter(starts_at__gte=period.start, starts_at__lt=period.end).values_list("ends_at", flat=True)
    span = Period(period.start - days_before * DAY, max([period.end, *ends]))
    return list(standing.overlapping(span).prefetch_related("revisions", "replacement_prices")), span.end


def _other_figures(figures: BillingFigures | None) -> dict[str, Decimal | int | None]:
    return {name: getattr(figures, name) for name in BillingFigures.FOR_ONE_MECHANISM} if figures else {}


def _opening_carry(row: OpeningMonth) -> Carry:
    return Carry(
        billing_demand_kw=exact(row.billing_demand_kw),
        credited_kw=Fraction(row.credited_kw or 0),
        credit=Fraction(row.credit),
        energy_charges=exact(row.energy_charges),
        failures=[*row.earlier_failures, row.failed_at] if row.failed_at else [],
        complied_at=row.complied_at,
        refunded_kw={row.month: Fraction(row.refunded_kw or 0)},
        clawed_back={row.month: Fraction(row.clawed_back or 0)},
    )
