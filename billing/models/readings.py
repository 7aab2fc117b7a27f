from django.db import models

from dr_programs.models import Meter, PriceBatch


class Import(models.Model):
    """One file of readings or prices that changed what is stored."""

    filename = models.CharField(max_length=255)
    sha256 = models.CharField(max_length=64)
    at = models.DateTimeField()
    by = models.CharField(max_length=200)
    report = models.JSONField(default=dict)
    price_batch = models.OneToOneField(PriceBatch, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["-id"]
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return self.filename


class DayOfReadings(models.Model):
    """What one import says of one meter, channel and UTC day. Rows are only added: see `billing.readings`."""

    source = models.ForeignKey(Import, models.PROTECT, related_name="days")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="readings", db_index=False)
    channel = models.CharField(max_length=20)
    day = models.DateField()
    minutes = models.PositiveSmallIntegerField()
    values = models.BinaryField(help_text="Little-endian 64-bit milliwatt-hours, one for each interval.")
    quality = models.BinaryField(help_text="A byte for each interval: missing, measured or estimated.")

    class Meta:
        default_permissions = ()
        verbose_name_plural = "readings"
        indexes = [models.Index(fields=["meter", "channel", "day"])]

    def __str__(self) -> str:
        return f"{self.meter} {self.channel} {self.day}"
