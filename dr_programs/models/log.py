from django.db import models


class LogEntry(models.Model):
    """Who changed what. An operation writes it in the transaction of the change."""

    at = models.DateTimeField()
    by = models.TextField()
    subject_type = models.CharField(max_length=60)
    subject_id = models.BigIntegerField()
    subject = models.TextField()
    summary = models.TextField()

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "log"
        default_permissions = ["view"]
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.subject}: {self.summary}"
