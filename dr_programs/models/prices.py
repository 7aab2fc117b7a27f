from django.db import models

from dr_programs.models.counters import InEditions


class PriceNode(models.Model):
    name = models.CharField(max_length=100, unique=True, help_text="As PJM's files name it (pnode_name).")
    pjm_id = models.PositiveBigIntegerField(
        "PJM's id", null=True, blank=True, unique=True, help_text="Its pnode_id, for prices to be fetched from PJM."
    )

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class PriceBatch(InEditions):
    source = models.CharField(max_length=255)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.source


class MarketPrice(models.Model):
    """Total LMP for one interval. Rows are only added: the latest for an interval is the price."""

    class Market(models.TextChoices):
        DAY_AHEAD = "day_ahead", "day-ahead"
        REAL_TIME = "real_time", "real-time"

    batch = models.ForeignKey(PriceBatch, models.CASCADE, related_name="prices")
    node = models.ForeignKey(PriceNode, models.PROTECT, related_name="prices")
    market = models.CharField(max_length=10, choices=Market)
    starts_at = models.DateTimeField()
    minutes = models.PositiveSmallIntegerField()
    price_per_mwh = models.DecimalField("$/MWh", max_digits=13, decimal_places=6)

    class Meta:
        default_permissions = ["view"]
        indexes = [models.Index(fields=["node", "market", "starts_at"])]

    def __str__(self) -> str:
        return f"{self.node} {self.get_market_display()} {self.starts_at:%Y-%m-%d %H:%M} UTC"
