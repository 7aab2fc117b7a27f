from django.db import models

from dr_programs.tariffs.parsing import parse_tariff
from dr_programs.tariffs.schema import Tariff

LONGEST_SOURCE = 100_000


class OwnTariff(models.Model):
    """A tariff file that the utility wrote. A program copies its text, so editing it changes no program."""

    name = models.CharField(max_length=60, unique=True, editable=False)
    title = models.TextField(editable=False)
    source = models.TextField("tariff file", max_length=LONGEST_SOURCE)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def tariff(self) -> Tariff:
        return parse_tariff(self.source)
