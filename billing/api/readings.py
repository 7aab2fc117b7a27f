"""Readings and market prices as JSON. Each batch that is posted is an import, which can be reversed."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from rest_framework import serializers

from billing.api.imports import ImportSerializer
from billing.models import Import
from billing.operations.estimates import correct_reading, estimate_gap
from billing.operations.imports import import_series
from billing.queries.meters import calendar_of, reading_history, spikes_on
from billing.readers.series import SCALE, Channel, Series, Unreadable
from dr_programs.api.fields import Day, Exact, Id, Moment, Named, text
from dr_programs.api.shapes import Data, Reason, Shape, Span, Times
from dr_programs.api.views import Endpoint, operation
from dr_programs.calendars.periods import DAY, MINUTE, Period, floor
from dr_programs.models import MarketPrice, Meter, PriceNode
from dr_programs.queries.prices import interval_prices
from dr_programs.refusals import Refusal

_LONGEST = 35 * DAY
_VIEW, _IMPORT, _CORRECT = "billing.view_import", "billing.add_import", "billing.change_import"
_METER_CHANNELS = [channel.value for channel in Channel if not channel.is_price]


class OfMeter(Shape):
    meter = Named("number", queryset=Meter.objects.all(), help_text="Its number.")
    channel = serializers.ChoiceField(_METER_CHANNELS, default=Channel.KWH.value)

    def validate_channel(self, name: str) -> Channel:
        return Channel(name)


class OfNode(Shape):
    node = Named("name", queryset=PriceNode.objects.all(), help_text="Its name.")
    market = serializers.ChoiceField(MarketPrice.Market.choices)


class Window(Span):
    def validate(self, attrs: Data) -> Data:
        attrs = super().validate(attrs)
        if attrs["period"].length > _LONGEST:
            raise serializers.ValidationError({"ends_at": f"Ask for at most {_LONGEST.days} days at once."})
        return attrs


class Intervals(Shape):
    starts_at = Moment(help_text="The start of the first interval.")
    minutes = serializers.ChoiceField([minutes for minutes in range(1, 61) if 60 % minutes == 0])
    values = serializers.ListField(
        child=Exact(13, 6, allow_null=True),
        help_text="One for each interval, in kWh, kVArh or $/MWh, before any multiplier. Null is a gap.",
    )

    def series(self, attrs: Data, name: str, channel: Channel) -> Series:
        start, minutes = attrs["starts_at"], attrs["minutes"]
        if floor(start, minutes * MINUTE) != start:
            raise serializers.ValidationError({"starts_at": f"No {minutes}-minute interval starts then."})
        known = {slot: int(value * SCALE) for slot, value in enumerate(attrs["values"]) if value is not None}
        if not known:
            raise serializers.ValidationError({"values": "Give at least one value."})
        starts = int(start.timestamp()) + np.array(list(known), np.int64) * minutes * 60
        estimated = np.full(len(known), attrs.get("estimated", False))
        return Series(name, channel, minutes, starts, np.array(list(known.values()), np.int64), estimated)


class MeterSeries(OfMeter, Intervals):
    estimated = serializers.BooleanField(default=False)

    def validate(self, attrs: Data) -> Series:
        return self.series(attrs, attrs["meter"].number, attrs["channel"])


class NodeSeries(OfNode, Intervals):
    def validate(self, attrs: Data) -> Series:
        return self.series(attrs, attrs["node"].name, Channel(attrs["market"]))


class Batch(Shape):
    name = serializers.CharField(max_length=255, default="Posted to the API", help_text="Names the import.")
    reason = text(500, help_text="Needed, with the billing analyst's role, to change a value that was billed.")


class NewReadings(Batch):
    series = MeterSeries(many=True, allow_empty=False)


class NewPrices(Batch):
    series = NodeSeries(many=True, allow_empty=False)


class Receipt(Shape):
    id = Id(allow_null=True, help_text="The import's; null if nothing was new, as none is then kept.")
    status = serializers.ChoiceField([Import.Status.IMPORTED.value, Import.Status.UNCHANGED.value])
    tally = serializers.CharField()
    warnings = serializers.ListField(child=serializers.CharField())


class MeterWindow(OfMeter, Window):
    pass


class NodeWindow(OfNode, Window):
    pass


class Reading(Span):
    value = Exact(help_text="kWh or kVArh, before any multiplier.")
    is_estimated = serializers.BooleanField()
    import_id = Id()


class ReadingVersion(Reading):
    counts = serializers.BooleanField(help_text="False if it was replaced, or its import was reversed.")


class MeterDay(OfMeter):
    day = Day()


class Price(Span):
    price_per_mwh = Exact()


class Gap(MeterWindow, Reason):
    method = serializers.ChoiceField(["interpolation", "like_days"])


class CorrectedReading(OfMeter, Reason):
    starts_at = Moment()
    value = Exact(13, 6)


class SeriesEndpoint(Endpoint):
    pagination_class = None

    def imported(self, series: list[Series], **about: str) -> Import:
        try:
            return import_series(series, may_correct=self.request.user.has_perm(_CORRECT), **about, **self.acting)
        except Unreadable as error:
            raise Refusal(str(error)) from None


def _versions(meter: Meter, channel: Channel, period: Period) -> list[Data]:
    return [
        {"starts_at": interval.start, "ends_at": interval.end, "import_id": version.source.pk, **vars(version)}
        for interval, versions in reading_history(meter, channel, period).items()
        for version in versions
    ]


class Readings(SeriesEndpoint):
    @operation(_VIEW, method="get", detail=False, takes=MeterWindow, gives=ReadingVersion, many=True)
    def history(self, **window: Any) -> list[Data]:
        """Every value that each interval has had, the latest first."""
        return _versions(**window)

    @operation(_VIEW, method="get", detail=False, takes=MeterDay, gives=Times, many=True)
    def spikes(self, meter: Meter, channel: Channel, day: date) -> list[Period]:
        """When the day's load is far above the rest of its month."""
        return spikes_on(meter, channel, day, calendar_of(meter))

    @operation(_VIEW, method="get", takes=MeterWindow, gives=Reading, many=True)
    def list(self, **window: Any) -> list[Data]:
        """The readings that count. An interval that has none is left out."""
        return [version for version in _versions(**window) if version["counts"]]

    @operation(_IMPORT, takes=NewReadings, gives=Receipt)
    def create(self, **batch: Any) -> Import:
        """Imports readings at once, all or none. Sending the same again changes nothing."""
        return self.imported(**batch)

    @operation(_CORRECT, detail=False, takes=Gap, gives=ImportSerializer, status=201)
    def estimate(self, meter: Meter, **gap: Any) -> Import:
        """Fills the intervals that have no reading, and marks them as estimates."""
        return estimate_gap(meter, **gap, **self.acting)

    @operation(_CORRECT, detail=False, takes=CorrectedReading, gives=ImportSerializer, status=201)
    def correct(self, meter: Meter, channel: Channel, starts_at: datetime, value: Decimal, reason: str) -> Import:
        """Replaces one reading. The old value is kept."""
        return correct_reading(meter, channel=channel, start=starts_at, value=value, reason=reason, **self.acting)


class Prices(SeriesEndpoint):
    @operation("dr_programs.view_marketprice", method="get", takes=NodeWindow, gives=Price, many=True)
    def list(self, node: PriceNode, market: str, period: Period) -> list[Data]:
        """The market prices that count."""
        return [
            {"starts_at": start, "ends_at": start + minutes * MINUTE, "price_per_mwh": price}
            for (start, minutes), price in sorted(interval_prices(node.pk, market, period).items())
            if start in period
        ]

    @operation(_IMPORT, takes=NewPrices, gives=Receipt)
    def create(self, **batch: Any) -> Import:
        """Imports market prices at once, all or none. Sending the same again changes nothing."""
        return self.imported(**batch)
