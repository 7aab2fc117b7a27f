from django.conf import settings
from django.db import models

from dr_programs.models import Customer


class PortalAccess(models.Model):
    """Lets a login act for a customer. This, and no permission, is the customer's role."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="portal_access")
    customer = models.ForeignKey(Customer, models.CASCADE, related_name="portal_access")

    class Meta:
        default_permissions = ["change"]
        verbose_name_plural = "portal access"
        constraints = [models.UniqueConstraint(fields=["user", "customer"], name="access_once")]

    def __str__(self) -> str:
        return f"{self.user} for {self.customer}"


class Heartbeat(models.Model):
    """When a background process was last known to be running."""

    part = models.CharField(max_length=20, primary_key=True)
    at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.part
