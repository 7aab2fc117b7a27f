from django.db import models


class Counter(models.Model):
    """A series of numbers without gaps. Its row stays locked until the transaction that drew from it ends."""

    EDITION, STATEMENT = "edition", "statement"

    name = models.CharField(max_length=30, primary_key=True)
    value = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.name} {self.value}"

    @classmethod
    def current(cls, name: str) -> int:
        return cls.objects.filter(name=name).values_list("value", flat=True).first() or 0

    @classmethod
    def draw(cls, name: str, count: int = 1) -> range:
        cls.objects.get_or_create(name=name)
        cls.objects.filter(name=name).update(value=models.F("value") + count)
        last = cls.current(name)
        return range(last - count + 1, last + 1)


class InEditions(models.Model):
    """Readings or prices that arrived together.

    Each import and each reversal makes a new edition of the data. Nothing is deleted, so any edition can be read again.
    """

    applied = models.BigIntegerField(null=True, blank=True, editable=False)
    reversed = models.BigIntegerField(null=True, blank=True, editable=False)

    class Meta:
        abstract = True


def in_effect(relation: str, edition: int | None) -> models.Q:
    """For a filter: the related `InEditions` counts in this edition, or in the latest."""
    never_reversed = models.Q(**{f"{relation}__reversed": None})
    if edition is None:
        return never_reversed & models.Q(**{f"{relation}__applied__isnull": False})
    reversed_later = models.Q(**{f"{relation}__reversed__gt": edition})
    return (never_reversed | reversed_later) & models.Q(**{f"{relation}__applied__lte": edition})
