"""What contracts refer to: customers, meters and reading cycles."""

from typing import Any

from dr_programs.api.fields import text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Row
from dr_programs.api.views import Parts, Records
from dr_programs.models import Customer, Meter, ReadingCycle, ReadingDate
from dr_programs.operations.cycles import save_cycle


class CustomerSerializer(Row):
    class Meta:
        model = Customer
        fields = "__all__"


class CustomerListing(Listing):
    account = text(40)
    name = text(200, source="name__icontains", help_text="Any part of it.")


class Customers(Records):
    """Accounts of the billing system."""

    queryset = Customer.objects.all()
    serializer_class = CustomerSerializer
    listing = CustomerListing


class MeterSerializer(Row):
    class Meta:
        model = Meter
        fields = "__all__"


class MeterListing(Listing):
    number = text(100)


class Meters(Records):
    """Meters, numbered as their files number them."""

    queryset = Meter.objects.all()
    serializer_class = MeterSerializer
    listing = MeterListing


class CycleSerializer(Row):
    class Meta:
        model = ReadingCycle
        fields = "__all__"


class Cycles(Records):
    """Meter-reading cycles, whose dates bound billing periods."""

    queryset = ReadingCycle.objects.all()
    serializer_class = CycleSerializer

    def save(self, row: ReadingCycle) -> None:
        save_cycle(row, **self.acting)


class ReadingDateSerializer(Row):
    class Meta:
        model = ReadingDate
        exclude = ["cycle"]


class ReadingDates(Parts):
    """The day on which a cycle's meters are read for a billing month."""

    queryset = ReadingDate.objects.all()
    serializer_class = ReadingDateSerializer
    link = "cycle"

    def save_whole(self, whole: ReadingCycle, **changes: Any) -> None:
        save_cycle(whole, **changes, **self.acting)
