"""Meters' readings: coverage by day, one day in full, and what a person can put right."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import mark_safe

from billing.admin.months import AboutMonth
from billing.operations.estimates import correct_reading, estimate_gap
from billing.queries.curves import load_curve
from billing.queries.meters import calendar_of, coverage, reading_history, spikes_on
from billing.readers.series import Channel
from billing.reports.charts import chart
from dr_programs.admin.base import Acting
from dr_programs.admin.fields import LocalTimeField
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.calendars.local import Calendar, day_text
from dr_programs.calendars.periods import DAY, FIRST_YEAR, LAST_YEAR, Period
from dr_programs.figures import listed
from dr_programs.models import Contract, Meter
from dr_programs.refusals import Refusal

_BILLED_CHANNELS = (Channel.KWH, Channel.KVARH)


class CoveragePage(AboutMonth):
    permission = "billing.view_import"
    template_name = "console/coverage.html"

    def get_title(self) -> str:
        return f"Coverage: {self.month:%B %Y}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        meters, words = Meter.objects.all(), self.choice.cleaned_data.get("q")
        if words or self.choice.cleaned_data.get("program"):
            of_contracts = Meter.objects.filter(links__contract__in=self.narrowed(Contract.objects.all())).values("pk")
            meters = meters.filter(Q(pk__in=of_contracts) | Q(number=words))
        page = Paginator(meters, 25).get_page(self.request.GET.get("page"))
        channel = Channel.KVARH if self.request.GET.get("channel") == Channel.KVARH else Channel.KWH
        rows = coverage(list(page), channel, self.month)
        days = [each.day for each in next(iter(rows.values()), ())]
        return super().get_context_data(page=page, rows=rows.items(), days=days, channel=channel.value, **kwargs)


class AboutMeterDay(Page):
    permission = "billing.view_import"

    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().setup(request, *args, **kwargs)
        try:
            self.day, self.channel = date.fromisoformat(kwargs["day"]), Channel(kwargs["channel"])
        except ValueError:
            raise Http404 from None
        if self.channel not in _BILLED_CHANNELS or not FIRST_YEAR <= self.day.year <= LAST_YEAR:
            raise Http404

    @cached_property
    def meter(self) -> Meter:
        return get_object_or_404(Meter, pk=self.kwargs["meter_id"])

    @cached_property
    def calendar(self) -> Calendar:
        return calendar_of(self.meter)

    @property
    def period(self) -> Period:
        return self.calendar.day(self.day)

    def url(self, name: str, day: date | None = None) -> str:
        return reverse(f"admin:{name}", args=[self.meter.pk, self.channel.value, (day or self.day).isoformat()])

    def back(self) -> str:
        return self.url("meter_day")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            subject=f"Meter {self.meter}, {day_text(self.day)}", unit=self.channel.unit, **kwargs
        )


class MeterDayPage(AboutMeterDay):
    title = "Readings"
    template_name = "console/meter_day.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        calendar, curve = self.calendar, load_curve({self.meter.pk: 1}, self.period, channel=self.channel)
        history = reading_history(self.meter, self.channel, self.period)
        return super().get_context_data(
            chart=mark_safe(chart(curve, calendar, unit=self.channel.unit.removesuffix("h"))),
            gaps=listed(map(calendar.period_text, curve.runs(curve.missing))),
            spikes=listed(map(calendar.period_text, spikes_on(self.meter, self.channel, self.day, calendar))),
            readings=[
                (calendar.clock(each.start), int(each.start.timestamp()), versions)
                for each, versions in history.items()
            ],
            urls={
                "previous": self.url("meter_day", self.day - DAY),
                "next": self.url("meter_day", self.day + DAY),
                "estimate": self.url("estimate"),
                "correct": self.url("correct_reading"),
            },
            **kwargs,
        )


class EstimatePage(AboutMeterDay, OperationPage):
    permission = "billing.change_import"
    title = button = "Estimate the missing readings"
    explanation = (
        "Only intervals with no reading are filled. Every statement that uses an estimate says so, and a later "
        "reading replaces it."
    )

    def own_fields(self) -> dict[str, forms.Field]:
        methods = [
            ("interpolation", "A straight line between the readings on either side"),
            ("like_days", "The mean of the same time on the three nearest like days without an event"),
        ]
        return {
            "start": LocalTimeField(self.calendar, label="From", initial=self.period.start),
            "end": LocalTimeField(self.calendar, label="Until", initial=min(self.period.end, timezone.now())),
            "method": forms.ChoiceField(choices=methods, widget=forms.RadioSelect),
            "reason": forms.CharField(max_length=500),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if not (period := Period.between(data["start"], data["end"])):
            raise Refusal("The end must be after the start.")
        record = estimate_gap(
            self.meter, channel=self.channel, period=period, method=data["method"], reason=data["reason"], **actor
        )
        return f"Estimated {record.tally.partition(':')[0]}."


class CorrectPage(AboutMeterDay, OperationPage):
    permission = "billing.change_import"
    title = button = "Correct a reading"
    explanation = "The old value is kept. Statements that used it become out of date."

    def own_fields(self) -> dict[str, forms.Field]:
        starts = {
            str(int(each.start.timestamp())): each.start
            for each in reading_history(self.meter, self.channel, self.period)
        }
        choices = [(key, self.calendar.clock(start)) for key, start in starts.items()]
        return {
            "start": forms.TypedChoiceField(
                label="Interval from", choices=choices, coerce=starts.get, initial=self.request.GET.get("start")
            ),
            "value": forms.DecimalField(
                label=f"New reading ({self.channel.unit})",
                max_digits=13,
                decimal_places=6,
                help_text="Before any multiplier.",
            ),
            "reason": forms.CharField(max_length=500),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        correct_reading(self.meter, channel=self.channel, **data, **actor)
        return "Corrected."
