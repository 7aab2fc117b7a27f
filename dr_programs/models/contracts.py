from dataclasses import fields
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import Period, open_ended
from dr_programs.limits.options import Option
from dr_programs.models.cycles import ReadingCycle
from dr_programs.models.fields import (
    DOLLARS,
    KW,
    MULTIPLIER,
    RATE,
    SIGNED_DOLLARS,
    validate_half_hour,
    validate_month,
    validate_profile,
    validate_year,
)
from dr_programs.models.programs import Program
from dr_programs.tariffs.eligibility import Days
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms, Voltage


class Customer(models.Model):
    """One account of the billing system."""

    class Class(models.TextChoices):
        RESIDENTIAL = "residential"
        COMMERCIAL = "commercial"
        INDUSTRIAL = "industrial"
        TRANSPORTATION = "transportation"

    account = models.CharField(max_length=40, unique=True, help_text="The billing system's account number.")
    name = models.CharField(max_length=200)
    customer_class = models.CharField(
        "class", max_length=20, blank=True, choices=Class, help_text="For the regulator's report."
    )
    address = models.TextField("mailing address", max_length=300, blank=True, help_text="For statements.")

    class Meta:
        ordering = ["account"]

    def __str__(self) -> str:
        return f"{self.name} ({self.account})"


class Meter(models.Model):
    number = models.CharField(max_length=100, unique=True, help_text="As meter files write it, with leading zeros.")
    description = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["number"]

    def __str__(self) -> str:
        return f"{self.number} ({self.description})" if self.description else self.number


class ContractQuerySet(models.QuerySet["Contract"]):
    def not_void(self) -> "ContractQuerySet":
        return self.filter(voided_at=None)

    def covering(self, first: date, last: date | None = None) -> "ContractQuerySet":
        """Those in force on that day, or on any day from the first to the last."""
        return self.not_void().filter(
            models.Q(ends_on=None) | models.Q(ends_on__gte=first), starts_on__lte=last or first
        )


class Contract(models.Model):
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="contracts")
    program = models.ForeignKey(Program, models.PROTECT, related_name="contracts")
    starts_on = models.DateField(validators=[validate_year])
    ends_on = models.DateField(null=True, blank=True, validators=[validate_year], help_text="Its last day, if known.")
    enrolled_on = models.DateField(
        null=True, blank=True, validators=[validate_year], help_text="When the customer signed up, if before the start."
    )
    settled_from = models.DateField(
        "first month settled here",
        null=True,
        blank=True,
        validators=[validate_month],
        help_text="If the contract is older than your use of Firmload. Earlier months come from its opening history.",
    )

    cycle = models.ForeignKey(
        ReadingCycle,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="contracts",
        verbose_name="reading cycle",
        help_text="Leave empty to bill by calendar month.",
    )

    test_month = models.DateField(
        null=True,
        blank=True,
        validators=[validate_month],
        help_text="For tariffs that announce the month of a test. Saving it tells the customer.",
    )

    voided_at = models.DateTimeField(
        null=True,
        blank=True,
        editable=False,
        help_text="A void contract was entered by mistake, and is never in force.",
    )
    taken_over_from = models.ForeignKey(
        "self",
        models.SET_NULL,
        null=True,
        blank=True,
        editable=False,
        related_name="successors",
        help_text="The former owner's contract.",
    )

    objects = ContractQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["program", "starts_on", "ends_on", "voided_at"], name="contracts_in_force")]

    def __str__(self) -> str:
        return f"{self.customer} in {self.program}{' (void)' if self.voided_at else ''}"

    def clean(self) -> None:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValidationError({"ends_on": "The last day cannot be before the start."})
        if self.starts_on and self.enrolled_on and self.enrolled_on > self.starts_on:
            raise ValidationError({"enrolled_on": "A customer enrols on or before the contract's start."})

    @property
    def days(self) -> Days:
        return Days(self.starts_on, self.ends_on or date.max)

    @property
    def period(self) -> Period:
        """From the start of its first day to the end of its last."""
        calendar = self.program.calendar
        return calendar.span(self.starts_on, self.ends_on) if self.ends_on else calendar.since(self.starts_on)

    def is_in_force(self, days: Days) -> bool:
        """On any of these days."""
        return not self.voided_at and self.days.overlaps(days)

    def tariff_on(self, day: date) -> Tariff:
        return self.program.tariff_on(max(day, self.starts_on))

    def terms_on(self, day: date) -> Terms:
        in_force = [row for row in self.terms.all() if row.first_day <= max(day, self.starts_on)]
        return in_force[-1].terms if in_force else Terms()

    def option_on(self, kind: str, day: date) -> Option | None:
        in_force = [row for row in self.options.all() if row.kind == kind and row.first_day <= day]
        return in_force[-1].option if in_force else None

    def options_during(self, days: Days) -> list[tuple[str, Option]]:
        """Each that is in force on any of the days, with its kind of event."""
        starts = [
            (row.kind, max(row.first_day, days.first)) for row in self.options.all() if row.first_day <= days.last
        ]
        return [(kind, option) for kind, day in dict.fromkeys(starts) if (option := self.option_on(kind, day))]


class ContractTerms(models.Model):
    """The terms from a date, until the next ones."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="terms")
    effective_on = models.DateField(
        null=True, blank=True, validators=[validate_year], help_text="Leave empty for the first terms."
    )
    voltage = models.CharField(max_length=20, blank=True, choices=[(v.value, v.title()) for v in Voltage])
    firm_kw = models.DecimalField("firm load (kW)", null=True, blank=True, **KW)
    interruptible_kw = models.DecimalField("interruptible load (kW)", null=True, blank=True, **KW)
    max_curtailable_kw = models.DecimalField("maximum curtailable load (kW)", null=True, blank=True, **KW)
    edr_credit = models.BooleanField("gets Rider EDR's credit", default=False)
    response_minutes = models.PositiveSmallIntegerField(
        "response time (minutes)", null=True, blank=True, help_text="Only if PJM has granted an exception."
    )
    firm_demand_charge = models.DecimalField(
        "firm demand charge ($/kW)", null=True, blank=True, help_text="Only if it is not the tariff's.", **RATE
    )
    minimum_billing_demand_kw = models.DecimalField(
        "minimum billing demand (kW)", null=True, blank=True, help_text="Only if it is not the tariff's.", **KW
    )
    time_of_day = models.BooleanField("time-of-day billing demand", default=False)
    economic_development = models.BooleanField("economic development (outside the program cap)", default=False)
    typical_kw = models.DecimalField("typical on-peak demand (kW)", null=True, blank=True, **KW)
    kva_billed = models.BooleanField("billed on kVA", default=False)
    guaranteed_drop_kw = models.DecimalField(
        "guaranteed drop (kW)", null=True, blank=True, help_text="In place of a firm and an interruptible load.", **KW
    )
    credit_per_kw = models.DecimalField("credit ($/kW-month)", null=True, blank=True, **RATE)
    credit_per_kwh = models.DecimalField("credit ($/kWh)", null=True, blank=True, help_text="0 if none.", **RATE)
    baseline = models.CharField(max_length=40, blank=True, help_text="One that the tariff names, if not its first.")
    agreed_profile = models.CharField(
        max_length=400,
        blank=True,
        validators=[validate_profile],
        help_text="In place of a baseline from past days: 24 figures in kW from midnight, with spaces between.",
    )
    schedule = models.CharField("rate schedule", max_length=20, blank=True, help_text="As the tariff writes it.")
    service_kv = models.DecimalField("service voltage (kV)", null=True, blank=True, **KW)
    generator_kw = models.DecimalField("generator capacity (kW)", null=True, blank=True, **KW)
    standby_option = models.CharField(max_length=1, blank=True, choices=[("a", "Option A"), ("b", "Option B")])
    market_registered = models.BooleanField("station registered with the market operator", default=False)
    waste_heat = models.BooleanField("waste-heat cogeneration", default=False)

    class Meta:
        ordering = [models.F("effective_on").asc(nulls_first=True)]
        verbose_name = "terms"
        verbose_name_plural = "terms"

    def __str__(self) -> str:
        return f"from {day_text(self.effective_on)}" if self.effective_on else "from the start"

    @property
    def first_day(self) -> date:
        return self.effective_on or date.min

    @property
    def terms(self) -> Terms:
        return Terms(**{field.name: getattr(self, field.name) for field in fields(Terms)})


class ContractMeter(models.Model):
    """A meter on a contract, with one multiplier. A meter whose multiplier changed has a row for each."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="meters")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="links")
    multiplier = models.DecimalField(
        default=Decimal(1), help_text="The instrument ratio, times any metered-voltage adjustment.", **MULTIPLIER
    )
    starts_at = models.DateTimeField(
        "counts from", null=True, blank=True, validators=[validate_half_hour], help_text="Leave empty for the start."
    )
    ends_at = models.DateTimeField(
        "counts until", null=True, blank=True, validators=[validate_half_hour], help_text="Leave empty while in use."
    )
    replaces = models.ForeignKey(
        Meter, models.PROTECT, null=True, blank=True, related_name="+", help_text="The meter whose place it took."
    )
    is_generator = models.BooleanField("generator", default=False, help_text="It measures on-site output, not load.")

    class Meta:
        verbose_name = "meter"
        ordering = [models.F("starts_at").asc(nulls_first=True), "id"]

    def __str__(self) -> str:
        return self.meter.number

    def clean(self) -> None:
        if self.starts_at and self.ends_at and not Period.between(self.starts_at, self.ends_at):
            raise ValidationError({"ends_at": "A meter must stop counting after it starts."})
        if self.replaces_id and not self.starts_at:
            raise ValidationError({"starts_at": "Give the time at which it took the other meter's place."})

    @property
    def period(self) -> Period:
        return open_ended(self.starts_at, self.ends_at)


class OpeningMonth(models.Model):
    """A month that was billed outside Firmload, for ratchets, refunds and clawbacks to look back on."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="history")
    month = models.DateField(validators=[validate_month])
    credit = models.DecimalField("credit received, net ($)", default=Decimal(0), **DOLLARS)
    billing_demand_kw = models.DecimalField("billing demand (kW)", null=True, blank=True, **KW)
    credited_kw = models.DecimalField("credited kW", null=True, blank=True, **KW)
    refunded_kw = models.DecimalField("kW since refunded", null=True, blank=True, **KW)
    clawed_back = models.DecimalField("since clawed back ($)", null=True, blank=True, **DOLLARS)
    energy_charges = models.DecimalField("energy charges ($)", null=True, blank=True, **SIGNED_DOLLARS)
    failed_at = models.DateTimeField("start of its last failed event", null=True, blank=True)
    earlier_failures = models.JSONField(default=list, blank=True, editable=False)
    """The starts of its other failed events, in ISO 8601."""
    complied_at = models.DateTimeField("start of the last event that it kept", null=True, blank=True)

    class Meta:
        ordering = ["month"]
        verbose_name = "month of opening history"
        verbose_name_plural = "opening history"
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_opening_row_a_month")]

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"
