from django.db import models

from dr_programs.models import Program


class Run(models.Model):
    """Settling or issuing for many contracts, in parts that any number of workers can take."""

    class Action(models.TextChoices):
        SETTLE = "settle"
        REFRESH = "refresh", "Settle what is out of date in"
        ISSUE = "issue", "Approve and issue"

    action = models.CharField(max_length=10, choices=Action)
    first_month = models.DateField()
    last_month = models.DateField()
    at = models.DateTimeField()
    by = models.CharField(max_length=200)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        through = "" if self.first_month == self.last_month else f" to {self.last_month:%B %Y}"
        return f"{self.get_action_display()} {self.first_month:%B %Y}{through}"


class RunPart(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, related_name="parts")
    program = models.ForeignKey(Program, models.CASCADE, related_name="+")
    ids = models.JSONField(help_text="The contracts to settle, or the drafts to issue.")
    size = models.PositiveIntegerField()
    due_at = models.DateTimeField(null=True, blank=True, help_text="A worker's lease moves it on; empty once done.")
    tries = models.PositiveSmallIntegerField(default=0)
    counts = models.JSONField(default=dict)
    problems = models.JSONField(default=list)

    class Meta:
        ordering = ["id"]
        default_permissions = ()
        indexes = [models.Index(fields=["due_at"], condition=models.Q(due_at__isnull=False), name="parts_to_do")]

    def __str__(self) -> str:
        return f"Part of {self.run}"
