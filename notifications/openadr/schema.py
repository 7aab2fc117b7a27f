"""What a device may send: a report, and the filters of a list. As the specification allows, the rest is ignored."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

# No database column takes a null character.
Name = Annotated[str, Field(min_length=1, max_length=128, pattern=r"^[^\x00]*$")]
ObjectId = Annotated[str, Field(min_length=1, max_length=128, pattern=r"^[a-zA-Z0-9_-]*$")]
Int32 = Annotated[int, Field(ge=-(2**31), lt=2**31)]


class Filters(BaseModel):
    skip: Annotated[Int32, Field(ge=0)] = 0
    limit: Annotated[int, Field(ge=0, le=50)] = 50
    active: bool = False
    targets: list[Name] = []
    programID: ObjectId | None = None
    eventID: ObjectId | None = None
    venID: ObjectId | None = None
    clientName: Name | None = None
    venName: Name | None = None
    resourceName: Name | None = None

    @property
    def page(self) -> slice:
        return slice(self.skip, self.skip + self.limit)


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True, allow_inf_nan=False)


class _Point(_Part):
    x: float
    y: float


class Payload(_Part):
    type: Name
    values: list[bool | int | float | str | _Point]


class _IntervalPeriod(_Part):
    start: AwareDatetime | None = None
    duration: timedelta | None = None
    randomize_start: timedelta | None = None


class _Interval(_Part):
    id: Int32
    interval_period: _IntervalPeriod | None = None
    payloads: list[Payload]


class _Resource(_Part):
    resource_name: Name
    interval_period: _IntervalPeriod | None = None
    intervals: list[_Interval]


class _Descriptor(_Part):
    # openadr3-client labels a report's descriptors as an event's.
    object_type: Literal["REPORT_PAYLOAD_DESCRIPTOR", "EVENT_PAYLOAD_DESCRIPTOR"] = "REPORT_PAYLOAD_DESCRIPTOR"
    payload_type: Name
    reading_type: Name | None = None
    units: Name | None = None
    accuracy: float | None = None
    confidence: Annotated[int, Field(ge=0, le=100)] | None = None


class ReportRequest(_Part):
    event_id: Annotated[ObjectId, Field(alias="eventID")]
    client_name: Name
    report_name: str | None = None
    payload_descriptors: list[_Descriptor] | None = None
    resources: list[_Resource]

    @property
    def payloads(self) -> list[Payload]:
        return [each for resource in self.resources for interval in resource.intervals for each in interval.payloads]
