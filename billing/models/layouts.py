"""The layouts in which the billing system wants its posting files."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from billing.layouts import (
    CONTROL_TOTALS,
    DATE_STYLES,
    DETAIL,
    HEADER,
    OF_A_LINE,
    SIGN_STYLES,
    TRAILER,
    VALUES,
    Column,
    Layout,
)
from dr_programs.models import Program

_SEPARATORS = {"comma": ",", "semicolon": ";", "bar": "|", "tab": "\t", "fixed": ""}


class PostingLayout(models.Model):
    name = models.CharField(max_length=100, unique=True)
    style = models.CharField(
        max_length=10,
        default="comma",
        choices=[(name, f"Separated by {name}s" if mark else "Fixed width") for name, mark in _SEPARATORS.items()],
    )
    has_headings = models.BooleanField("a row of headings", default=False)
    date_style = models.CharField(max_length=10, choices=[(each, each) for each in DATE_STYLES], default="YYYY-MM-DD")
    sign_style = models.CharField(max_length=12, choices=SIGN_STYLES, default="leading")
    credits_are_positive = models.BooleanField(default=False, help_text="Charges are then negative.")
    implies_decimal_point = models.BooleanField(
        "no decimal point", default=False, help_text="$12.50 is then written as 1250."
    )
    skips_zero_lines = models.BooleanField(
        "leave out lines of $0", default=False, help_text="Some such lines give the billing system kW."
    )
    skips_checks = models.BooleanField(
        "leave out lines paid by check", default=False, help_text="The report Checks due lists them."
    )
    has_windows_line_ends = models.BooleanField("Windows line ends", default=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def layout(self) -> Layout:
        own = {name: getattr(self, name) for name in Layout.model_fields if name in vars(self)}
        columns = [Column(**{name: getattr(row, name) for name in Column.model_fields}) for row in self.columns.all()]
        codes = {code_key(row.code, row.program_id): row.charge_code for row in self.codes.all()}
        return Layout(separator=_SEPARATORS[self.style], columns=tuple(columns), charge_codes=codes, **own)


def code_key(code: str, program_id: int | None) -> str:
    return f"{code}:{program_id}" if program_id else code


class PostingColumn(models.Model):
    RECORDS = {HEADER: "Header", DETAIL: "Detail", TRAILER: "Trailer"}

    layout = models.ForeignKey(PostingLayout, models.CASCADE, related_name="columns")
    record = models.CharField(
        max_length=10, choices=RECORDS, default=DETAIL, help_text="A file has one detail record for each line."
    )
    order = models.PositiveSmallIntegerField(default=0, help_text="Equals keep the order in which they were added.")
    value = models.CharField(max_length=20, choices=VALUES)
    text = models.CharField("heading, or fixed text", max_length=100, blank=True)
    width = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(1000)]
    )
    decimals = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=[MaxValueValidator(9)], help_text="Usually 2; 3 for a quantity, 7 for a rate."
    )
    pads_with_zeros = models.BooleanField("leading zeros", default=False)

    class Meta:
        verbose_name = "column"
        ordering = [
            models.Case(models.When(record=HEADER, then=0), models.When(record=DETAIL, then=1), default=2),
            "order",
            "id",
        ]

    def __str__(self) -> str:
        return f"{VALUES.get(self.value, self.value)}, in the {self.record}"

    def clean(self) -> None:
        if self.value in (CONTROL_TOTALS if self.record == DETAIL else OF_A_LINE):
            where = "the header or the trailer" if self.record == DETAIL else "the detail record"
            raise ValidationError({"value": f"This belongs in {where}."})
        if self.decimals is not None and self.decimals < 2 and self.value not in ("quantity", "rate"):
            raise ValidationError(
                {"decimals": "Only a quantity or a rate can have fewer than 2, as cents would be lost."}
            )
        if self.pads_with_zeros and not self.width:
            raise ValidationError({"width": "Leading zeros need a width to fill."})


class ChargeCode(models.Model):
    """What the billing system calls one of Firmload's lines."""

    layout = models.ForeignKey(PostingLayout, models.CASCADE, related_name="codes")
    code = models.SlugField("line code", max_length=40, help_text="For example demand_credit, waiver or manual.")
    program = models.ForeignKey(
        Program, models.CASCADE, null=True, blank=True, related_name="+", help_text="Leave empty for every program."
    )
    charge_code = models.CharField(max_length=40)

    class Meta:
        ordering = ["code", "id"]

    def __str__(self) -> str:
        return f"{self.code} as {self.charge_code}"
