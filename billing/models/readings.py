from django.db import models

from billing.readers.series import Channel
from dr_programs.calendars.periods import Period
from dr_programs.models import Meter, PriceBatch
from dr_programs.models.counters import InEditions

ONLY_METER = "*"
"""In `Import.meters`: the meter for a file that has just one, whatever the file calls it."""

_CHANNEL_NAMES = {
    Channel.KWH: "delivered",
    Channel.KWH_RECEIVED: "received",
    Channel.KVARH: "reactive, lagging",
    Channel.KVARH_LEADING: "reactive, leading",
    Channel.DAY_AHEAD: "day-ahead",
    Channel.REAL_TIME: "real-time",
}


class Import(InEditions):
    """Readings or prices from one source. They are stored out of sight, and count once it is confirmed."""

    class Status(models.TextChoices):
        READING = "reading", "Being read"
        REFUSED = "refused"
        PREVIEW = "preview", "To confirm"
        CONFIRMING = "confirming", "Being imported"
        IMPORTED = "imported"
        UNCHANGED = "unchanged", "Nothing new"
        REVERSED = "reversed"

    name = models.CharField(max_length=255)
    file = models.FileField(upload_to="imports/%Y-%m/", max_length=200, blank=True)
    reason = models.CharField(
        max_length=500, blank=True, help_text="For readings that a person entered, estimated or changed after billing."
    )
    at = models.DateTimeField()
    by = models.CharField(max_length=200)
    status = models.CharField(max_length=12, choices=Status, default=Status.READING)
    due_at = models.DateTimeField(null=True, blank=True, help_text="While a worker is to take it, or has it.")
    tries = models.PositiveSmallIntegerField(default=0)
    percent_done = models.PositiveSmallIntegerField(default=0)

    options = models.JSONField(default=dict, blank=True)
    meters = models.JSONField(default=dict, blank=True, help_text="Names in the file to meters' ids; null skips one.")
    create_meters = models.BooleanField(default=False)
    signature = models.CharField(max_length=64, blank=True)
    billed_months = models.JSONField(default=list, blank=True, help_text="Issued months whose values it changes.")
    may_correct = models.BooleanField(
        null=True, blank=True, help_text="Whether its author's role may change billed values. Null if it has no person."
    )

    mapping = models.CharField(max_length=100, blank=True, help_text="The saved mapping that it started from.")

    tally = models.CharField(max_length=200, blank=True)
    problem = models.TextField(blank=True)
    problem_option = models.CharField(max_length=20, blank=True)
    suggestion = models.CharField(max_length=40, blank=True, help_text="The option's value that the file points to.")
    columns = models.JSONField(default=list, blank=True, help_text="The columns found, for a person to choose from.")
    layout = models.JSONField(default=list, blank=True)
    warnings = models.JSONField(default=list, blank=True)
    compared_with = models.BigIntegerField(null=True, blank=True, help_text="The edition that its changes are from.")
    price_batch = models.OneToOneField(PriceBatch, models.SET_NULL, null=True, blank=True, related_name="record")

    class Meta:
        ordering = ["-id"]
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return self.name


class ImportedSeries(models.Model):
    """One channel of one meter or price node in an import."""

    source = models.ForeignKey(Import, models.CASCADE, related_name="series")
    name = models.TextField(blank=True)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="series")
    is_skipped = models.BooleanField(default=False)
    channel = models.CharField(max_length=20)
    minutes = models.PositiveSmallIntegerField()
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    count = models.PositiveIntegerField()
    estimated = models.PositiveIntegerField()
    total = models.CharField(max_length=40)
    new = models.PositiveIntegerField(default=0)
    corrected = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["id"]
        default_permissions = ()
        verbose_name_plural = "readings"

    def __str__(self) -> str:
        return f"{self.name} {_CHANNEL_NAMES[Channel(self.channel)]}".strip()

    @property
    def unit(self) -> str:
        return Channel(self.channel).unit

    @property
    def period(self) -> Period:
        return Period(self.starts_at, self.ends_at)

    @property
    def missing(self) -> int:
        return int(self.period.length.total_seconds()) // (60 * self.minutes) - self.count


class DayOfReadings(models.Model):
    """A series on one UTC day, packed as `billing.readings` describes."""

    series = models.ForeignKey(ImportedSeries, models.CASCADE, related_name="days", db_index=False)
    day = models.IntegerField(help_text="Counted from January 1, 1970.")
    values = models.BinaryField(help_text="Little-endian 64-bit millionths, one for each interval.")
    quality = models.BinaryField(help_text="A byte for each interval: missing, measured or estimated.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["series", "day"], name="one_row_a_day")]

    def __str__(self) -> str:
        return f"{self.series}, day {self.day}"


class SavedMapping(models.Model):
    """The options and meters that settled one file, for the next one that has the same headings."""

    name = models.CharField(max_length=100, unique=True)
    signature = models.CharField(max_length=64, db_index=True, blank=True, editable=False)
    options = models.JSONField(default=dict, blank=True, editable=False)
    meters = models.JSONField(default=dict, blank=True, editable=False)
    is_for_records = models.BooleanField(
        default=False, editable=False, help_text="It is for a spreadsheet of contracts and the like, not for readings."
    )

    class Meta:
        ordering = ["name"]
        default_permissions = ["change", "delete", "view"]

    def __str__(self) -> str:
        return self.name
