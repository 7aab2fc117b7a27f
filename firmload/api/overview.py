"""The console's home page, for a control room's own screens."""

from typing import Any

from django.utils import timezone
from rest_framework import serializers

from dr_programs.api.events import EventSerializer
from dr_programs.api.fields import Exact, Id
from dr_programs.api.programs import AllowanceSerializer
from dr_programs.api.shapes import Data, Shape
from dr_programs.api.views import Endpoint, operation
from firmload.attention import MOST_COUNTED, Severity
from firmload.dashboard import glance


class ConcernSerializer(Shape):
    code = serializers.CharField(help_text="Such as `stopped`, `with_operator`, `failed`, `event_due` or `held`.")
    severity = serializers.ChoiceField([each.value for each in Severity])
    message = serializers.CharField()
    count = serializers.IntegerField(help_text=f"Counting may stop at {MOST_COUNTED:,}.")
    url = serializers.CharField(help_text="The path of the console's page on which it is dealt with.")


class ProgramOverview(Shape):
    program = Id(source="program.pk")
    name = serializers.CharField(source="program.name")
    contracts = serializers.IntegerField()
    contracted_kw = Exact()
    allowances = AllowanceSerializer(many=True)


class AnsweredEvent(EventSerializer):
    asked = serializers.IntegerField()
    answered = serializers.IntegerField(help_text="How many have acknowledged its latest revision.")


class OverviewSerializer(Shape):
    attention = ConcernSerializer(many=True)
    events = AnsweredEvent(many=True, help_text="The next 20 that are live or upcoming.")
    available_kw = Exact(help_text="Under contract, in programs that are not in an event.")
    programs: Any = ProgramOverview(many=True, source="overviews")


class Overview(Endpoint):
    @operation("dr_programs.view_event", method="get", detail=False, gives=OverviewSerializer)
    def now(self) -> Data:
        """What is running, what is left, and what needs somebody of this role."""
        found = glance(may=self.request.user.has_perm, at=timezone.now())
        return vars(found) | {"events": [event for event, _ in found.events]}
