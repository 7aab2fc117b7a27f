from django.db import models

from dr_programs.models import Contract, Event
from dr_programs.models.fields import SIGNED_DOLLARS


class Statement(models.Model):
    """A contract's billing period, settled or held. Settling again replaces it."""

    class Status(models.TextChoices):
        HELD = "held"
        DRAFT = "draft"

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="statements")
    month = models.DateField()
    starts_on = models.DateField()
    ends_on = models.DateField()
    status = models.CharField(max_length=10, choices=Status)
    total = models.DecimalField(null=True, blank=True, **SIGNED_DOLLARS)
    tariffs = models.CharField(max_length=300)
    holds = models.JSONField(default=list)
    findings = models.JSONField(default=list)
    outcomes = models.JSONField(default=list)
    carry = models.JSONField(default=dict)
    settled_at = models.DateTimeField()

    class Meta:
        ordering = ["-month", "contract_id"]
        default_permissions = ["add", "view"]
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_statement_a_month")]
        indexes = [models.Index(fields=["month", "status"])]

    def __str__(self) -> str:
        return f"{self.contract}, {self.month:%B %Y}"

    @property
    def is_held(self) -> bool:
        return self.status == self.Status.HELD


class StatementLine(models.Model):
    statement = models.ForeignKey(Statement, models.CASCADE, related_name="lines")
    event = models.ForeignKey(Event, models.PROTECT, null=True, blank=True, related_name="+")
    code = models.CharField(max_length=40)
    title = models.CharField(max_length=100)
    quantity = models.DecimalField(max_digits=15, decimal_places=3, null=True, blank=True)
    unit = models.CharField(max_length=10, blank=True)
    rate = models.DecimalField(max_digits=15, decimal_places=7, null=True, blank=True)
    amount = models.DecimalField(**SIGNED_DOLLARS)
    by_check = models.BooleanField(default=False)
    formula = models.TextField()
    clause = models.CharField(max_length=200)
    workings = models.JSONField(default=list, help_text="Rows of cells; the first row holds the headings.")

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.title
