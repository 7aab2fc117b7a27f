from django.db import models
from django.urls import reverse

from billing.charges.worksheet import PENALTIES
from dr_programs.models import Contract, Event
from dr_programs.models.fields import SIGNED_DOLLARS


class Settlement(models.Model):
    """Where one contract's billing period stands, as it was last worked out. Its statements are the documents."""

    class State(models.TextChoices):
        HELD = "held"
        READY = "ready"
        ISSUED = "issued"

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="settlements", db_index=False)
    month = models.DateField()
    state = models.CharField(max_length=10, choices=State)
    version = models.PositiveIntegerField(help_text="Lets a run see that another has settled it in the meantime.")
    carry = models.JSONField(null=True, blank=True, help_text="What later months need; empty while it is held.")
    outcomes = models.JSONField(default=list)
    grounds_for_removal = models.TextField(blank=True)
    reads_from = models.DateTimeField()
    reads_until = models.DateTimeField()
    uses_prices = models.BooleanField()
    rests_on_month = models.DateField(null=True, blank=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_settlement_a_month")]
        indexes = [models.Index(fields=["month", "state"]), models.Index(fields=["state", "month"])]

    def __str__(self) -> str:
        return f"{self.contract}, {self.month:%B %Y}"


class OutOfDate(models.Model):
    """Something behind a settlement has changed. Settling again removes the mark."""

    settlement = models.ForeignKey(Settlement, models.CASCADE, related_name="marks")
    cause = models.TextField()
    at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.cause


class TariffText(models.Model):
    """A tariff file as some statement used it, whatever becomes of the program's version."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    source = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.sha256


class Statement(models.Model):
    """A period's first statement, or an adjustment to it. Once it is issued, the database refuses every change."""

    class Status(models.TextChoices):
        HELD = "held"
        DRAFT = "draft"
        ISSUED = "issued"

    class Attention(models.IntegerChoices):
        NONE = 0, "Nothing unusual"
        FINDINGS = 1, "Routine findings"
        REVIEW = 2, "To review"
        PENALTY = 3, "Penalty"

    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="statements", db_index=False)
    sequence = models.PositiveIntegerField(help_text="1 for the first; later ones are adjustments.")
    status = models.CharField(max_length=10, choices=Status)
    number = models.PositiveBigIntegerField(null=True, blank=True, unique=True)

    account = models.CharField(max_length=40, db_index=True)
    customer_name = models.CharField(max_length=200)
    address = models.TextField(  # noqa: DJ001 - a customer that had no address is not one whose address is unknown
        null=True, blank=True, help_text="The customer's when it was issued. Null where none was kept, as on a draft."
    )
    program_name = models.CharField(max_length=100)
    tariffs = models.CharField(max_length=300)
    month = models.DateField()
    starts_on = models.DateField()
    ends_on = models.DateField()
    total = models.DecimalField(null=True, blank=True, **SIGNED_DOLLARS)

    causes = models.JSONField(default=list)
    holds = models.JSONField(default=list)
    findings = models.JSONField(default=list)
    outcomes = models.JSONField(default=list)
    inputs = models.JSONField(help_text="All that it was settled from, but for readings and prices.")
    edition = models.BigIntegerField(help_text="Of the readings and prices.")
    digest = models.CharField(max_length=64)

    attention = models.PositiveSmallIntegerField(
        choices=Attention, default=Attention.NONE, help_text="How closely it should be read before it is issued."
    )
    oddities = models.JSONField(
        default=list, help_text="What was unusual in its total or its load when it was settled."
    )

    has_estimated_penalty = models.BooleanField(default=False)
    estimate_approved_by = models.CharField(max_length=200, blank=True)
    settled_at = models.DateTimeField()
    settled_by = models.CharField(max_length=200)
    issued_at = models.DateTimeField(null=True, blank=True)
    issued_by = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-month", "-id"]
        default_permissions = ["view"]
        permissions = [("settle_statement", "Can settle"), ("issue_statement", "Can approve and issue statements")]
        constraints = [models.UniqueConstraint(fields=["settlement", "sequence"], name="statements_are_in_sequence")]
        indexes = [
            models.Index(fields=["month", "id"]),
            models.Index(fields=["attention", "month"], condition=models.Q(status="draft"), name="drafts_to_review"),
        ]

    def __str__(self) -> str:
        return f"{self.title} for {self.customer_name} ({self.account}), {self.month:%B %Y}"

    @property
    def title(self) -> str:
        kind = "Adjustment" if self.is_adjustment else "Statement"
        return f"{kind} {self.number}" if self.number else f"{self.get_status_display()} {kind.lower()}"

    @property
    def mailing_address(self) -> str:
        return self.settlement.contract.customer.address if self.address is None else self.address

    @property
    def portal_path(self) -> str:
        return reverse("portal:statement", args=[self.pk])

    @property
    def is_adjustment(self) -> bool:
        return self.sequence > 1

    @property
    def is_held(self) -> bool:
        return self.status == self.Status.HELD

    @property
    def is_issued(self) -> bool:
        return self.status == self.Status.ISSUED


class EstimateApproval(models.Model):
    """Outlives the draft that it was given for, so that undoing a mistake brings it back with that draft."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="+")
    digest = models.CharField(max_length=64)
    by = models.CharField(max_length=200)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Approved by {self.by}"


class StatementLine(models.Model):
    statement = models.ForeignKey(Statement, models.CASCADE, related_name="lines")
    code = models.CharField(max_length=40)
    event = models.ForeignKey(Event, models.PROTECT, null=True, blank=True, related_name="+", db_index=False)
    item_id = models.BigIntegerField(null=True, blank=True)
    title = models.CharField(max_length=100)
    quantity = models.DecimalField(max_digits=15, decimal_places=3, null=True, blank=True)
    unit = models.CharField(max_length=10, blank=True)
    rate = models.DecimalField(max_digits=15, decimal_places=7, null=True, blank=True)
    amount = models.DecimalField(**SIGNED_DOLLARS)
    check_due_on = models.DateField(null=True, blank=True, help_text="Only for a line that is paid by check.")
    ledger_account = models.CharField(max_length=40, blank=True, help_text="Only where the tariff names one.")
    formula = models.TextField()
    clause = models.CharField(max_length=200)
    workings = models.JSONField(default=list, help_text="Rows of cells; the first row holds the headings.")
    half_hours = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.title

    @property
    def is_penalty(self) -> bool:
        return self.code in PENALTIES and self.amount > 0
