from django.db import models

from dr_programs.models import Contract
from dr_programs.models.fields import KW, SIGNED_DOLLARS, validate_month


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

    class Meta:
        ordering = ["-month"]
        verbose_name = "billing-system figures"
        verbose_name_plural = "billing-system figures"
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_set_of_figures_a_month")]

    def __str__(self) -> str:
        return f"{self.contract}, {self.month:%Y-%m}"
