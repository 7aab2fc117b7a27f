from django.db import models

from billing.models.statements import Statement
from dr_programs.models.fields import SIGNED_DOLLARS


class PostingBatch(models.Model):
    """Issued statements that were handed to the billing system together."""

    number = models.PositiveIntegerField(unique=True)
    at = models.DateTimeField()
    by = models.CharField(max_length=200)
    statements = models.PositiveIntegerField()
    total = models.DecimalField(**SIGNED_DOLLARS)
    ledger = models.JSONField(help_text="The ledger accounts of the time, so that its file never changes.")
    layout = models.JSONField(
        null=True,
        blank=True,
        help_text="Its layout as it then was, or {} for Firmload's own. Null for a batch of format version 1.",
    )

    class Meta:
        ordering = ["-number"]
        default_permissions = ["add", "view"]
        verbose_name_plural = "posting batches"

    def __str__(self) -> str:
        return f"Batch {self.number}"


class Posting(models.Model):
    """A statement has at most one, so it is never handed over twice."""

    batch = models.ForeignKey(PostingBatch, models.PROTECT, related_name="postings")
    statement = models.OneToOneField(Statement, models.PROTECT, related_name="posting")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.statement} in {self.batch}"
