from django.db import models

from dr_programs.models.contracts import Contract
from dr_programs.models.fields import KW, validate_year


class ChangeRequest(models.Model):
    """A customer's request or notice to change its contract, and the utility's answer."""

    class Kind(models.TextChoices):
        LOWER_FIRM_LOAD = "lower_firm_load", "Lower the firm load"
        LEAVE = "leave", "Leave the program"
        MOVE_TO_FIRM = "move_to_firm", "Move to firm service"
        REMOVAL = "removal", "Removal for failure"

    class Status(models.TextChoices):
        PENDING = "pending"
        APPROVED = "approved"
        DECLINED = "declined"

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="requests")
    kind = models.CharField(max_length=20, choices=Kind)
    given_on = models.DateField(validators=[validate_year])
    effective_on = models.DateField(validators=[validate_year])
    firm_kw = models.DecimalField("new firm load (kW)", null=True, blank=True, **KW)
    note = models.CharField(max_length=500, blank=True)
    by = models.CharField(max_length=200)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    answer = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-id"]
        default_permissions = ["add", "change", "view"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} from {self.effective_on}"


class SourceList(models.Model):
    """The sources that a customer has designated for replacement electricity. Rows are only added."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="source_lists")
    names = models.JSONField(blank=True)
    named_on = models.DateField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return ", ".join(self.names) or "none"
