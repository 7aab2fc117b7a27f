"""What people enter for billing, besides readings and prices."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from billing.models.statements import StatementLine
from dr_programs.models import Contract, Event, Program
from dr_programs.models.fields import DOLLARS, KW, SIGNED_DOLLARS, validate_month


class BillingFigures(models.Model):
    """What the billing system knows of a contract's month, and Firmload cannot work out."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="billing_figures")
    month = models.DateField(validators=[validate_month])
    billing_demand_kw = models.DecimalField(
        "billing demand (kW)", null=True, blank=True, help_text="Used in place of a figure from the readings.", **KW
    )
    other_charges = models.DecimalField(
        "other charges ($)",
        null=True,
        blank=True,
        help_text="The rest of the month's bill, with any competitive supplier's, for the minimum bill.",
        **SIGNED_DOLLARS,
    )
    otherwise_applicable = models.DecimalField(
        "otherwise applicable energy charges ($)",
        null=True,
        blank=True,
        help_text="What the customer's former schedule would have charged, for first-year bill protection.",
        **SIGNED_DOLLARS,
    )
    minimum_charge = models.DecimalField(
        "minimum charge ($)",
        null=True,
        blank=True,
        help_text="Of the customer's schedule, for load-control credits.",
        **DOLLARS,
    )
    power_factor = models.DecimalField(
        max_digits=5,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(Decimal("0.01")), MaxValueValidator(1)],
        help_text="The month's average, like 0.92, for a customer billed on kVA.",
    )
    backup_days = models.PositiveSmallIntegerField("days of backup power", null=True, blank=True)
    generation_demand_charges = models.DecimalField(
        "generation demand charges ($)",
        null=True,
        blank=True,
        help_text="On the contracted backup power, at the firm rate, for a whole month.",
        **DOLLARS,
    )

    FOR_ONE_MECHANISM = ("minimum_charge", "power_factor", "backup_days", "generation_demand_charges")

    class Meta:
        ordering = ["-month"]
        verbose_name = "billing-system figures"
        verbose_name_plural = "billing-system figures"
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_set_of_figures_a_month")]

    def __str__(self) -> str:
        return f"{self.contract}, {self.month:%Y-%m}"


class ManualLine(models.Model):
    """Dollars that no mechanism gives, or a waiver of a line that one does."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="manual_lines")
    month = models.DateField(validators=[validate_month])
    title = models.CharField(max_length=100)
    amount = models.DecimalField("amount ($)", null=True, blank=True, **SIGNED_DOLLARS)
    waives_code = models.CharField(max_length=40, blank=True)
    event = models.ForeignKey(Event, models.PROTECT, null=True, blank=True, related_name="+")
    reason = models.CharField(max_length=500)
    by = models.CharField(max_length=200)
    is_withdrawn = models.BooleanField(default=False)
    withdrawn_by = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ["add"]

    def __str__(self) -> str:
        return f"{self.title}, {self.month:%Y-%m}"


class Dispute(models.Model):
    class Status(models.TextChoices):
        OPEN = "open"
        UPHELD = "upheld"
        REJECTED = "rejected"

    line = models.ForeignKey(StatementLine, models.PROTECT, related_name="disputes")
    grounds = models.TextField(max_length=2000)
    at = models.DateTimeField()
    by = models.CharField(max_length=300)
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    answer = models.CharField(max_length=400, blank=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["change", "view"]

    def __str__(self) -> str:
        return f"{self.line.title} on {self.line.statement}"


class Spreadsheet(models.Model):
    """One that was uploaded to the console. It is kept for its preview, and afterwards as the source of its rows."""

    name = models.CharField(max_length=255)
    file = models.FileField(upload_to="spreadsheets/%Y-%m/", max_length=200)
    options = models.JSONField(default=dict, blank=True)
    at = models.DateTimeField()
    by = models.CharField(max_length=200)
    entered = models.CharField(max_length=200, blank=True, help_text="What it entered. Empty until it is confirmed.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class LedgerAccount(models.Model):
    """The account of the general ledger that exports give for a line's code."""

    code = models.SlugField("line code", max_length=40, help_text="For example demand_credit or ece_charge.")
    program = models.ForeignKey(
        Program, models.CASCADE, null=True, blank=True, related_name="+", help_text="Leave empty for every program."
    )
    account = models.CharField(max_length=40)

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(fields=["code", "program"], name="one_account_for_a_code_and_program"),
            models.UniqueConstraint(
                fields=["code"],
                condition=models.Q(program=None),
                name="one_account_for_a_code",
                violation_error_message="This code already has an account for every program.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.code}: {self.account}"
