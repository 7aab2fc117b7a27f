"""Programs, their tariff versions, and what their limits leave."""

from typing import Any

from django.utils import timezone
from rest_framework import exceptions, serializers

from dr_programs.api.fields import Exact, Moment, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Row, Shape
from dr_programs.api.tariffs import Description, described
from dr_programs.api.views import Parts, Records, operation
from dr_programs.models import PriceNode, Program, ProgramVersion
from dr_programs.operations.locks import lock_program
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.queries.limits import Allowance, allowances, earliest_period
from dr_programs.queries.planner import Suggestion, coming_prices, suggestions
from dr_programs.queries.tariffs import may_read
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import parse_tariff

_VIEW = "dr_programs.view_program"


class TariffName(serializers.CharField):
    """A tariff's name, standing for its text."""

    def run_validation(self, *data: Any) -> str:
        try:
            return tariff_source(super().run_validation(*data))
        except Refusal as refusal:
            raise serializers.ValidationError(str(refusal)) from None

    def to_representation(self, value: str) -> str:
        return parse_tariff(value).name


class VersionSerializer(Row):
    tariff = TariffName(source="source", help_text="A name from `/tariffs/`. Giving it copies the present text anew.")

    class Meta:
        model = ProgramVersion
        fields = ["id", "tariff", "effective_on", "overrides"]

    def to_representation(self, instance: ProgramVersion) -> Data:
        shown = super().to_representation(instance)
        if not may_read(instance, self.context["request"].user):
            del shown["overrides"]
        return shown


class ProgramSerializer(Row):
    versions = VersionSerializer(many=True, read_only=True)

    class Meta:
        model = Program
        fields = "__all__"


class NewProgram(ProgramSerializer):
    versions = VersionSerializer(many=True, allow_empty=False)


class KindSerializer(Shape):
    kind = serializers.CharField()
    title = serializers.CharField()
    is_offer = serializers.BooleanField()
    limits = serializers.ListField(child=serializers.CharField())
    earliest_start = Moment(allow_null=True, help_text="Of the first such event that could be called now.")
    earliest_end = Moment(allow_null=True)


class AllowanceSerializer(Shape):
    kinds = serializers.CharField()
    unit = serializers.CharField()
    when = serializers.CharField()
    allowed = Exact()
    used = Exact()
    left = Exact()


class SuggestionSerializer(Shape):
    kind = serializers.CharField()
    why = serializers.CharField()
    starts_at = Moment(source="period.start")
    ends_at = Moment(source="period.end")
    mean_price_per_mwh = Exact(source="mean_price")


class ByName(Listing):
    name = text(100)


class Programs(Records):
    """A dated list of tariff versions, with the utility's overrides."""

    queryset = Program.objects.prefetch_related("versions")
    serializer_class = ProgramSerializer
    listing = ByName

    def locked(self, row: Program) -> Program:
        return lock_program(row.pk)

    def save(self, row: Program) -> None:
        save_program(row, **self.acting)

    @operation("dr_programs.add_program", takes=NewProgram, gives=ProgramSerializer, status=201)
    def create(self, versions: list[Data], **fields: Any) -> Program:
        return save_program(Program(**fields), parts=[ProgramVersion(**each) for each in versions], **self.acting)

    @operation(_VIEW, method="get", gives=KindSerializer, many=True)
    def kinds(self, program: Program) -> list[Data]:
        """The kinds of event that today's tariff offers, each with its earliest legal period."""
        now = timezone.now()
        return [
            {
                "kind": name,
                "title": kind.title,
                "is_offer": kind.is_offer,
                "limits": [limit.describe() for limit in kind.limits],
                "earliest_start": period and period.start,
                "earliest_end": period and period.end,
            }
            for name, kind in program.tariff_on(program.calendar.day_of(now)).events.items()
            for period in [earliest_period(program, name, now)]
        ]

    @operation(_VIEW, method="get", gives=AllowanceSerializer, many=True)
    def allowances(self, program: Program) -> list[Allowance]:
        """The hours and events used and left under each yearly cap."""
        return allowances(program, timezone.now())

    @operation("dr_programs.view_event", method="get", gives=SuggestionSerializer, many=True)
    def plan(self, program: Program) -> list[Suggestion]:
        """From day-ahead prices, the legal events that would be worth the most."""
        now = timezone.now()
        return list(suggestions(program, coming_prices(program, now), now))


class Versions(Parts):
    """A program's tariff from a date."""

    queryset = ProgramVersion.objects.all()
    serializer_class = VersionSerializer
    link = "program"

    def save_whole(self, whole: Program, **changes: Any) -> None:
        save_program(whole, **changes, **self.acting)

    @operation(_VIEW, method="get", gives=Description)
    def describe(self, version: ProgramVersion) -> Data:
        """The text that the program stores, and in plain words with its overrides in effect."""
        if not may_read(version, self.request.user):
            raise exceptions.PermissionDenied("Your role cannot read the utility's own tariffs.")
        return described(version.tariff, version.source)


class PriceNodeSerializer(Row):
    class Meta:
        model = PriceNode
        fields = "__all__"


class PriceNodes(Records):
    """Where market prices apply."""

    queryset = PriceNode.objects.all()
    serializer_class = PriceNodeSerializer
    listing = ByName
